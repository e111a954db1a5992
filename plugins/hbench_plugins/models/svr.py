"""Support vector regression."""

import logging
import warnings
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Literal, Self

from annotated_types import Ge, Gt

from hbench.contracts import Floats, Real, tunable


@cache  # once per process, as a tuner can meet many such fits
def _warn_of_limit(max_iter: int) -> None:
    logging.getLogger("hbench").warning(
        "An svr fit stopped at max_iter=%d before it converged. Raise max_iter, lower C or raise epsilon.", max_iter
    )


@tunable(C=Real(0.1, 200, log=True), epsilon=Real(1e-4, 0.2, log=True), gamma=Real(1e-3, 50, log=True))
@dataclass
class SVR:
    """Support vector regression with a radial kernel (scikit-learn).

    The forecast is `b + sum of a_i K(x, x_i)` with `K(u, v) = exp(-gamma |u - v|²)`, fitted by minimising
    `|w|² / 2 + C sum of max(0, |error| - epsilon)`. The tsdp paper's kernel width sigma is `gamma = 1 / (2 sigma²)`, so
    its optimum at Huaxian is C=200, epsilon=0.0486 and gamma=36.8, which the search space includes.

    - `C`: the weight of the errors; larger fits more closely, and more slowly.
    - `epsilon`: errors up to this size, in scaled units, are free. scikit-learn's default of 0.1 would cover most of
      the flows of a river whose floods set the scale.
    - `gamma`: larger makes the kernel narrower. `auto` is 1 over the number of predictors. `scale` also divides by
      their variance, which for such a river makes the kernel too narrow to reach from one flood to another.
    - `max_iter`: the solver's most steps. A large C with a small epsilon can take minutes to converge; such a fit is
      stopped here, with a warning, and used as it is.
    """

    C: Annotated[float, Gt(0)] = 1.0
    epsilon: Annotated[float, Ge(0)] = 0.005
    gamma: Annotated[float, Gt(0)] | Literal["auto", "scale"] = "auto"
    max_iter: Annotated[int, Ge(1)] = 200_000

    def fit(self, x: Floats, y: Floats) -> Self:
        from sklearn import svm
        from sklearn.exceptions import ConvergenceWarning

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            self._machine = svm.SVR(C=self.C, epsilon=self.epsilon, gamma=self.gamma, max_iter=self.max_iter).fit(x, y)
        if self._machine.fit_status_:
            _warn_of_limit(self.max_iter)
        return self

    def predict(self, x: Floats) -> Floats:
        return self._machine.predict(x)
