"""Autoregression by least squares."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from annotated_types import Ge

from hbench.contracts import Floats, Integer, Layout, tunable
from hbench_plugins.models._numerics import dot_rows


@tunable(order=Integer(1, 20))
@dataclass
class AR:
    """Autoregression: ordinary least squares on the lags that the selector chose.

    `y(t) = c + sum of w_j x_j`, fitted for the run's lead directly rather than by repeating one-step forecasts. With
    covariates it is an ARX model. Of equally good weights, as collinear lags allow, it takes the smallest.

    - `order`: leave out the lags beyond this one, though never the shortest. By default all are used.
    """

    order: Annotated[int, Ge(1)] | None = None

    def fit(self, x: Floats, y: Floats, layout: Layout | None = None) -> Self:
        lags = np.arange(1, x.shape[1] + 1) if layout is None else layout.lag
        used = np.ones(len(lags), dtype=bool)
        if self.order is not None and lags.any():
            used = lags <= max(self.order, lags[lags > 0].min())
        means = x.mean(axis=0)
        # scikit-learn's LinearRegression cuts off small singular values, in which a smooth component has its signal.
        self.coef_ = np.zeros(len(lags))
        self.coef_[used] = np.linalg.lstsq((x - means)[:, used], y - y.mean(), rcond=1e-11)[0]
        self.intercept_ = float(y.mean() - means @ self.coef_)
        return self

    def predict(self, x: Floats) -> Floats:
        return dot_rows(x, self.coef_) + self.intercept_
