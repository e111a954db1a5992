"""Extreme gradient boosting."""

from typing import Annotated

from annotated_types import Ge, Gt, Le

from hbench.contracts import Integer, Model, Real, tunable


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
    seed: Annotated[int, Ge(0)] = 0,
) -> Model:
    """Gradient-boosted trees (XGBoost), with the settings of the fsdb paper."""
    from xgboost import XGBRegressor

    return XGBRegressor(
        n_estimators=n_estimators,
        learning_rate=learning_rate,
        max_depth=max_depth,
        min_child_weight=min_child_weight,
        subsample=subsample,
        random_state=seed,
        n_jobs=1,
    )
