"""A task: one record, split, lead and set of inputs. All runs of a task are scored on the same timestamps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hbench._digest import digest
from hbench._leakage.trials import as_known
from hbench.contracts import Floats, Ints

PERIODS = ("train", "dev", "test")


@dataclass(frozen=True)
class Catchment:
    """What is known of a record besides its values. Only pooled runs and models of a whole series read it."""

    covariates: tuple[str, ...] = ()  # their names
    rain: str | None = None  # the covariate that is the rain
    mm_per_unit: float | None = None
    latitude: float | None = None


@dataclass(frozen=True, eq=False)
class Task:
    """A record, and the positions that can be forecast and scored."""

    times: NDArray[np.datetime64]
    record: Floats  # (1 + covariates, steps), NaN where missing; the target comes first
    targets: Ints
    dev_start: int
    test_start: int
    lead: int
    concurrent: bool
    train_stop: int  # the number of values that a transform, a decomposer or a selector may learn from
    catchment: Catchment = Catchment()
    pool_stop: int | None = None  # in a pool, the number of values known at the earliest first test origin of any gauge

    @property
    def covariate_lead(self) -> int:
        """How many steps past the origin the covariates count as known."""
        return self.lead if self.concurrent else 0

    @cached_property
    def record_as_known(self) -> Floats:
        return as_known(self.record, self.covariate_lead)

    def filled(self, record: Floats) -> Floats:
        """This task's record, or an altered copy of it, as a run reads it: with no gaps."""
        return as_known(np.array([_held(column) for column in record]), self.covariate_lead)

    @cached_property
    def series(self) -> Floats:
        return self.filled(self.record)

    @property
    def known(self) -> int:
        """The number of values known at the first test origin."""
        return self.test_start - self.lead + 1

    @property
    def learn_stop(self) -> int:
        """The number of values that a model may learn from."""
        return self.known if self.pool_stop is None else self.pool_stop

    def periods(self, targets: Ints) -> Ints:
        """Each target's index into ``PERIODS``."""
        return np.searchsorted([self.dev_start, self.test_start], targets, side="right")

    @cached_property
    def key(self) -> str:
        """Equal for two tasks only if they have the same values, periods and samples."""
        seconds = self.times.astype("datetime64[s]").astype(np.int64)
        return digest(seconds, self.series, self.targets, self.dev_start, self.test_start, self.lead, self.concurrent)


def hold(values: Floats) -> tuple[Floats, Ints]:
    """A series with its gaps filled, and the age of each value."""
    return _held(values), _age(values)


def _held(values: Floats) -> Floats:
    """Fill each gap with the last value before it, never a later one.

    Before a series' first value there is nothing to hold. Those steps repeat the first value and count as too old to
    use, so no sample that reads them is kept.
    """
    present = np.isfinite(values)
    if present.all():
        return values.copy()
    if not present.any():
        return np.nan_to_num(values)
    seen_so_far = np.cumsum(present)
    return values[present][np.maximum(seen_so_far - 1, 0)]


def _age(values: Floats) -> Ints:
    """Each position's steps since the value that it holds."""
    positions = np.arange(len(values))
    latest = np.maximum.accumulate(np.where(np.isfinite(values), positions, -1))
    return np.where(latest < 0, np.iinfo(np.int64).max, positions - latest)


def make_task(
    times: NDArray[np.datetime64],
    columns: Floats,
    *,
    dev_start: int,
    test_start: int,
    lead: int,
    reach: int,
    max_gap: int,
    concurrent: bool = False,
    unobserved: tuple[int, ...] = (),
) -> Task:
    """Keep the samples whose target was observed and whose last ``reach`` values are at most ``max_gap`` steps old.

    ``columns`` has shape (1 + covariates, steps), NaN where missing. ``unobserved`` are targets to keep although they
    have no observation, as in a real forecast.
    """
    length = columns.shape[1]
    age = as_known(np.array([_age(column) for column in columns]), lead if concurrent else 0)
    stale_so_far = np.concatenate([[0], np.cumsum((age > max_gap).any(axis=0))])
    targets = np.arange(lead, length)
    origins = targets - lead
    clear = stale_so_far[origins + 1] == stale_so_far[np.maximum(origins + 1 - reach, 0)]
    observed = (age[0, targets] == 0) | np.isin(targets, unobserved)
    # The last lead - 1 targets of calibration are still unknown at the first test origin.
    in_time = (targets <= test_start - lead) | (targets >= test_start)
    kept = targets[clear & observed & in_time]
    known_at_first_dev_origin = dev_start - lead + 1
    return Task(times, columns, kept, dev_start, test_start, lead, concurrent, train_stop=known_at_first_dev_origin)
