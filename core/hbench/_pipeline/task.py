"""A task: one record, split, lead and set of inputs. All runs of a task are scored on the same timestamps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hbench._digest import digest
from hbench.contracts import Floats, Ints

PERIODS = ("train", "dev", "test")


@dataclass(frozen=True, eq=False)
class Task:
    """A record with its gaps held over, and the positions that can be forecast and scored."""

    times: NDArray[np.datetime64]
    series: Floats  # (1 + covariates, steps), finite; the target comes first
    targets: Ints
    dev_start: int
    test_start: int
    lead: int
    concurrent: bool

    @property
    def known(self) -> int:
        """The number of values known at the first test origin."""
        return self.test_start - self.lead + 1

    @property
    def train_stop(self) -> int:
        """The number of values in the training period that anything may be learned from."""
        return min(self.dev_start, self.known)

    def periods(self, targets: Ints) -> Ints:
        """Each target's index into ``PERIODS``."""
        return np.searchsorted([self.dev_start, self.test_start], targets, side="right")

    @cached_property
    def key(self) -> str:
        """Equal for two tasks only if they have the same values, periods and samples."""
        seconds = self.times.astype("datetime64[s]").astype(np.int64)
        return digest(seconds, self.series, self.targets, self.dev_start, self.test_start, self.lead, self.concurrent)


def hold(values: Floats) -> tuple[Floats, Ints]:
    """Fill each gap with the last value before it, never a later one, and tell each position's steps since that value.

    Before a series' first value there is nothing to hold. Those steps repeat the first value and count as too old to
    use, so no sample that reads them is kept.
    """
    positions = np.arange(len(values))
    present = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(present, positions, -1))
    filled = values[np.where(latest < 0, np.argmax(present), latest)]
    return np.nan_to_num(filled), np.where(latest < 0, np.iinfo(np.int64).max, positions - latest)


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
    held = [hold(column) for column in columns]
    series, age = np.array([each[0] for each in held]), np.array([each[1] for each in held])
    if concurrent:  # moved back by the lead, a covariate's value at the target's time is its lag 1
        ahead = np.minimum(np.arange(length) + lead, length - 1)
        series[1:], age[1:] = series[1:, ahead], age[1:, ahead]

    stale_so_far = np.concatenate([[0], np.cumsum((age > max_gap).any(axis=0))])
    targets = np.arange(lead, length)
    origins = targets - lead
    clear = stale_so_far[origins + 1] == stale_so_far[np.maximum(origins + 1 - reach, 0)]
    observed = (age[0, targets] == 0) | np.isin(targets, unobserved)
    # The last lead - 1 targets of calibration are still unknown at the first test origin.
    in_time = (targets <= test_start - lead) | (targets >= test_start)
    return Task(times, series, targets[clear & observed & in_time], dev_start, test_start, lead, concurrent)
