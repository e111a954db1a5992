"""Errors in the unit of the series, and those errors over one figure for the whole series."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hbench.contracts import Floats, Resamples
from hbench_plugins.metrics._shared import mean, nan_if_undefined, sum_of_squares


def _root_mean_square(errors: Floats) -> np.float64:
    return np.float64(np.sqrt(sum_of_squares(errors) / errors.size))


def _resampled_root_mean_square(errors: Floats, resamples: Resamples) -> Floats:
    return np.sqrt(resamples.mean(errors**2))


@dataclass(frozen=True)
class RMSE:
    """Root mean square error.

    `RMSE = √mean((o - p)²)`, for observed `o` and predicted `p`.

    In the unit of the series. From 0 to ∞; lower is better.
    """

    better: ClassVar = "lower"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return _root_mean_square(observed - predicted)

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return _resampled_root_mean_square(observed - predicted, resamples)


@dataclass(frozen=True)
class MAE:
    """Mean absolute error.

    `MAE = mean(|o - p|)`, for observed `o` and predicted `p`.

    In the unit of the series. From 0 to ∞; lower is better.
    """

    better: ClassVar = "lower"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return mean(np.abs(observed - predicted))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return resamples.mean(np.abs(observed - predicted))


@dataclass(frozen=True)
class R4MS4E:
    """Fourth root of the mean fourth power of the error, which stresses floods.

    `R4MS4E = mean((o - p)⁴)^(1/4)`, for observed `o` and predicted `p`, as in the rainfall-runoff paper.

    In the unit of the series. From 0 to ∞; lower is better.
    """

    better: ClassVar = "lower"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return float(np.sqrt(_root_mean_square((observed - predicted) ** 2)))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return np.sqrt(_resampled_root_mean_square((observed - predicted) ** 2, resamples))


@dataclass(frozen=True)
class NRMSE:
    """Root mean square error over the observed mean.

    `NRMSE = RMSE / |mean(o)|`, for observed `o`, as in the tsdp paper. The absolute value keeps lower better for water
    levels below their datum. The dip paper's NRMSE is `nrmse-range`.

    A ratio, without a unit. From 0 to ∞; lower is better. Undefined (NaN) if the observed mean is zero.
    """

    better: ClassVar = "lower"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return _root_mean_square(observed - predicted) / abs(mean(observed))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return np.asarray(
            _resampled_root_mean_square(observed - predicted, resamples) / np.abs(resamples.mean(observed))
        )


@dataclass(frozen=True)
class RangeNRMSE:
    """Root mean square error as a percentage of the observed range.

    `NRMSE = 100 RMSE / (max(o) - min(o))`, for observed `o`, as in the dip paper. The tsdp paper's NRMSE is `nrmse`.

    The unit is percent. From 0 to ∞; lower is better. Undefined (NaN) if the observations are constant.
    """

    better: ClassVar = "lower"
    key: ClassVar = "nrmse_range"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return float(100 * _root_mean_square(observed - predicted) / (observed.max() - observed.min()))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        ranges = np.ptp(resamples.take(observed), axis=1)
        return 100 * _resampled_root_mean_square(observed - predicted, resamples) / ranges


@dataclass(frozen=True)
class RVE:
    """Relative volume error: the share of the observed volume that the forecast misses.

    `RVE = Σ(o - p) / Σo`, for observed `o` and predicted `p`, as in the rainfall-runoff paper. It is positive when too
    little water is forecast. Zero flows count, since only the total divides.

    A ratio, without a unit. From -∞ to ∞; nearer to zero is better. Undefined (NaN) if the observed total is zero.
    """

    better: ClassVar = "zero"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return mean(observed - predicted) / mean(observed)

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return resamples.mean(observed - predicted) / resamples.mean(observed)
