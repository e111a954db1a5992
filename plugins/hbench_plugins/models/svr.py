"""Support vector regression."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from annotated_types import Ge, Gt

from hbench.contracts import Floats, Real, tunable


@tunable(C=Real(0.1, 200, log=True), epsilon=Real(1e-4, 0.2, log=True), gamma=Real(1e-3, 50, log=True))
@dataclass
class SVR:
    """Support vector regression with a radial kernel (scikit-learn)."""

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
        return self

    def predict(self, x: Floats) -> Floats:
        return self._machine.predict(x)
