"""Estimating ARMA coefficients from a series with a mean of zero, in which NaN marks the holes."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.signal import lfilter

from hbench.contracts import Floats

_EXACT_FIT = 1e-14  # below this share of the series' variance, a smaller error is no reason for a larger model


@dataclass(frozen=True)
class Estimate:
    ar: Floats
    ma: Floats
    variance: float  # of the innovations

    def aic(self, rows: int) -> float:
        return rows * np.log(max(self.variance, _EXACT_FIT)) + 2 * (len(self.ar) + len(self.ma))


def lagged(series: Floats, depth: int) -> Floats:
    """Column j is the series j steps earlier, from 0 to ``depth``."""
    return sliding_window_view(np.concatenate([np.full(depth, np.nan), series]), depth + 1)[:, ::-1]


def complete(series: Floats, depth: int) -> NDArray[np.bool_]:
    """Which values are known along with the ``depth`` before them."""
    return np.isfinite(lagged(series, depth).sum(axis=1))


def _radius(coefficients: Floats) -> float:
    """The growth per step of the recursion ``z(t) = sum of c_j z(t - j)``; it is stable below 1."""
    return float(np.abs(np.roots(np.append(1, -coefficients))).max(initial=0))


def damped(coefficients: Floats, limit: float) -> Floats:
    """The same recursion, slowed if need be to a growth of ``limit`` per step."""
    return coefficients * (limit / max(_radius(coefficients), limit)) ** np.arange(1, len(coefficients) + 1)


def conditional(series: Floats, p: int, max_q: int, depth: int) -> Iterator[Estimate]:
    """Conditional least squares for q = 0 to ``max_q``, on the rows that are complete to ``depth``.

    Each fit starts from the one before it, and the first is linear, so no starting values have to be guessed.
    """
    rows = complete(series, depth)
    table = np.where(rows[:, None], lagged(series, p), 0.0)
    present, past = table[:, 0], table[:, 1:]

    def innovations(theta: Floats) -> Floats:
        return lfilter([1.0], np.append(1, theta[p:]), present - past @ theta[:p])

    def residuals(theta: Floats) -> Floats:
        invertible = _radius(-theta[p:]) < 1
        return innovations(theta)[rows] if invertible else np.full(rows.sum(), np.inf)  # inf shortens the step

    def jacobian(theta: Floats) -> Floats:
        earlier = np.nan_to_num(lagged(innovations(theta), len(theta) - p)[:, 1:])
        return -lfilter([1.0], np.append(1, theta[p:]), np.hstack([past, earlier]), axis=0)[rows]

    theta = np.linalg.lstsq(past, present, rcond=1e-10)[0]
    for q in range(max_q + 1):
        if q:
            theta = np.append(theta, 0.0)
            if np.mean(residuals(theta) ** 2) > _EXACT_FIT:
                theta = least_squares(residuals, theta, jacobian, ftol=1e-6, gtol=None, max_nfev=40).x
        yield Estimate(theta[:p], theta[p:], float(np.mean(residuals(theta) ** 2)))


def exact(series: Floats, start: Estimate) -> Estimate:
    """Maximise the Kalman filter's likelihood, which uses every known value. Keep ``start`` if that fails."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    p, q = len(start.ar), len(start.ma)
    if p + q == 0 or start.variance <= _EXACT_FIT:
        return start
    first = np.concatenate([damped(start.ar, 0.999), -damped(-start.ma, 0.999)])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the result is judged by its likelihood below
        try:
            model = SARIMAX(series, order=(p, 0, q), concentrate_scale=True)
            theta = model.fit(first, disp=False, return_params=True)
            result = model.filter(theta, cov_type="none")
            # Near a unit root the filter can break down, and then skips values as if they were certain.
            sound = (result.filter_results.forecasts_error_cov > 0).all() and result.llf >= model.loglike(first)
        except (np.linalg.LinAlgError, ValueError):
            return start
    return Estimate(theta[:p], theta[p:], float(result.scale)) if sound else start
