"""Gradient-boosted regression trees."""

from typing import Annotated

from annotated_types import Ge, Gt, Le, Lt

from hbench.contracts import Integer, Model, Real, tunable


@tunable(
    learning_rate=Real(0.005, 0.5, log=True),
    max_depth=Integer(1, 10),
    max_features=Real(0.1, 1),
    min_samples_split=Integer(2, 100, log=True),
    min_samples_leaf=Integer(1, 50, log=True),
)
def gbrt(
    n_estimators: Annotated[int, Ge(1)] = 100,
    learning_rate: Annotated[float, Gt(0), Le(1)] = 0.1,
    max_depth: Annotated[int, Ge(1)] = 3,
    max_features: Annotated[float, Gt(0), Le(1)] = 1.0,
    min_samples_split: Annotated[int, Ge(2)] = 2,
    min_samples_leaf: Annotated[int, Ge(1)] = 1,
    seed: Annotated[int, Ge(0), Lt(2**32)] = 0,
) -> Model:
    """Gradient-boosted regression trees (scikit-learn).

    Each tree is fitted to the errors of those before it, and added with the weight `learning_rate`. The search space
    holds the five hyperparameters that the vmd-ensemble paper tunes. The defaults are scikit-learn's.

    - `n_estimators`: trees.
    - `learning_rate`: the weight of each tree.
    - `max_depth`: the most splits from root to leaf.
    - `max_features`: the share of the predictors that a split considers. It is a share rather than a count, so that
      one search space suits any number of lags.
    - `min_samples_split`: the fewest rows in a node that is split.
    - `min_samples_leaf`: the fewest rows in a leaf.
    - `seed`: draws the predictors of each split.
    """
    from sklearn.ensemble import GradientBoostingRegressor

    return GradientBoostingRegressor(
        n_estimators=n_estimators,
        learning_rate=learning_rate,
        max_depth=max_depth,
        max_features=float(max_features),  # the integer 1 would mean one predictor
        min_samples_split=min_samples_split,
        min_samples_leaf=min_samples_leaf,
        random_state=seed,
    )
