"""Each regression against its defining equations or a peer."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge, RidgeCV
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.neural_network import MLPRegressor
from sklearn.svm import SVR
from statsmodels.tsa.ar_model import AutoReg

from hbench import InputError
from hbench_plugins.models import hbench_models

MODELS = hbench_models()


@given(rows=st.integers(1, 30), weight=st.floats(0.1, 1e4), gamma=st.floats(0.01, 10))
def test_lssvr_satisfies_its_linear_system(rows, weight, gamma):
    random = np.random.default_rng(rows)
    x, y = random.uniform(-1, 1, (rows, 3)), random.normal(size=rows)
    model = MODELS["lssvr"](C=weight, gamma=gamma).fit(x, y)
    fitted = rbf_kernel(x, gamma=gamma) @ model.dual_coef_ + model.intercept_
    np.testing.assert_allclose(fitted + model.dual_coef_ / weight, y, atol=1e-8)
    assert model.dual_coef_.sum() == pytest.approx(0, abs=1e-8)
    np.testing.assert_allclose(model.predict(x), fitted, atol=1e-8)


def test_lssvr_holds_only_half_the_kernel_matrix(curved):
    MODELS["lssvr"]().fit(*curved)  # imports are not to be counted
    x = np.random.default_rng(0).uniform(-1, 1, (1000, 3))
    tracemalloc.start()
    try:
        MODELS["lssvr"]().fit(x, x[:, 0])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.6 * 8 * 1000**2


def test_lssvr_refuses_more_rows_than_it_can_hold():
    with pytest.raises(InputError, match="at most 12,000 rows"):
        MODELS["lssvr"]().fit(np.zeros((12_001, 1)), np.zeros(12_001))


def test_lssvr_blames_a_singular_system_on_c():
    with pytest.raises(InputError, match="smaller C"):
        MODELS["lssvr"](C=1e30).fit(np.zeros((5, 1)), np.arange(5.0))


@pytest.mark.parametrize("alpha", [0, 0.01, 5])
def test_elm_solves_its_least_squares_problem(curved, alpha):
    x, y = curved
    model = MODELS["elm"](units=15, alpha=alpha).fit(x, y)
    hidden = 1 / (1 + np.exp(-(x @ model.weights_ + model.biases_)))
    np.testing.assert_allclose(hidden.T @ (y - model.predict(x)), alpha * model.beta_, atol=1e-8)


def test_elm_with_huge_weights_is_rounded_the_same_for_any_number_of_rows(curved):
    x, y = curved
    model = MODELS["elm"](units=200, alpha=0).fit(x, y + np.random.default_rng(0).normal(size=len(y)))
    assert np.abs(model.beta_).max() > 1e6
    for count in (1, 2, 3, 5, 77):
        np.testing.assert_array_equal(model.predict(x[:count]), model.predict(np.asfortranarray(x))[:count])


@pytest.mark.parametrize("name", ["svr", "lssvr", "elm", "mlp", "gbrt", "xgboost"])
def test_a_nonlinear_model_learns_what_a_line_cannot(curved, name):
    x, y = curved
    predicted = MODELS[name]().fit(x[:200], y[:200]).predict(x[200:])
    assert np.mean((predicted - y[200:]) ** 2) < 0.15 * y.var()


def test_xgboost_grows_the_trees_of_the_librarys_own_regressor(curved):
    from xgboost import XGBRegressor

    x, y = curved
    settings = {"n_estimators": 30, "learning_rate": 0.2, "max_depth": 4, "min_child_weight": 3, "subsample": 0.7}
    models = (MODELS["xgboost"](seed=5, **settings), XGBRegressor(random_state=5, n_jobs=1, **settings))
    np.testing.assert_array_equal(*(model.fit(x[:200], y[:200]).predict(x) for model in models))


def test_ar_matches_statsmodels():
    series = np.random.default_rng(0).normal(size=200).cumsum()
    x = np.column_stack([series[2:-1], series[1:-2], series[:-3]])
    np.testing.assert_allclose(MODELS["ar"]().fit(x, series[3:]).predict(x), AutoReg(series, 3).fit().fittedvalues)


def test_ar_finds_a_signal_in_nearly_collinear_lags(curved):
    level, signal = curved[0][:, :2].T
    x = np.column_stack([level, level + 1e-8 * signal])
    np.testing.assert_allclose(MODELS["ar"]().fit(x, signal).predict(x), signal, atol=1e-6)


def test_the_order_of_ar_leaves_out_longer_lags_only(curved, layout_of):
    layout = layout_of(301, channel=[0, 0, -1], lag=[2, 3, 0])
    assert (MODELS["ar"](order=1).fit(*curved, layout).coef_ != 0).tolist() == [True, False, True]


def test_ridge_takes_the_penalty_with_the_lowest_leave_one_out_error():
    random = np.random.default_rng(0)
    x = random.normal(size=(20, 8))
    y = x[:, 0] + random.normal(size=20)
    chosen = MODELS["ridge"]().fit(x, y).alpha_
    errors = [
        np.mean((cross_val_predict(Ridge(chosen * factor), x, y, cv=LeaveOneOut()) - y) ** 2)
        for factor in (10**-0.5, 1, 10**0.5)
    ]
    assert np.argmin(errors) == 1


@pytest.mark.parametrize(("rows", "columns"), [(400, 12), (14, 12), (13, 12), (8, 12)])
@pytest.mark.parametrize("alpha", ["auto", 1e-6])
def test_ridge_agrees_with_scikit_learn_on_nearly_collinear_columns(rows, columns, alpha):
    rng = np.random.default_rng(4)
    x = rng.normal(size=(rows + 20, columns)) * np.logspace(0, -7, columns) @ rng.normal(size=(columns, columns)) + 3
    x[:, 1], x[:, 2] = x[:, 0], 1.0
    y = x @ rng.normal(size=columns) + rng.normal(0, 0.01, len(x))
    peer = RidgeCV(np.logspace(-8, 3, 23), gcv_mode="svd") if alpha == "auto" else Ridge(alpha, solver="svd")
    ours, theirs = (model.fit(x[:rows], y[:rows]).predict(x) for model in (MODELS["ridge"](alpha), peer))
    np.testing.assert_allclose(ours, theirs, atol=1e-7)


def test_ridge_with_a_given_penalty_matches_a_hand_calculation():
    model = MODELS["ridge"](alpha=2).fit(np.array([[-1.0], [1.0]]), np.array([0.0, 4.0]))
    assert model.predict(np.array([[3.0]])) == pytest.approx([2 + 3 * 4 / (2 + 2)])


def test_the_search_space_of_svr_holds_the_optimum_of_the_tsdp_paper():
    optimum = {"C": 200, "epsilon": 0.0486, "gamma": 1 / (2 * 0.1166**2)}
    assert all(value in MODELS["svr"].search_space[key] for key, value in optimum.items())


def test_svr_warns_when_it_stops_short(curved):
    with pytest.warns(RuntimeWarning, match="max_iter=3"):
        MODELS["svr"](max_iter=3).fit(*curved)


@given(
    rows=st.sampled_from([1, 2, 30, 300, 1501]),
    weight=st.floats(0.1, 20),
    epsilon=st.floats(0.001, 0.2),
    gamma=st.sampled_from(["auto", "scale", 0.05, 5.0]),
)
def test_svr_matches_scikit_learn_to_the_solvers_tolerance(rows, weight, epsilon, gamma):
    random = np.random.default_rng(rows)
    x, new = random.uniform(-1, 1, (rows, 3)), random.uniform(-1, 1, (50, 3))
    y = np.sin(2 * x[:, 0]) * x[:, 1] + random.normal(0, 0.1, rows)
    ours, theirs = (model(C=weight, epsilon=epsilon, gamma=gamma).fit(x, y) for model in (MODELS["svr"], SVR))
    np.testing.assert_allclose(ours.predict(new), theirs.predict(new), atol=1e-2)


@pytest.mark.parametrize("solver", ["sgd", "adam", "lbfgs"])
def test_ctrl_c_stops_the_training_of_an_mlp(curved, monkeypatch, solver):
    def interrupt(*args):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPRegressor, "_backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        MODELS["mlp"](solver=solver).fit(*curved)
