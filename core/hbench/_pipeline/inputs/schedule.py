"""Which samples a run has, and what its sampler decomposes for each. Positions only: no value is read here."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hbench._errors import InputError, TooShortError
from hbench._pipeline.run import Run
from hbench._pipeline.task import PERIODS, Task
from hbench._text import count
from hbench.contracts import Ints, Plan, Timeline

# The first sample waits for this many values, or a quarter of train if that is less, whatever the run. So runs share
# their training samples too, unless one needs a longer start.
WARM_UP = 36
FEWEST = {"train": 8, "dev": 2, "test": 2}


class FitRows(Protocol):
    """What fitting and tuning read of a ``Schedule``. The rows of a whole pool have it too."""

    @property
    def first_fit(self) -> Ints: ...

    @property
    def held_out(self) -> Ints: ...

    @property
    def learned_from(self) -> Ints: ...

    def known_before(self, rows: Ints, later: Ints) -> Ints: ...

    def in_time_order(self, rows: Ints) -> Ints: ...


@dataclass(frozen=True, eq=False)
class Schedule:
    """A run's samples. ``train``, ``dev`` and ``test`` are row numbers."""

    timeline: Timeline
    plan: Plan
    max_lag: int
    train: Ints
    dev: Ints
    test: Ints
    pool_stops: tuple[int, int] | None = None  # in a pool, how many values the first and the final fit may learn from

    @property
    def calibration(self) -> Ints:
        return np.concatenate([self.train, self.dev])

    def known_before(self, rows: Ints, later: Ints) -> Ints:
        """Those of ``rows`` whose target is known at the first origin of ``later``."""
        return rows[self.timeline.targets[rows] <= self.timeline.origins[later[0]]] if len(later) else rows

    def _with_target_before(self, rows: Ints, stop: int) -> Ints:
        return rows[self.timeline.targets[rows] < stop]

    @property
    def first_fit(self) -> Ints:
        """The rows of the model that is scored on dev."""
        rows = self.known_before(self.train, self.dev)
        return self._with_target_before(rows, self.pool_stops[0]) if self.pool_stops else rows

    @property
    def learned_from(self) -> Ints:
        """All the rows that any model may be fitted, stopped or tuned on."""
        return self._with_target_before(self.calibration, self.pool_stops[1]) if self.pool_stops else self.calibration

    @property
    def held_out(self) -> Ints:
        """Those of them that come after the first fit."""
        if not self.pool_stops:
            return self.dev
        rows = self.learned_from
        return rows[self.timeline.origins[rows] >= self.pool_stops[0] - 1]

    def in_time_order(self, rows: Ints) -> Ints:
        return rows


def _checked(run: Run, timeline: Timeline, plan: Plan, min_length: int) -> Plan:
    inputs, targets = np.asarray(plan.inputs, dtype=np.int64), np.asarray(plan.targets, dtype=np.int64)
    reads = (("predictors", inputs, timeline.origins, timeline.history), ("targets", targets, timeline.targets, 1))
    for role, spans, last, depth in reads:
        if spans.shape != (len(last), 2):
            raise InputError(f"The sampler {run.sampler} must plan one (start, stop) per sample for its {role}.")
        starts, stops = spans.T
        if ((starts < 0) | (stops > timeline.length) | (stops <= last)).any():
            raise InputError(
                f"The sampler {run.sampler} planned {role} from a span that leaves the record or ends too early. "
                "Each span must hold its sample's origin (predictors) or target (targets); its stop is not included."
            )
        if (starts > last - depth + 1).any() or (stops - starts < min_length).any():
            raise InputError(
                f"The sampler {run.sampler} decomposes as few as {(stops - starts).min()} values, but "
                f"{run.decomposer} with {run.selector} needs {timeline.history} up to each origin. "
                "Widen the sampler's window, or use fewer lags."
            )
    return Plan(inputs, targets, plan.validation)


def make_schedule(run: Run) -> Schedule:
    task = run.task
    max_lag = int(run.selector.build().max_lag)
    min_length = int(getattr(run.decomposer.build(), "min_length", 1))
    history = max(max_lag, min_length)
    start = max(history, min(WARM_UP, task.dev_start // 4))
    targets = task.targets[task.targets - task.lead + 1 >= start]
    timeline = Timeline(task.series.shape[1], task.dev_start, task.test_start, task.lead, history, targets)
    train, dev, test = (np.flatnonzero(task.periods(targets) == period) for period in range(len(PERIODS)))
    plan = run.sampler.build().plan(timeline)
    plan = _checked(run, timeline, plan, min_length) if len(targets) else plan
    pool_stops = (task.train_stop, task.learn_stop) if run.options.pool else None
    return Schedule(timeline, plan, max_lag, train, dev, test, pool_stops)


def _refuse_empty_covariate(task: Task, period: str, dataset: str) -> None:
    """A sample needs every covariate, so a long record is of no use where one of them is missing."""
    steps = task.periods(np.arange(len(task.times))) == PERIODS.index(period)
    present = np.isfinite(task.record[:, steps]).sum(axis=1)
    for name, values in zip(task.catchment.covariates, present[1:], strict=False):
        if values < FEWEST[period] <= present[0]:
            raise TooShortError(
                f"{dataset} has {count(int(values), 'value')} of the covariate {name} in {period}, so no sample there "
                "has all its inputs. Leave that covariate out, or cut the record to its dates with --start and --end."
            )


def check_size(run: Run, schedule: Schedule, dataset: str) -> None:
    """Refuse a record that leaves a period with too few samples."""
    task = run.task
    periods = {"train": schedule.first_fit, "dev": schedule.dev, "test": schedule.test}
    if task.dev_start == task.test_start:
        del periods["dev"]
    for period, rows in periods.items():
        if len(rows) < FEWEST[period]:
            _refuse_empty_covariate(task, period, dataset)
            raise TooShortError(
                f"{dataset} is too short: its {count(len(task.times), 'step')} leave {count(len(rows), 'sample')} in "
                f"{period} for {run.decomposer} with {run.selector} at lead {task.lead}, and {FEWEST[period]} are "
                "needed. Use a longer record, fewer lags, a shorter lead, another --split or, if it has gaps, a larger "
                "--max-gap."
            )
