"""Ridge regression."""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt

from hbench.contracts import Model, Real, tunable


@tunable(alpha=Real(1e-8, 1e3, log=True))
def ridge(alpha: Annotated[float, Gt(0)] | Literal["auto"] = "auto") -> Model:
    """Linear regression with a penalty on the weights (scikit-learn).

    It minimises `|y - Xw - b|² + alpha |w|²`.

    - `alpha`: the penalty. `auto` takes, of 23 values from 1e-8 to 1e3, the one with the lowest leave-one-out error on
      the fitted rows, which costs about as much as one fit.
    """
    from sklearn.linear_model import Ridge, RidgeCV

    # The lags of a smooth component are nearly collinear, which the SVD bears and the normal equations do not.
    if alpha == "auto":
        return RidgeCV(alphas=np.logspace(-8, 3, 23), gcv_mode="svd")
    return Ridge(alpha=alpha, solver="svd")
