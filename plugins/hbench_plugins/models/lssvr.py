"""Least-squares support vector regression."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from annotated_types import Gt

from hbench import InputError
from hbench.contracts import Floats, Real, tunable
from hbench_plugins.models._numerics import kernel_sums, radial_kernel

_MAX_ROWS = 12_000  # half a kernel matrix is then 576 MB


def _packed_system(x: Floats, gamma: float, ridge: float) -> Floats:
    """The lower triangle of ``K + ridge I`` in LAPACK's rectangular full packed format, which halves the memory.

    Stripe j holds a row of the trailing block up to the diagonal, and then column j from the diagonal down.
    """
    count = len(x)
    half, even = (count + 1) // 2, 1 - count % 2
    packed = np.empty((half, count + even))
    for column, stripe in enumerate(packed):
        split = column + even
        if split:
            row = half + split - 1
            stripe[:split] = radial_kernel(x[row : row + 1], x[half : row + 1], gamma)[0]
            stripe[split - 1] += ridge
        stripe[split:] = radial_kernel(x[column : column + 1], x[column:], gamma)[0]
        stripe[split] += ridge
    return packed.ravel()


@tunable(C=Real(0.1, 1e6, log=True), gamma=Real(1e-3, 50, log=True))
@dataclass
class LSSVR:
    """Least-squares support vector regression with a radial kernel.

    The forecast is `b + sum of a_i K(x, x_i)` with `K(u, v) = exp(-gamma |u - v|²)`, where a and b solve
    `(K + I / C) a + b = y` and `sum of a_i = 0`. The source is the rainfall-runoff paper; its kernel width sigma is
    `gamma = 1 / (2 sigma²)`.

    The system is solved exactly. For n rows that takes 4 n² bytes, and more than 12,000 rows are refused.

    - `C`: the weight of the squared errors; larger fits more closely.
    - `gamma`: larger makes the kernel narrower. `auto` is 1 over the number of predictors.
    """

    C: Annotated[float, Gt(0)] = 10.0
    gamma: Annotated[float, Gt(0)] | Literal["auto"] = "auto"

    def fit(self, x: Floats, y: Floats) -> Self:
        from scipy.linalg.lapack import dpftrf, dpftrs

        count = len(x)
        if count > _MAX_ROWS:
            raise InputError(
                f"lssvr fits at most {_MAX_ROWS:,} rows, as its memory grows with their square, and this run has "
                f"{count:,}. Use svr or elm, or a shorter record."
            )
        self._rows = np.array(x, dtype=float, order="C")
        self._gamma = 1 / x.shape[1] if self.gamma == "auto" else self.gamma
        system = _packed_system(self._rows, self._gamma, 1 / self.C)
        factor, failed = dpftrf(count, system, uplo="L", overwrite_a=True)
        if failed:
            raise InputError(f"The system of lssvr is singular at C={self.C:g}. Choose a smaller C.")
        for_ones, for_targets = dpftrs(count, factor, np.column_stack([np.ones(count), y]), uplo="L")[0].T
        self.intercept_ = float(for_targets.sum() / for_ones.sum())
        self.dual_coef_ = for_targets - self.intercept_ * for_ones
        return self

    def predict(self, x: Floats) -> Floats:
        return kernel_sums(x, self._rows, self.dual_coef_, self._gamma) + self.intercept_
