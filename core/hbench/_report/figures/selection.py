"""Which charts a report holds, and saving them as files."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from hbench._files import write_atomically
from hbench._report.figures import comparisons, forecasts
from hbench._report.figures.charts import Chart
from hbench._report.figures.overviews import Overview, overview
from hbench._report.ranking.board import Board
from hbench._report.ranking.contenders import Contender
from hbench._report.ranking.groups import common, comparable, group_title, step_of
from hbench._report.ranking.significance import is_persistence
from hbench._text import count
from hbench._tracking.client import StoreError
from hbench._tracking.store import Store

log = logging.getLogger("hbench")

# Predictions in one report. Each costs about 13 bytes with its observation.
MOST_PREDICTIONS = 500_000
_LEADERS = 3


@dataclass(frozen=True)
class ReportCharts:
    tasks: dict[Board, list[Chart]]
    overviews: list[Overview]
    bare: set[Board]  # the tasks whose predictions found no room


def _featured(board: Board) -> list[Contender]:
    """The runs whose predictions are drawn, in the order in which they are kept when room is short."""
    own = [each for each in board.shown if not each.reference]  # a published result has no predictions
    causal = [each for each in own if each.causal]
    wanted = [
        *causal[:1],
        *(each for each in causal if each.recommended),
        *(each for each in causal if each.dev_choice),
        *[each for each in own if each.leaky][:1],
        *(each for each in causal if is_persistence(each.run)),
        *causal[1:_LEADERS],
    ]
    return list(dict.fromkeys(wanted))


def _within_budget(boards: Sequence[Board]) -> dict[Board, list[Contender]]:
    """Every task gets its best run before any gets a second, and the shorter leads come first."""
    wanted = [(place, board, each) for board in boards for place, each in enumerate(_featured(board))]
    chosen: dict[Board, list[Contender]] = {}
    room = float(MOST_PREDICTIONS)
    for _, board, each in sorted(wanted, key=lambda item: (item[0], item[1].lead)):
        room -= each.run.metrics["test_count"]
        if room >= 0 or not chosen:
            chosen.setdefault(board, []).append(each)
    return chosen


def _prediction_charts(store: Store, chosen: dict[Board, list[Contender]]) -> dict[Board, list[Chart]]:
    found, problems = {}, []
    for board, contenders in chosen.items():
        predictions = {}
        for each in contenders:
            try:
                predictions[each] = store.predictions(each.run)
            except StoreError as error:
                problems.append(error)
        if predictions:
            traces = forecasts.traces(predictions)
            found[board] = [
                make(board, traces) for make in (forecasts.hydrograph, forecasts.scatter, forecasts.residuals)
            ]
    if problems:
        log.warning("The predictions of %s cannot be drawn. %s", count(len(problems), "run"), problems[0])
    return found


def select_charts(store: Store, boards: Sequence[Board]) -> ReportCharts:
    overviews = list(filter(None, map(overview, comparable(boards))))
    boards = [board for board in boards if board.shown]
    chosen = _within_budget(boards)
    if bare := {board for board in boards if board not in chosen and _featured(board)}:
        log.info("To keep the report small, hydrographs are left out for %s. Use --datasets.", count(len(bare), "task"))
    predictions = _prediction_charts(store, chosen)
    leads: dict[Board, Chart | None] = {}
    for family in comparisons.lead_families(boards):
        leads |= dict.fromkeys(family, comparisons.against_lead(family))
    tasks = {}
    for board in boards:
        scores = [leads[board], *comparisons.sweeps(board), comparisons.time_against_accuracy(board)]
        tasks[board] = [*predictions.get(board, []), *filter(None, scores)]
    return ReportCharts(tasks, overviews, bare)


def _figures(report_charts: ReportCharts, per_task: bool) -> Iterator[tuple[str, str, Chart]]:
    """Each chart, after the start of its file's name and its subject."""
    leads = Counter(each.boards[0].lead for each in report_charts.overviews)
    for each in report_charts.overviews:
        first = each.boards[0]
        start = f"{first.name.suite} {common(each.boards, step_of) or ''}" if leads[first.lead] > 1 else ""
        for chart in each.charts:
            if not all(series.hidden for series in chart.series):
                yield start, group_title(each.boards), chart
    if per_task:
        # The tasks of one dataset share its chart of leads.
        owners = {id(chart): (board, chart) for board, charts in report_charts.tasks.items() for chart in charts}
        for board, chart in owners.values():
            subject = board.run.params["dataset"] if chart.kind == "lines" else board.title
            yield subject[:60], subject, chart


def save_figures(report_charts: ReportCharts, folder: Path, file_format: str, per_task: bool) -> int:
    """Write the charts across gauges, and perhaps each task's, as a file each. Return their number."""
    from hbench._report.figures.drawing import draw

    uses: Counter[str] = Counter()
    for start, subject, chart in _figures(report_charts, per_task):
        stem = "-".join(re.findall(r"\w+", f"{start} {chart.name}".lower()))
        uses[stem] += 1
        name = stem if uses[stem] == 1 else f"{stem}-{uses[stem]}"
        write_atomically(folder / f"{name}.{file_format}", draw(chart, subject, file_format))
    return uses.total()
