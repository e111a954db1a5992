"""Measures of dependence that the selectors share. Each gives zero where there is nothing to measure."""

import warnings
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hbench.contracts import Floats

Estimator = Literal["burg", "ols", "ywm", "ywadjusted"]
Mask = NDArray[np.bool_]

_PREDICTED_EXACTLY = 1e-12  # the share of the variance below which what is left is rounding


def band(count: int) -> float:
    """The size that a correlation of ``count`` values of white noise stays under, 19 times in 20."""
    return 1.96 / np.sqrt(max(count, 1))


def standardised(values: Floats) -> Floats:
    """Mean 0 and variance 1 along the first axis; all 0 where the values differ by no more than rounding."""
    spread = values.std(axis=0)
    varies = spread > 1e-12 * np.abs(values).max(axis=0)
    return (values - values.mean(axis=0)) / np.where(varies, spread, np.inf)


def correlations(lags: Floats, target: Floats) -> Floats:
    """Pearson's r between the target and each lag, of shape (channels, lags)."""
    return np.tensordot(standardised(target), standardised(lags), axes=1) / len(target)


def partial_autocorrelations(series: Floats, depth: int, estimator: Estimator = "burg") -> Floats:
    """The PACF at distances 1 to ``depth``; 0 from half the length of the series on, where it cannot be estimated."""
    from statsmodels.tsa.stattools import pacf

    values = standardised(series[np.isfinite(series)]) if np.isfinite(series).any() else np.zeros(0)
    reach = min(depth, len(values) // 2 - 1)
    result = np.zeros(depth)
    if reach < 1 or not values.any():
        return result
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a series that its past predicts exactly divides by zero
        found = np.nan_to_num(pacf(values, nlags=reach, method=estimator)[1:], posinf=0, neginf=0)
    # Once the shorter lags leave nothing unexplained, the longer ones are fitted to rounding errors.
    unexplained = np.cumprod(np.append(1, 1 - found[:-1] ** 2))
    result[:reach] = np.where(np.logical_and.accumulate(np.abs(unexplained) > _PREDICTED_EXACTLY), found, 0)
    return result


def as_lags(chosen: Mask, merit: Floats) -> list[list[int]]:
    """The lags that are marked in an array (channels, lags), or else the one with the highest ``merit``."""
    if not chosen.any():
        chosen = np.arange(merit.size).reshape(merit.shape) == merit.argmax()
    return [(np.flatnonzero(row) + 1).tolist() for row in chosen]
