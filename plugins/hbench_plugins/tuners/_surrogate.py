"""The Gaussian process behind ``bogp``."""

import warnings

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from sklearn.exceptions import ConvergenceWarning
from skopt.acquisition import gaussian_ei
from skopt.learning import GaussianProcessRegressor
from skopt.learning.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from hbench.contracts import Choice, Dimension, Floats, Integer
from hbench_plugins.tuners._cube import FAILED

REFIT_GROWTH = 1.25  # the kernel is fitted again once the trials have grown by this factor


def _columns(dimension: Dimension, units: Floats) -> Floats:
    """One dimension as the process sees it: places that mean the same value coincide, and choices have no order."""
    if isinstance(dimension, Choice):
        count = len(dimension.values)
        return np.eye(count)[np.minimum((units * count).astype(int), count - 1)]
    if isinstance(dimension, Integer):
        values = np.array([dimension.low, dimension.high, *map(dimension.from_unit, units)], dtype=float)
        values = np.log(values) if dimension.log else values
        return (values[2:] - values[0]) / (values[1] - values[0])
    return units


def _warp(losses: Floats) -> Floats:
    """Standardised losses, with the high ones compressed so that a few wild trials do not flatten all the others."""
    excess = np.minimum(losses, losses[losses < FAILED].max()) - losses.min()
    if not excess.any():
        return (losses >= FAILED).astype(float)
    warped = np.log1p(excess / np.median(excess[excess > 0]))
    return (warped - warped.mean()) / warped.std()


class Surrogate:
    """A Gaussian process over the losses, whose kernel scikit-optimize fits now and then.

    In between, the posterior is one Cholesky factorisation. It is written out here because the library's ``predict``
    takes many times as long for the variance.
    """

    def __init__(self, dimensions: list[Dimension]) -> None:
        self._dimensions = dimensions
        width = self._encode(np.zeros((1, len(dimensions)))).shape[1]
        signal = ConstantKernel(1.0, (0.01, 1000)) * Matern(np.full(width, 0.5), (0.05, 20), nu=2.5)
        self._first_kernel = self._kernel = signal + WhiteKernel(1e-3, (1e-6, 1))
        self._fitted_on = 0

    def _encode(self, places: Floats) -> Floats:
        return np.column_stack([_columns(each, units) for each, units in zip(self._dimensions, places.T, strict=True)])

    def observe(self, places: Floats, losses: Floats) -> None:
        """Condition on all trials so far, of which at least one has worked."""
        self._inputs, targets = self._encode(places), _warp(losses)
        if len(targets) >= REFIT_GROWTH * self._fitted_on:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ConvergenceWarning)  # a length scale at its bound is no fault
                self._kernel = GaussianProcessRegressor(self._first_kernel).fit(self._inputs, targets).kernel_
            self._fitted_on = len(targets)
        self._factor = cholesky(self._kernel(self._inputs), lower=True, check_finite=False)
        self._weights = cho_solve((self._factor, True), targets, check_finite=False)
        self._lowest = targets.min()

    def predict(self, places: Floats, return_std: bool = True) -> tuple[Floats, Floats]:
        """The mean and standard deviation of the warped loss, without noise. ``gaussian_ei`` calls this."""
        signal, inputs = self._kernel.k1, self._encode(places)
        covariance = signal(inputs, self._inputs)
        explained = solve_triangular(self._factor, covariance.T, lower=True, check_finite=False)
        variance = signal.diag(inputs) - np.einsum("ij,ij->j", explained, explained)
        return covariance @ self._weights, np.sqrt(np.maximum(variance, 0))

    def expected_improvement(self, places: Floats) -> Floats:
        return np.asarray(gaussian_ei(places, self, y_opt=self._lowest, xi=0.0))
