"""A hydrograph among the artifacts of each task's leading runs, for those who only open MLflow."""

import logging
from collections.abc import Iterable

from hbench._report.figures import forecasts
from hbench._report.ranking.board import Board, make_boards
from hbench._report.ranking.contenders import Contender
from hbench._tracking.client import StoreError
from hbench._tracking.format import StoredRun
from hbench._tracking.writer import Writer

log = logging.getLogger("hbench")

FILE, TAG = "hydrograph.png", "hydrograph"
PER_TASK = 3
PER_GRID = 12  # a drawing takes a few tenths of a second
MOST_DATASETS = 4  # with more, results are read across gauges, and hbench report draws any of them


def _leading(boards: list[Board]) -> list[tuple[Board, Contender]]:
    """The winners of all tasks come before any runner-up."""
    found = [
        (place, board, each)
        for board in boards
        for place, each in enumerate([each for each in board.everyone if each.causal][:PER_TASK])
    ]
    return [(board, each) for _, board, each in sorted(found, key=lambda item: item[0])[:PER_GRID]]


def attach_hydrographs(writer: Writer, runs: Iterable[StoredRun]) -> None:
    runs = list(runs)
    if len({run.params["dataset"] for run in runs}) > MOST_DATASETS:
        return
    for board, contender in _leading(make_boards(runs)):
        run = contender.run
        if run.run_id is None or TAG in run.tags:
            continue
        from hbench._report.figures.drawing import draw  # matplotlib is imported only if there is something to draw

        try:
            alone = Contender(contender.results)  # without the mark of the dev choice, which a later grid may take
            chart = forecasts.hydrograph(board, forecasts.traces({alone: writer.store.predictions(run)}))
            writer.amend(run.run_id, tags={TAG: FILE}, files={FILE: draw(chart, board.title, "png", dpi=110)})
        except StoreError as error:
            log.warning("The runs are stored, but not their hydrographs. %s", error)
            return
