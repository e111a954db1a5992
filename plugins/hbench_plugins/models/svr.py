"""Support vector regression."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from annotated_types import Ge, Gt

from hbench.contracts import Floats, Real, tunable
from hbench_plugins.models._numerics import kernel_sums, radial_kernel

_DENSE_UP_TO = 1500  # rows; beyond them, libsvm's shrinking and kernel cache win


@tunable(C=Real(0.1, 200, log=True), epsilon=Real(1e-4, 0.2, log=True), gamma=Real(1e-3, 50, log=True))
@dataclass
class SVR:
    """Support vector regression with a radial kernel.

    The forecast is `b + sum of a_i K(x, x_i)` with `K(u, v) = exp(-gamma |u - v|²)`, fitted by minimising
    `|w|² / 2 + C sum of max(0, |error| - epsilon)`. The tsdp paper's kernel width sigma is `gamma = 1 / (2 sigma²)`, so
    its optimum at Huaxian is C=200, epsilon=0.0486 and gamma=36.8, which the search space includes.

    Up to 1,500 rows, a compiled solver on the dense kernel matrix does the fit, several times as fast as scikit-learn's
    libsvm and to the same tolerance. Larger problems go to libsvm.

    - `C`: the weight of the errors; larger fits more closely, and more slowly.
    - `epsilon`: errors up to this size, in scaled units, are free. scikit-learn's default of 0.1 would cover most of
      the flows of a river whose floods set the scale.
    - `gamma`: larger makes the kernel narrower. `auto` is 1 over the number of predictors. `scale` also divides by
      their variance, which for such a river makes the kernel too narrow to reach from one flood to another.
    - `max_iter`: the solver's most steps. A large C with a small epsilon can take minutes to converge; such a fit is
      stopped here, with a warning in the run's config, and used as it is.
    """

    C: Annotated[float, Gt(0)] = 1.0
    epsilon: Annotated[float, Ge(0)] = 0.005
    gamma: Annotated[float, Gt(0)] | Literal["auto", "scale"] = "auto"
    max_iter: Annotated[int, Ge(1)] = 200_000

    def _gamma_for(self, x: Floats) -> float:
        if not isinstance(self.gamma, str):
            return self.gamma
        return 1 / (x.shape[1] * ((float(x.var()) or 1.0) if self.gamma == "scale" else 1.0))

    def _libsvm(self, x: Floats, y: Floats) -> tuple[Floats, float, bool]:
        from sklearn import svm
        from sklearn.exceptions import ConvergenceWarning

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            machine = svm.SVR(C=self.C, epsilon=self.epsilon, gamma=self._gamma, max_iter=self.max_iter).fit(x, y)
        weights = np.zeros(len(x))
        weights[machine.support_] = machine.dual_coef_[0]
        return weights, float(machine.intercept_[0]), not machine.fit_status_

    def fit(self, x: Floats, y: Floats) -> Self:
        x, y = np.array(x, dtype=float), np.array(y, dtype=float)
        self._gamma = self._gamma_for(x)
        if len(x) <= _DENSE_UP_TO:
            from hbench_plugins.models._smo import solve

            solution = solve(radial_kernel(x, x, self._gamma), y, self.C, self.epsilon, self.max_iter)
        else:
            solution = self._libsvm(x, y)
        weights, self._intercept, converged = solution
        if not converged:
            message = f"svr stopped at max_iter={self.max_iter}. Raise max_iter, lower C or raise epsilon."
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        self._support, self._weights = x[weights != 0], weights[weights != 0]
        return self

    def predict(self, x: Floats) -> Floats:
        return kernel_sums(x, self._support, self._weights, self._gamma) + self._intercept
