"""The light gradient-boosting machine."""

from dataclasses import dataclass
from importlib import import_module
from typing import Annotated, Self

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from hbench import InputError
from hbench.contracts import Floats, Integer, Real, tunable
from hbench_plugins._extras import require_extra

# Unless a way to build histograms is forced, LightGBM times both and takes the faster, which changes the rounding.
_REPEATABLE = {"num_threads": 1, "deterministic": True, "force_col_wise": True}


@tunable(
    n_estimators=Integer(50, 800, log=True),
    learning_rate=Real(0.005, 0.3, log=True),
    num_leaves=Integer(4, 64, log=True),
    min_child_samples=Integer(2, 50, log=True),
    subsample=Real(0.5, 1),
    colsample_bytree=Real(0.5, 1),
)
@dataclass
class LightGBM:
    """Gradient-boosted trees that grow leaf by leaf (LightGBM).

    The library of Ke and others (2017). Starting from the mean, each tree is fitted to the errors of those before it,
    and added with the weight `learning_rate`. A tree grows by splitting whichever leaf gains most, at one of up to 255
    bins of a predictor. The defaults are LightGBM's, which do not sample rows by their gradients as that paper does.
    Trees cannot forecast far beyond the range of the fitted targets. It needs the extra `lightgbm`.

    - `n_estimators`: trees.
    - `learning_rate`: the weight of each tree.
    - `num_leaves`: the most leaves of a tree.
    - `max_depth`: the most splits from root to leaf. By default there is no limit.
    - `min_child_samples`: the fewest rows in a leaf. With fewer than twice as many rows, the forecast is their mean.
    - `subsample`: the share of the rows that each tree sees.
    - `colsample_bytree`: the share of the predictors that each tree sees.
    - `reg_lambda`: the penalty on the squared values of the leaves.
    - `seed`: draws those rows and predictors.
    """

    n_estimators: Annotated[int, Ge(1)] = 100
    learning_rate: Annotated[float, Gt(0), Le(1)] = 0.1
    num_leaves: Annotated[int, Ge(2), Le(2**17)] = 31
    max_depth: Annotated[int, Ge(1), Lt(2**31)] | None = None
    min_child_samples: Annotated[int, Ge(1), Lt(2**30)] = 20
    subsample: Annotated[float, Gt(0), Le(1)] = 1.0
    colsample_bytree: Annotated[float, Gt(0), Le(1)] = 1.0
    reg_lambda: Annotated[float, Ge(0)] = 0.0
    seed: Annotated[int, Ge(0), Lt(2**32)] = 0

    def __post_init__(self) -> None:
        require_extra("lightgbm", library="LightGBM", module="lightgbm")
        try:
            import_module("lightgbm")
        except OSError as error:
            raise InputError(
                "LightGBM cannot load its library, most likely for lack of the OpenMP runtime. On Linux, install the "
                "system's libgomp package. On Windows, install Microsoft's Visual C++ Redistributable. "
                "On macOS, run: brew install libomp"
            ) from error

    def fit(self, x: Floats, y: Floats) -> Self:
        from lightgbm import Dataset, train

        if self.subsample * len(y) < 1:
            raise InputError(f"subsample={self.subsample:g} leaves a tree none of {len(y)} rows. Choose a higher one.")
        settings = _REPEATABLE | {
            "objective": "regression",
            "learning_rate": self.learning_rate,
            "num_leaves": self.num_leaves,
            "max_depth": self.max_depth or -1,
            "min_child_samples": self.min_child_samples,
            "subsample": self.subsample,
            "subsample_freq": 1,  # at LightGBM's default of 0, subsample has no effect
            "colsample_bytree": self.colsample_bytree,
            "reg_lambda": self.reg_lambda,
            "seed": self.seed % 2**31,  # it takes a signed 32-bit number
            "verbosity": -1,
        }
        rows = Dataset(np.ascontiguousarray(x), np.ascontiguousarray(y, dtype=np.float32), params=settings)
        self._booster = train(settings, rows, self.n_estimators)
        return self

    def predict(self, x: Floats) -> Floats:
        return np.asarray(self._booster.predict(np.ascontiguousarray(x), num_threads=1))
