"""Extreme gradient boosting."""

import platform
from dataclasses import dataclass
from importlib import import_module
from typing import Annotated, Any, Self

from annotated_types import Ge, Gt, Le, Lt

from hbench import InputError
from hbench.contracts import Floats, Integer, Model, Real, tunable

_INSTALL_OPENMP = {
    "Darwin": "On macOS, run: brew install libomp",
    "Windows": "On Windows, install Microsoft's Visual C++ Redistributable.",
}


def _why_not_loaded(error: Exception) -> str:
    if "OpenMP" in str(error):
        way_out = _INSTALL_OPENMP.get(platform.system(), "Install your system's libgomp package.")
        return f"XGBoost cannot load its library, most likely for lack of the OpenMP runtime. {way_out}"
    return (
        f"XGBoost cannot be imported: {' '.join(str(error).split())[:200]}. Its packages xgboost and xgboost-cpu "
        "overwrite each other. Run pip uninstall xgboost xgboost-cpu, and then pip install xgboost."
    )


@dataclass
class _Trees:
    """The trees of ``XGBRegressor``. Its callbacks and its copy of the finished model would add a sixth to the time."""

    settings: dict[str, Any]
    count: int

    def fit(self, x: Floats, y: Floats) -> Self:
        from xgboost import Booster, QuantileDMatrix

        rows = QuantileDMatrix(x, y, nthread=1)
        self._booster = Booster(self.settings, [rows])
        for tree in range(self.count):
            self._booster.update(rows, tree)
        return self

    def predict(self, x: Floats) -> Any:
        return self._booster.inplace_predict(x)


@tunable(
    n_estimators=Integer(50, 800, log=True),
    learning_rate=Real(0.005, 0.3, log=True),
    max_depth=Integer(2, 8),
    min_child_weight=Real(1, 20, log=True),
    subsample=Real(0.5, 1),
)
def xgboost(
    n_estimators: Annotated[int, Ge(1)] = 450,
    learning_rate: Annotated[float, Gt(0), Le(1)] = 0.01,
    max_depth: Annotated[int, Ge(1)] = 3,
    min_child_weight: Annotated[float, Ge(0)] = 1.0,
    subsample: Annotated[float, Gt(0), Le(1)] = 1.0,
    seed: Annotated[int, Ge(0), Lt(2**32)] = 0,
) -> Model:
    """Gradient-boosted trees (XGBoost), with the settings of the fsdb paper.

    Starting from the mean, each tree is fitted to the squared error of those before it, and added with the weight
    `learning_rate`. The defaults are the paper's for Chaohu and Taoxi; for Guoyang it uses 600 trees. It leaves the
    rest open, so that is XGBoost's default: splits are sought among 256 quantiles of each predictor. Trees cannot
    forecast far beyond the range of the fitted targets.

    - `n_estimators`: trees.
    - `learning_rate`: the weight of each tree.
    - `max_depth`: the most splits from root to leaf.
    - `min_child_weight`: the fewest rows in a leaf.
    - `subsample`: the share of the rows that each tree sees.
    - `seed`: draws those rows.
    """
    try:
        import_module("xgboost")
    except (ImportError, OSError, ValueError) as error:  # XGBoost's own error is a ValueError
        raise InputError(_why_not_loaded(error)) from error

    settings = {
        "learning_rate": learning_rate,
        "max_depth": max_depth,
        "min_child_weight": min_child_weight,
        "subsample": subsample,
        "seed": seed,
        "nthread": 1,
    }
    return _Trees(settings, n_estimators)
