"""The tables that hbench sets up in MLflow's UI: one of runs, and one with a row per method."""

import json
import logging
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import urlencode

from hbench._report.ranking.across import summary_of
from hbench._report.ranking.board import Board
from hbench._report.ranking.filters import AXES, PLUGIN_AXES
from hbench._report.ranking.groups import comparable, dataset_count, group_title
from hbench._report.ranking.statistics import rounded
from hbench._tracking.client import StoreError, explained, mlflow_release
from hbench._tracking.format import to_text
from hbench._tracking.store import Store
from hbench._tracking.summaries import SummaryRow, write_summary

log = logging.getLogger("hbench")

CAUSAL_FILTER = "tags.audit = 'causal'"
_FIRST_WITH_TABS, _FIRST_WITH_VIEWS = (3, 2), (3, 18)  # releases of MLflow
_NAME = "attributes.`Run Name`"
_STATISTICS = (
    "place",
    "rank",
    "median",
    "win_rate",
    "gain",
    "gain_low",
    "gain_high",
    "p_gain",
    "datasets",
    "mean_rank",
    "skill",
)
_DESCRIPTION = (
    "A row per causal method, as in hbench leaderboard --summary. hbench ui renews the rows each time it starts. "
    "Choose Model training, at the top left, to see them."
)


@dataclass(frozen=True)
class _View:
    """One of MLflow's saved views. Without one, its table shows no score and no parameter."""

    key: str
    name: str
    columns: list[str]  # the rows are sorted by the first
    ascending: bool
    search: str
    widths: tuple[int, int] = (400, 115)  # in pixels: of the name, and of any other column

    def stored(self) -> str:
        state = {
            "searchFilter": self.search,
            "orderByKey": self.columns[0],
            "orderByAsc": self.ascending,
            "selectedColumns": self.columns,
            "columnOrder": [_NAME, *self.columns],
            "columnWidths": {_NAME: self.widths[0]} | dict.fromkeys(self.columns, self.widths[1]),
        }
        created = int(time.time() * 1000)
        return json.dumps({"name": f"hbench: {self.name}", "createdAt": created, "state": json.dumps(state)})


def _path_to(store: Store, experiment_id: str, views: Sequence[_View]) -> str:
    """Save the views, and return the path that opens the first.

    The UI of an older MLflow fails on such a view, so there the path only searches and sorts.
    """
    release = mlflow_release(store.uri)
    tab = "/runs" if release >= _FIRST_WITH_TABS else ""
    path = f"/#/experiments/{experiment_id}{tab}?workflowType=machine_learning"
    if not views:
        return path
    first = views[0]
    if release < _FIRST_WITH_VIEWS:
        query = {"orderByKey": first.columns[0], "orderByAsc": json.dumps(first.ascending)}
        return f"{path}&{urlencode(query | ({'searchFilter': first.search} if first.search else {}))}"
    try:
        with explained(str(store)):
            for view in views:
                store.client.set_experiment_tag(
                    experiment_id, f"mlflow.sharedViewState.hbench-{view.key}", view.stored()
                )
    except StoreError:  # a store that may only be read still has its table
        return path
    return f"{path}&viewStateShareKey=hbench-{first.key}"


def runs_table(store: Store, experiment: str, boards: Sequence[Board]) -> str:
    """The path to an experiment's runs, best first."""
    with explained(str(store)):
        experiment_id = store.client.get_experiment_by_name(experiment).experiment_id
    if not boards:
        return _path_to(store, experiment_id, [])
    columns = [f"metrics.`test_{boards[0].metric}`", "tags.`audit`", *(f"params.`{axis[:-1]}`" for axis in AXES)]
    views = [
        _View(kind, f"{kind} runs", columns, boards[0].better != "higher", search)
        for kind, search in (("all", ""), ("causal", CAUSAL_FILTER))
    ]
    return _path_to(store, experiment_id, views)


def _method_rows(number: int, boards: list[Board]) -> Iterator[SummaryRow]:
    for method, row in summary_of(boards).rows.items():
        params = {"group": str(number), "tasks": group_title(boards), "metric": boards[0].metric, "role": row["role"]}
        for key in (axis[:-1] for axis in (*PLUGIN_AXES, "leads")):
            params[key] = ", ".join(sorted({each.run.params[key] for each in method.entries.values()}))
        params["recommended"] = to_text(row["recommended"])
        # The UI cuts a long number off, and with it the exponent of a p-value.
        metrics = {key: rounded(row[key], 4) for key in _STATISTICS if row[key] is not None}
        yield SummaryRow(row["label"], params, metrics)


def methods_table(store: Store, experiment: str, boards: Sequence[Board]) -> str | None:
    """The path to a row per method. None if no tasks span several datasets, or the store cannot take the rows.

    The rows are stored, since the UI's own "Group by" averages only the runs that it has loaded, 100 at a time.
    """
    groups = sorted((group for group in comparable(boards) if dataset_count(group) > 1), key=len, reverse=True)
    rows = [row for number, group in enumerate(groups, 1) for row in _method_rows(number, group)]
    if not rows:
        return None
    try:
        experiment_id = write_summary(store, experiment, _DESCRIPTION, rows)
    except StoreError as error:
        log.warning("There is no table of methods. %s", error)
        return None
    columns = [*(f"metrics.`{key}`" for key in _STATISTICS), "params.`metric`", "params.`tasks`"]
    views = []
    for number, group in enumerate(groups, 1):
        name, search = f"methods, {group_title(group)}", f"params.`group` = '{number}'"
        views.append(_View(f"methods-{number}", name, columns, ascending=True, search=search, widths=(280, 100)))
    return _path_to(store, experiment_id, views)
