"""Scores of each error relative to its observation. They leave out observations of zero, and say how many."""

import math
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Gt, Le

from hbench.contracts import Floats, Resamples
from hbench_plugins.metrics._shared import mean, nan_if_undefined


def _relative_errors(observed: Floats, predicted: Floats) -> Floats:
    """``|o - p| / |o|`` wherever ``o`` is not zero."""
    return np.abs((observed - predicted) / observed)[observed != 0]


def _all_relative_errors(observed: Floats, predicted: Floats) -> Floats:
    """The same for every sample, with 0 where ``o`` is zero."""
    return np.where(observed != 0, np.abs((observed - predicted) / observed), 0.0)


def _mean_without_zeros(terms: Floats, observed: Floats, resamples: Resamples) -> Floats:
    """Each resample's mean of the terms whose observation is not zero."""
    return resamples.mean(np.where(observed != 0, terms, 0.0)) / resamples.mean(observed != 0)


def _key(name: str, value: float) -> str:
    return name + np.format_float_positional(float(value), trim="-")  # MLflow refuses the + of an exponent


class _LeavesOutZeros:
    def left_out(self, observed: Floats) -> int:
        """The number of observations that are zero."""
        return len(observed) - int(np.count_nonzero(observed))


@dataclass(frozen=True)
class MARE(_LeavesOutZeros):
    """Mean absolute relative error, which stresses low flows.

    `MARE = mean(|o - p| / |o|)`, for observed `o` and predicted `p`, as in the rainfall-runoff paper.

    A ratio, without a unit. From 0 to ∞; lower is better. Observations of zero are left out.
    """

    better: ClassVar = "lower"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return mean(_relative_errors(observed, predicted))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return _mean_without_zeros(_all_relative_errors(observed, predicted), observed, resamples)


@dataclass(frozen=True)
class MAPE(_LeavesOutZeros):
    """Mean absolute percentage error.

    `MAPE = 100 mean(|o - p| / |o|)`, for observed `o` and predicted `p`, as in the dip paper.

    The unit is percent. From 0 to ∞; lower is better. Observations of zero are left out.
    """

    better: ClassVar = "lower"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return 100 * mean(_relative_errors(observed, predicted))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return 100 * _mean_without_zeros(_all_relative_errors(observed, predicted), observed, resamples)


@dataclass(frozen=True)
class AARE(MAPE):
    """Average absolute relative error: the rainfall-runoff paper's name for `mape`.

    `AARE = 100 mean(|o - p| / |o|)`, for observed `o` and predicted `p`.

    The unit is percent. From 0 to ∞; lower is better. Observations of zero are left out.
    """


@dataclass(frozen=True)
class MSRE(_LeavesOutZeros):
    """Mean squared relative error.

    `MSRE = mean(((o - p) / o)²)`, for observed `o` and predicted `p`, as in the rainfall-runoff paper.

    No unit. From 0 to ∞; lower is better. Observations of zero are left out.
    """

    better: ClassVar = "lower"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return mean(_relative_errors(observed, predicted) ** 2)

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return _mean_without_zeros(_all_relative_errors(observed, predicted) ** 2, observed, resamples)


@dataclass(frozen=True)
class TS(_LeavesOutZeros):
    """Threshold statistic: the share of forecasts that are within x percent of the observation.

    `TS(x) = 100 count(|o - p| / |o| < x / 100) / n`, for observed `o` and predicted `p`, as in the rainfall-runoff
    paper. An error of exactly x percent does not count.

    The unit is percent. From 0 to 100; higher is better. Observations of zero are left out, of `n` too.

    - `x`: the threshold, in percent. The paper reports 1, 5, 25, 50, 75 and 100.
    """

    x: Annotated[float, Gt(0)] = 25
    better: ClassVar = "higher"

    @property
    def key(self) -> str:
        return _key("ts", self.x)

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        errors = _relative_errors(observed, predicted)
        return math.nan if np.isnan(errors).any() else 100 * mean(errors < self.x / 100)

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        errors = _all_relative_errors(observed, predicted)
        within = np.where(np.isnan(errors), np.nan, errors < self.x / 100)
        return 100 * _mean_without_zeros(within, observed, resamples)


@dataclass(frozen=True)
class PPTS:
    """Peak percentage of threshold statistic: the percentage error of the highest flows.

    `PPTS(γ) = 100 mean(|o - p| / |o|)` over the γ percent of samples with the highest observed `o`, for predicted `p`,
    after the tsdp paper. That paper leaves open how to round their number: here it is rounded up, so there is always
    one. Of equal observations, the earlier are taken.

    The unit is percent. From 0 to ∞; lower is better. Observations of zero among the peaks are left out.

    - `gamma`: the share of samples that count as peaks, in percent.
    """

    gamma: Annotated[float, Gt(0), Le(100)] = 5
    better: ClassVar = "lower"

    @property
    def key(self) -> str:
        return _key("ppts", self.gamma)

    def _count(self, samples: int) -> int:
        return max(1, math.ceil(round(samples * self.gamma / 100, 9)))  # 7.000000000000001 is 7

    def _peaks(self, observed: Floats) -> np.ndarray:
        count = self._count(len(observed))
        lowest = np.partition(observed, -count)[-count]  # linear in time, unlike a sort
        higher, level = np.flatnonzero(observed > lowest), np.flatnonzero(observed == lowest)
        return np.concatenate([higher, level[: count - len(higher)]])

    def left_out(self, observed: Floats) -> int:
        """The number of peaks that are zero."""
        observed = np.asarray(observed)
        return int(np.count_nonzero(observed[self._peaks(observed)] == 0)) if observed.size else 0

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        peaks = self._peaks(observed)
        return 100 * mean(_relative_errors(observed[peaks], predicted[peaks]))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        size, count = len(observed), self._count(len(observed))
        # One small integer orders a resample's samples: the highest flow first, and of equal flows the earlier.
        rank = np.unique(-observed, return_inverse=True)[1]
        kind = np.int32 if size**2 < 2**31 else np.int64
        order = resamples.take((rank * size).astype(kind))
        order += np.arange(size, dtype=kind)
        order.partition(count - 1, axis=1)
        samples = resamples.take(np.arange(size, dtype=np.min_scalar_type(size)))
        peaks = np.take_along_axis(samples, order[:, :count] % size, axis=1)
        errors = _all_relative_errors(observed, predicted)[peaks]
        return np.asarray(100 * errors.sum(axis=1) / np.count_nonzero(observed[peaks], axis=1))
