"""Leaderboards of stored runs."""

import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hbench._api.published import published_runs, warn_of_unpublished_metric
from hbench._digest import digest
from hbench._errors import InputError
from hbench._grouping import grouped
from hbench._report.ranking.across import summarise
from hbench._report.ranking.board import Board, make_boards
from hbench._report.ranking.contenders import Contender
from hbench._report.ranking.current import code_of, current, outdated_metrics
from hbench._report.ranking.filters import Condition, make_filter
from hbench._report.text.sentences import older_verdicts
from hbench._text import count
from hbench._tracking.client import StoreError
from hbench._tracking.format import AVERAGE, StoredRun, with_later_options
from hbench._tracking.store import Store

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger("hbench")


def _narrowed(board: Board, wanted: Condition) -> Board:
    def narrow(contender: Contender) -> Contender:
        results = [each for each in contender.results if wanted(each.run)]
        return contender if len(results) == len(contender.results) else replace(contender, results=results)

    return replace(board, shown=[each for each in map(narrow, board.shown) if each.results])


def _with_known_code(store: Store, runs: list[StoredRun]) -> list[StoredRun]:
    """Older runs name their code only in their config. It is read where a seed was run again and others may not be."""

    def from_config(run: StoredRun) -> StoredRun:
        config = store.config(run)
        code = digest({kind: plugin["code"] for kind, plugin in config["plugins"].items()})
        return replace(run, tags=run.tags | {"hbench.code": code})

    found = []
    for alike in grouped(runs, lambda run: (run.tags["hbench.task"], run.tags["hbench.method"])).values():
        seeds, identities = {run.params["seed"] for run in alike}, {run.identity for run in alike}
        unclear = 1 < len(seeds) < len(identities) and not any(map(code_of, alike))
        try:
            found += list(map(from_config, alike)) if unclear and alike[0].tags["role"] != AVERAGE else alike
        except StoreError:
            found += alike
    return found


def _scored_alike(store: Store, runs: list[StoredRun]) -> list[StoredRun]:
    """The runs that count, with each task's scores from one code per metric where that can be done."""
    found = []
    for task in grouped(current(_with_known_code(store, runs)), lambda run: run.tags["hbench.task"]).values():
        if mixed := {key for keys in outdated_metrics(task) for key in keys}:
            from hbench._api.rescoring import rescore  # it imports the plugins, which takes seconds

            found += rescore(store, task, mixed)
        else:
            found += task
    return found


def load_boards(
    store: Store,
    experiment: str,
    metric: str | None,
    include_leaky: bool,
    axes: Mapping[str, Any],
    params: Mapping[str, Any] | Sequence[str],
    reference: bool = False,
) -> list[Board]:
    """The boards of the tasks asked for. One that shows none of the runs asked for still counts in a summary."""
    runs = store.runs(experiment)
    if not runs:
        raise InputError(f'The experiment "{experiment}" holds no runs that can be shown. Run hbench grid first.')
    published = published_runs(runs) if reference else []
    all_runs = list(map(with_later_options, [*runs, *published]))
    wanted, of_wanted_task = make_filter(all_runs, axes, params), make_filter(all_runs, axes, params, tasks_only=True)
    boards = [_narrowed(board, wanted) for board in make_boards(_scored_alike(store, runs), metric, published)]
    warn_of_unpublished_metric(published, boards[0].metric)
    if not any(board.shown for board in boards):
        raise InputError("No run meets all of those filters at once. Leave one out.")
    if not include_leaky:
        own = [each for board in boards for each in board.shown if not each.reference]
        if leaky := sum(len(each.results) for each in own if each.leaky):
            log.info("Left out: %s. --include-leaky lists leaky runs apart.", count(leaky, "leaky run"))
        boards = [board.showing(lambda each: not each.leaky) for board in boards]
    if not any(board.shown for board in boards):
        return []
    return [board for board in boards if board.shown or of_wanted_task(board.run)]


def leaderboard(
    experiment: str | None = None,
    *,
    metric: str | None = None,
    include_leaky: bool = False,
    summary: bool = False,
    reference: bool = False,
    params: Mapping[str, Any] | None = None,
    tracking_uri: str | os.PathLike[str] | None = None,
    **axes: Any,
) -> "pd.DataFrame":
    """The stored runs of an experiment, best first within each task, with a column per metric.

    ``axes`` filter as the flags of ``hbench leaderboard`` do: ``decomposers="vmd:k=3..5"``, ``leads=[1, 3]``.
    ``params`` filters by any other parameter: ``{"scale": "unit"}``. With ``summary``, the result has a row per method
    and lead instead, with its rank, median score and gain over the plain model across datasets. ``reference`` adds
    hbench's published results on the same tasks.
    """
    import pandas as pd

    from hbench._report.text.frames import boards_to_frame

    store = Store(tracking_uri)
    name = store.choose_experiment(experiment)
    boards = load_boards(store, name, metric, include_leaky, axes, params or {}, reference)
    if warning := older_verdicts(boards):
        log.warning("%s", warning)
    return pd.DataFrame(summarise(boards)) if summary else boards_to_frame(boards)
