"""Scores without a unit, for which 1 is a perfect forecast."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hbench.contracts import Floats, Resamples
from hbench_plugins.metrics._shared import (
    anomalies,
    mean,
    nan_if_undefined,
    resampled_moments,
    sum_of_squares,
)


def _correlation(first: Floats, second: Floats) -> np.float64:
    """Pearson's r, from two series of anomalies."""
    r = first @ second / (np.sqrt(sum_of_squares(first)) * np.sqrt(sum_of_squares(second)))
    return np.float64(np.sign(r) if 1 < abs(r) < np.inf else r)  # rounding can take it just past 1


def _resampled_agreement(observed: Floats, predicted: Floats, resamples: Resamples) -> tuple[Floats, Floats, Floats]:
    """Per resample, Pearson's r, the ratio of the standard deviations, and that of the means."""
    seen_mean, seen_variance = resampled_moments(observed, resamples)
    forecast_mean, forecast_variance = resampled_moments(predicted, resamples)
    seen, forecast = anomalies(observed), anomalies(predicted)
    covariance = resamples.mean(seen * forecast) - resamples.mean(seen) * resamples.mean(forecast)
    r = np.clip(covariance / (np.sqrt(seen_variance) * np.sqrt(forecast_variance)), -1, 1)
    return r, np.sqrt(forecast_variance / seen_variance), forecast_mean / seen_mean


@dataclass(frozen=True)
class NSE:
    """Nash-Sutcliffe efficiency.

    `NSE = 1 - Σ(o - p)² / Σ(o - mean(o))²`, for observed `o` and predicted `p`.

    No unit. From -∞ to 1; higher is better, and 0 is the score of the observed mean. Undefined (NaN) if the
    observations are constant. The rainfall-runoff paper calls it the coefficient of efficiency, CE.
    """

    better: ClassVar = "higher"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return 1 - sum_of_squares(observed - predicted) / sum_of_squares(anomalies(observed))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        variance = resampled_moments(observed, resamples)[1]
        return 1 - resamples.mean((observed - predicted) ** 2) / variance


@dataclass(frozen=True)
class KGE:
    """Kling-Gupta efficiency, in its form of 2009.

    `KGE = 1 - √((r - 1)² + (std(p) / std(o) - 1)² + (mean(p) / mean(o) - 1)²)`, for observed `o`, predicted `p` and
    their Pearson correlation `r`.

    No unit. From -∞ to 1; higher is better. Undefined (NaN) if either series is constant or the observed mean is zero.
    """

    better: ClassVar = "higher"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        seen, forecast = anomalies(observed), anomalies(predicted)
        spread = np.sqrt(sum_of_squares(forecast) / sum_of_squares(seen))
        bias = mean(predicted) / mean(observed)
        return float(1 - np.sqrt((_correlation(seen, forecast) - 1) ** 2 + (spread - 1) ** 2 + (bias - 1) ** 2))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        r, spread, bias = _resampled_agreement(observed, predicted, resamples)
        return 1 - np.sqrt((r - 1) ** 2 + (spread - 1) ** 2 + (bias - 1) ** 2)


@dataclass(frozen=True)
class IOA:
    """Index of agreement.

    `IOA = 1 - Σ(o - p)² / Σ(|p - mean(o)| + |o - mean(o)|)²`, for observed `o` and predicted `p`, as in the
    rainfall-runoff paper.

    No unit. From 0 to 1; higher is better. Undefined (NaN) if both series are the same constant.
    """

    better: ClassVar = "higher"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        errors, seen = predicted - observed, anomalies(observed)
        return 1 - sum_of_squares(errors) / sum_of_squares(np.abs(errors + seen) + np.abs(seen))

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        seen = resamples.take(observed)
        seen = seen - seen[:, :1]  # as in `anomalies`
        seen -= seen.mean(axis=1, keepdims=True)
        potential = np.abs(resamples.take(predicted - observed) + seen) + np.abs(seen)
        return 1 - resamples.mean((observed - predicted) ** 2) / np.mean(potential**2, axis=1)


@dataclass(frozen=True)
class R2:
    """Squared Pearson correlation of observed and predicted values.

    `r² = cov(o, p)² / (var(o) var(p))`, for observed `o` and predicted `p`, as in the rainfall-runoff paper. It is
    blind to bias and scale. What scikit-learn calls `r2_score` is `nse` here.

    No unit. From 0 to 1; higher is better. Undefined (NaN) if either series is constant.
    """

    better: ClassVar = "higher"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats) -> float:
        return _correlation(anomalies(observed), anomalies(predicted)) ** 2

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples) -> Floats:
        return _resampled_agreement(observed, predicted, resamples)[0] ** 2


@dataclass(frozen=True)
class PI:
    """Persistence index: skill over repeating the last known value.

    `PI = 1 - Σ(o - p)² / Σ(o - q)²`, for observed `o`, predicted `p` and the value `q` at each sample's origin. At
    lead 1 this is the index of the rainfall-runoff paper; at longer leads persistence has the same lead as the run.

    No unit. From -∞ to 1; higher is better, and 0 is the score of persistence. Undefined (NaN) if persistence is exact.
    """

    better: ClassVar = "higher"

    @nan_if_undefined
    def __call__(self, observed: Floats, predicted: Floats, persistence: Floats) -> float:
        return 1 - sum_of_squares(observed - predicted) / sum_of_squares(observed - persistence)

    def resampled(self, observed: Floats, predicted: Floats, resamples: Resamples, persistence: Floats) -> Floats:
        return np.asarray(
            1 - resamples.mean((observed - predicted) ** 2) / resamples.mean((observed - persistence) ** 2)
        )
