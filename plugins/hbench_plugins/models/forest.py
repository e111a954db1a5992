"""The random forest."""

from typing import Annotated

from annotated_types import Ge, Gt, Le, Lt

from hbench.contracts import Integer, Model, Real, tunable


@tunable(max_depth=Integer(3, 30, log=True), max_features=Real(0.1, 1), min_samples_leaf=Integer(1, 30, log=True))
def forest(
    n_estimators: Annotated[int, Ge(1)] = 100,
    max_depth: Annotated[int, Ge(1)] | None = None,
    max_features: Annotated[float, Gt(0), Le(1)] = 1.0,
    min_samples_leaf: Annotated[int, Ge(1)] = 1,
    seed: Annotated[int, Ge(0), Lt(2**32)] = 0,
) -> Model:
    """A random forest of regression trees (scikit-learn).

    The method of Breiman (2001). Each tree is grown on as many rows as there are, drawn with replacement, and each
    split is the best among a random share of the predictors. The forecast is the mean of the trees, so it never leaves
    the range of the fitted targets. The defaults are scikit-learn's. More trees only steady the mean, so a tuner does
    not search their number.

    - `n_estimators`: trees.
    - `max_depth`: the most splits from root to leaf. By default there is no limit.
    - `max_features`: the share of the predictors that a split considers.
    - `min_samples_leaf`: the fewest rows in a leaf.
    - `seed`: draws the rows of each tree and the predictors of each split.
    """
    from sklearn.ensemble import RandomForestRegressor

    return RandomForestRegressor(
        n_estimators,
        max_depth=max_depth,
        min_samples_leaf=min_samples_leaf,
        max_features=float(max_features),  # scikit-learn takes an integer as a count
        n_jobs=1,
        random_state=seed,
    )
