"""Ridge regression."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from annotated_types import Gt

from hbench.contracts import Floats, Real, tunable
from hbench_plugins.models._numerics import dot_rows

ALPHAS = np.logspace(-8, 3, 23)


@tunable(alpha=Real(1e-8, 1e3, log=True))
@dataclass
class Ridge:
    """Linear regression with a penalty on the weights.

    It minimises `|y - Xw - b|² + alpha |w|²`, and agrees with scikit-learn's `Ridge` and `RidgeCV`.

    - `alpha`: the penalty. `auto` takes, of 23 values from 1e-8 to 1e3, the one with the lowest leave-one-out error on
      the fitted rows, which costs about as much as one fit.
    """

    alpha: Annotated[float, Gt(0)] | Literal["auto"] = "auto"

    def fit(self, x: Floats, y: Floats) -> Self:
        centred = np.empty((len(x), np.shape(x)[1] + 1), order="F")
        centred[:, :-1], centred[:, -1] = x, y
        means = centred.mean(axis=0)
        if not np.isfinite(means).all():
            raise ValueError("ridge was given values that are not finite")
        centred -= means

        # The lags of a smooth component are nearly collinear, which the SVD bears and the normal equations do not.
        # The small triangle of a QR factorisation has the same singular values and axes as the rows themselves.
        triangle = np.asarray(np.linalg.qr(centred, mode="r"))
        left, sizes, axes = np.linalg.svd(triangle[:, :-1], full_matrices=False)
        moments = sizes * (triangle[:, -1] @ left)  # of the target with each axis

        self.alpha_ = _best_alpha(centred, sizes, axes, moments) if self.alpha == "auto" else self.alpha
        self.coef_ = (moments / (sizes**2 + self.alpha_)) @ axes
        self.intercept_ = float(means[-1] - means[:-1] @ self.coef_)
        return self

    def predict(self, x: Floats) -> Floats:
        return dot_rows(x, self.coef_) + self.intercept_


def _best_alpha(centred: Floats, sizes: Floats, axes: Floats, moments: Floats) -> float:
    """A row's error when it is left out is its residual over 1 less its leverage."""
    x, y = centred[:, :-1], centred[:, -1]
    if len(x) <= centred.shape[1]:  # an exact fit leaves 0 / 0 of that formula
        from sklearn.linear_model import RidgeCV

        return float(RidgeCV(alphas=ALPHAS, gcv_mode="svd").fit(x, y).alpha_)
    scores = axes @ x.T  # (axes, rows)
    inverses = 1 / (sizes**2 + ALPHAS[:, None])  # (alphas, axes)
    errors = (inverses * moments) @ scores
    errors -= y
    leverage = inverses @ np.square(scores, out=scores)
    with np.errstate(all="ignore"):
        errors /= np.subtract(1 - 1 / len(x), leverage, out=leverage)
        losses = np.einsum("ij,ij->i", errors, errors)
    return float(ALPHAS[np.argmin(np.nan_to_num(losses, nan=np.inf))])
