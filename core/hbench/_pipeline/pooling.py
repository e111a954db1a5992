"""One model for many gauges. Each gauge contributes its rows, they are stacked, and the model is trained on them.

Neighbours share their storms. So no gauge gives anything from after the earliest first test origin of any of them, and
to the first fit nothing from after the earliest first dev origin.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hbench._pipeline.audit import TrainingFindings, audit_training
from hbench._pipeline.inputs.prepared import PreparedRun, prepare
from hbench._pipeline.inputs.samples import make_samples
from hbench._pipeline.inputs.schedule import make_schedule
from hbench._pipeline.inputs.simulation import calibrated
from hbench._pipeline.inputs.spans import Decompositions, Tails
from hbench._pipeline.inputs.tables import Lags, Table
from hbench._pipeline.models.training import Trained, train
from hbench._pipeline.run import Run
from hbench._pipeline.task import Task
from hbench.contracts import Ints

Times = NDArray[np.datetime64]


def _known_at(task: Task, time: np.datetime64) -> int:
    return int(task.times.searchsorted(time, side="right"))


def within_pool(tasks: Sequence[Task]) -> list[Task]:
    """The tasks, each limited to what all of them know at their first dev and test origins."""
    first_dev_origin = min(task.times[task.train_stop - 1] for task in tasks)
    first_test_origin = min(task.times[task.known - 1] for task in tasks)
    limited = []
    for task in tasks:
        train_stop, pool_stop = _known_at(task, first_dev_origin), _known_at(task, first_test_origin)
        is_same = (train_stop, pool_stop) == (task.train_stop, task.known)
        limited.append(task if is_same else replace(task, train_stop=train_stop, pool_stop=pool_stop))
    return limited


@dataclass(frozen=True, eq=False, kw_only=True)
class Contribution:
    """The rows that one gauge lets its pool learn from. Lists have one item per part of the framework."""

    lags: list[Lags]
    tables: list[Table]
    origin_times: Times
    in_first_fit: NDArray[np.bool_]
    is_held_out: NDArray[np.bool_]
    first_test_origin: np.datetime64
    findings: TrainingFindings


def contribution_of(prepared: PreparedRun, findings: TrainingFindings) -> Contribution:
    task, schedule = prepared.run.task, prepared.schedule
    rows = schedule.learned_from
    tables = [table.take(rows) for table in prepared.tables]
    return Contribution(
        lags=prepared.lags,
        # Single precision halves the memory, and in a gauge's own units it loses nothing that was measured.
        tables=[replace(table, x=table.x.astype(np.float32)) for table in tables],
        origin_times=task.times[schedule.timeline.origins[rows]],
        in_first_fit=np.isin(rows, schedule.first_fit),
        is_held_out=np.isin(rows, schedule.held_out),
        first_test_origin=task.times[task.known - 1],
        findings=findings,
    )


def contribute(run: Run, tails: Iterable[Tails], lags: list[Lags] | None) -> Contribution:
    """With the lags that are given, or else those that the selector chooses at this gauge."""
    run = calibrated(run)
    schedule, decompositions = make_schedule(run), Decompositions(run.decomposer.build(), tails)
    prepared = prepare(run, schedule, make_samples(run, schedule, decompositions), lags)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those about altered records say nothing of the run
        return contribution_of(prepared, audit_training(prepared, decompositions))


def _most_chosen(of_gauges: Sequence[Lags]) -> Lags:
    votes = Counter((channel, lag) for lags in of_gauges for channel, chosen in enumerate(lags) for lag in chosen)
    needed = min(len(of_gauges) / 2, max(votes.values()))
    kept = sorted(column for column, count in votes.items() if count >= needed)
    return [[lag for channel, lag in kept if channel == index] for index in range(len(of_gauges[0]))]


def common_lags(of_gauges: Sequence[list[Lags]]) -> list[Lags]:
    """Per part, the lags that at least half of the gauges chose, or else those that most of them did."""
    if len({tuple(map(len, parts)) for parts in of_gauges}) > 1:
        raise ValueError("the decomposer gives these gauges different numbers of components; set its number")
    return [_most_chosen(of_part) for of_part in zip(*of_gauges, strict=True)]


@dataclass(frozen=True, eq=False)
class PoolRows:
    """The ``FitRows`` of stacked tables."""

    first_fit: Ints
    held_out: Ints
    origin_times: Times
    target_times: Times

    @property
    def learned_from(self) -> Ints:
        return np.arange(len(self.target_times))

    def known_before(self, rows: Ints, later: Ints) -> Ints:
        return rows[self.target_times[rows] <= self.origin_times[later].min()] if len(later) else rows

    def in_time_order(self, rows: Ints) -> Ints:
        return rows[np.argsort(self.target_times[rows], kind="stable")]


def _stacked(tables: Sequence[Table]) -> Table:
    layouts = [table.layout for table in tables]
    hole = int(layouts[0].lag.max()) + layouts[0].lead + 1  # so that no lag seems to reach into the gauge before
    starts = np.cumsum([0, *(layout.origins[-1] + hole for layout in layouts[:-1])])
    layout = replace(
        layouts[0],
        origins=np.concatenate([layout.origins + start for layout, start in zip(layouts, starts, strict=True)]),
        times=np.concatenate([layout.times for layout in layouts]),
        gauge=np.concatenate([np.asarray(layout.gauge) for layout in layouts]),
    )
    x, y, offset = (np.concatenate([getattr(table, name) for table in tables]) for name in ("x", "y", "offset"))
    return Table(x, y, offset, layout)


def stack(contributions: Sequence[Contribution]) -> tuple[PoolRows, list[Table]]:
    """The contributions' tables are used up, so that the rows are in memory only once."""
    tables = [_stacked([each.tables.pop(0) for each in contributions]) for _ in contributions[0].lags]
    rows = PoolRows(
        first_fit=np.flatnonzero(np.concatenate([each.in_first_fit for each in contributions])),
        held_out=np.flatnonzero(np.concatenate([each.is_held_out for each in contributions])),
        origin_times=np.concatenate([each.origin_times for each in contributions]),
        target_times=tables[0].layout.times,
    )
    return rows, tables


@dataclass(frozen=True, eq=False)
class PoolModel:
    """What each gauge of a pool needs to predict, and to be audited."""

    lags: list[Lags]
    trained: Trained
    findings: TrainingFindings


def _findings(contributions: Sequence[Contribution], names: Sequence[str], rows: PoolRows) -> TrainingFindings:
    """Each gauge was audited at the cut that it was given. Here the stacked rows' own dates test that cut."""
    leaks = [(name, each.findings.final_fit) for name, each in zip(names, contributions, strict=True)]
    final_fit = next((f"at {name}, {change}" for name, change in leaks if change), "")
    if rows.target_times.max() > min(each.first_test_origin for each in contributions):
        final_fit = "the training targets of some gauges"
    return TrainingFindings(final_fit, final_fit or max(each.findings.first_fit for each in contributions))


def train_pool(run: Run, contributions: Sequence[Contribution], names: Sequence[str]) -> PoolModel:
    """``run`` is that of any gauge, and the contributions have the same lags."""
    rows, tables = stack(contributions)
    trained = train(run, rows, tables)
    per_gauge = {stage: seconds / len(contributions) for stage, seconds in trained.seconds.items()}
    return PoolModel(contributions[0].lags, replace(trained, seconds=per_gauge), _findings(contributions, names, rows))
