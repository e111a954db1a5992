"""What the metrics have in common: an undefined score is NaN, and never a warning."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from hbench.contracts import Floats, Resamples

_Formula = TypeVar("_Formula", bound=Callable[..., float])


def nan_if_undefined(formula: _Formula) -> _Formula:
    """Let a metric's ``__call__`` divide by zero: whatever is not finite, or has no samples, becomes NaN."""

    @wraps(formula)
    def score(self: Any, observed: Floats, predicted: Floats, *others: Any, **named: Any) -> float:
        observed, predicted = np.asarray(observed, dtype=float), np.asarray(predicted, dtype=float)
        if observed.shape != predicted.shape:  # broadcasting would give a number, and a wrong one
            raise ValueError(f"observed has shape {observed.shape} and predicted {predicted.shape}; they must match")
        if not observed.size:
            return math.nan
        with np.errstate(all="ignore"):
            value = float(formula(self, observed, predicted, *others, **named))
        return value if math.isfinite(value) else math.nan

    return cast(_Formula, score)


def mean(values: np.ndarray) -> np.float64:
    """The mean, or NaN of no values, where ``np.mean`` warns."""
    return np.float64(values.sum()) / values.size


def sum_of_squares(values: Floats) -> np.float64:
    return np.float64(values @ values)


def anomalies(values: Floats) -> Floats:
    """Departures from the mean. Those of a constant series are exactly zero, though its mean may be rounded."""
    shifted = values - values[0]
    return shifted - mean(shifted)


def resampled_moments(values: Floats, resamples: Resamples) -> tuple[Floats, Floats]:
    """Each resample's mean and variance. A variance that has lost its digits is NaN, so that one is scored alone."""
    departures = anomalies(values)
    shift, square = resamples.mean(departures), resamples.mean(departures**2)
    variance = square - shift**2
    return resamples.mean(values), np.where(variance > 1e-4 * square, variance, np.nan)
