"""The random forest and LightGBM."""

import sys

import numpy as np
import pytest
from sklearn.ensemble import GradientBoostingRegressor

from hbench import InputError
from hbench_plugins.models import lightgbm
from hbench_plugins.models.forest import forest
from support import invoke

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def boosted():
    pytest.importorskip("lightgbm")
    return lightgbm.LightGBM


@pytest.fixture
def coarse():
    """Predictors with so few values that binning loses nothing, and a noisy target."""
    random = np.random.default_rng(0)
    x = random.integers(1, 9, (400, 3)).astype(float)
    return x, np.sin(x[:, 0]) + x[:, 1] * x[:, 2] / 30 + random.normal(0, 0.1, 400)


def best_stump(x, y, rows):
    """Forecasts for ``rows`` from the one split of least squared error, found by trying all."""
    splits = [(column, value + 0.5) for column in range(x.shape[1]) for value in np.unique(x[:, column])[:-1]]

    def forecast(split, given):
        column, threshold = split
        is_low = x[:, column] < threshold
        return np.where(given[:, column] < threshold, y[is_low].mean(), y[~is_low].mean())

    return forecast(min(splits, key=lambda split: np.sum((forecast(split, x) - y) ** 2)), rows)


def test_a_forest_is_the_mean_of_the_best_trees_of_its_resamples(coarse):
    x, y = coarse
    model = forest(n_estimators=7, max_depth=1).fit(x, y)
    resamples = model.estimators_samples_
    assert [len(rows) for rows in resamples] == [400] * 7
    assert np.mean([len(set(rows)) for rows in resamples]) == pytest.approx(400 * (1 - np.exp(-1)), rel=0.03)
    np.testing.assert_allclose(model.predict(x), np.mean([best_stump(x[rows], y[rows], x) for rows in resamples], 0))


def test_a_forest_keeps_its_leaves_large_and_takes_max_features_as_a_share(coarse):
    trees = forest(n_estimators=5, min_samples_leaf=30, max_features=1).fit(*coarse).estimators_
    assert min(each.tree_.n_node_samples.min() for each in trees) >= 30
    assert {each.max_features_ for each in trees} == {3}


@pytest.mark.parametrize("depth", [None, 2])
def test_lightgbm_grows_the_trees_that_scikit_learn_grows_best_leaf_first(boosted, coarse, depth):
    x, y = coarse
    shared = {"n_estimators": 15, "learning_rate": 0.3, "max_depth": depth}
    ours = boosted(num_leaves=6, min_child_samples=25, **shared).fit(x, y)
    peer = GradientBoostingRegressor(max_leaf_nodes=6, min_samples_leaf=25, random_state=0, **shared).fit(x, y)
    np.testing.assert_allclose(ours.predict(x), peer.predict(x), atol=1e-5)


def test_the_penalty_shrinks_a_leaf_as_if_it_had_more_rows(boosted):
    x, y = np.repeat([[1.0], [2.0]], 30, axis=0), np.repeat([4.0, 8.0], 30)
    model = boosted(n_estimators=1, learning_rate=1, reg_lambda=10).fit(x, y)
    assert model.predict(x[[0, -1]]) == pytest.approx([6 - 2 * 30 / 40, 6 + 2 * 30 / 40])


def test_lightgbm_is_silent_and_takes_the_highest_seed(boosted, coarse, capfd):
    first, second = (boosted(subsample=0.5, seed=2**32 - less).fit(*coarse).predict(coarse[0]) for less in (1, 2))
    assert np.abs(first - second).max() > 1e-3
    assert capfd.readouterr() == ("", "")


def test_a_subsample_of_no_rows_is_explained(boosted, coarse):
    with pytest.raises(InputError, match=r"subsample=0\.001 leaves a tree none of 400 rows"):
        boosted(subsample=0.001).fit(*coarse)


def test_without_lightgbm_a_grid_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    assert 'pip install ".[lightgbm]"' in invoke("grid", "--models", "lightgbm", "--jobs", "0", status=2).stderr


def test_without_openmp_lightgbm_says_how_to_get_it(boosted, monkeypatch):
    def fail(name):
        raise OSError("Library not loaded: @rpath/libomp.dylib")

    monkeypatch.setattr(lightgbm, "import_module", fail)
    with pytest.raises(InputError, match="brew install libomp"):
        boosted()
