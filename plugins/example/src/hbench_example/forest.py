"""A model whose factory is a function that returns a scikit-learn regressor."""

from typing import Annotated

from annotated_types import Ge, Gt, Le

from hbench.contracts import Integer, Model, Real, tunable


@tunable(leaf=Integer(1, 30, log=True), features=Real(0.2, 1.0))
def random_forest(
    trees: Annotated[int, Ge(1)] = 100,
    leaf: Annotated[int, Ge(1)] = 3,
    features: Annotated[float, Gt(0), Le(1)] = 0.5,
    seed: Annotated[int, Ge(0)] = 0,
) -> Model:
    """A random forest: the mean of trees that are each grown on a resample of the rows (scikit-learn).

    - `trees`: how many trees are grown.
    - `leaf`: the fewest rows in a leaf.
    - `features`: the share of the predictors that each split may choose from.
    - `seed`: by default the run's.
    """
    from sklearn.ensemble import RandomForestRegressor

    # One thread, as hbench already runs a worker on every core.
    return RandomForestRegressor(trees, min_samples_leaf=leaf, max_features=float(features), random_state=seed)
