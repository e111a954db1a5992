"""What holds for all the built-in models."""

import inspect
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from hbench._plugins.parameters import parameters
from hbench_plugins.models import hbench_models

pytestmark = pytest.mark.filterwarnings("error")

ALL_MODELS = hbench_models()
MODELS = {name: factory for name, factory in ALL_MODELS.items() if not hasattr(factory, "simulate")}  # of a table
BASELINES = {"persistence", "climatology"}
LIBRARIES_OF_EXTRAS = {"gru": "torch", "lstm": "torch", "tcn": "torch", "lightgbm": "lightgbm"}
QUICK = {"epochs": 8, "n_estimators": 200, "max_p": 3, "max_q": 1}


def build(name, **params):
    factory = MODELS[name]
    if name in LIBRARIES_OF_EXTRAS and not find_spec(LIBRARIES_OF_EXTRAS[name]):
        pytest.skip(f"{LIBRARIES_OF_EXTRAS[name]} is not installed")
    return factory(**{key: value for key, value in QUICK.items() if key in parameters(factory)} | params)


def lags_of(series):
    windows = sliding_window_view(series, 5)
    x, y = windows[:, -2::-1].copy(), windows[:, -1].copy()
    x.flags.writeable = y.flags.writeable = False
    return x, y


def wave(count=300):
    noise = np.random.default_rng(1).normal(0, 0.02, count)
    return lags_of(0.8 * np.sin(np.arange(count) / 3) + noise)


@pytest.mark.parametrize("name", sorted(MODELS.keys() - BASELINES))
def test_a_model_forecasts_a_noisy_wave(name):
    x, y = wave()
    predicted = build(name).fit(x[:220], y[:220]).predict(x)
    assert np.mean((predicted - y)[220:] ** 2) < 0.07 * y.var()  # persistence leaves 0.11


@pytest.mark.parametrize("name", MODELS)
def test_a_prediction_is_repeatable_and_ignores_later_rows(name, layout_of):
    x, y = wave()

    def call(method, count, *arrays):
        layout = layout_of(count, channel=[0] * 4, lag=[1, 2, 3, 4])
        extra = {"layout": layout} if "layout" in inspect.signature(method).parameters else {}
        return method(*(array[:count] for array in arrays), **extra)

    first, second = (call(build(name).fit, 200, x, y) for _ in range(2))
    whole = call(first.predict, len(x), x)
    assert whole.shape == y.shape
    for count in (1, 7, 201, 250):
        np.testing.assert_allclose(call(second.predict, count, x), whole[:count], rtol=0, atol=1e-12)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("level", [0.0, 0.3])
def test_a_constant_series_is_forecast_as_that_constant(name, level):
    x, y = lags_of(np.full(400, level))
    np.testing.assert_allclose(build(name).fit(x, y).predict(x), level, atol=0.03)


@pytest.mark.parametrize("name", MODELS)
def test_a_handful_of_rows_gives_finite_forecasts(name):
    x, y = wave()
    assert np.isfinite(build(name).fit(x[:4], y[:4]).predict(x)).all()


@pytest.mark.parametrize("name", sorted(MODELS.keys() - BASELINES))
@pytest.mark.parametrize("corner", [0, 1])
def test_the_corners_of_a_search_space_are_valid_and_can_be_fitted(name, corner):
    point = {key: dimension.from_unit(corner) for key, dimension in MODELS[name].search_space.items()}
    assert point == {key: parameters(MODELS[name])[key].parse(str(value)) for key, value in point.items()}
    x, y = wave(80)
    assert np.isfinite(build(name, **point).fit(x, y).predict(x)).all()


@pytest.mark.parametrize(
    ("name", "params"),
    [
        *((name, {}) for name in ("elm", "forest", "gru", "mlp", "tcn")),
        ("gbrt", {"max_features": 0.5}),
        ("lightgbm", {"subsample": 0.8, "min_child_samples": 5}),
        ("lightgbm", {"colsample_bytree": 0.5}),
        ("xgboost", {"subsample": 0.5}),
    ],
)
def test_another_seed_gives_another_fit(name, params):
    x, y = wave(80)
    first, second = (build(name, seed=seed, **params).fit(x, y).predict(x) for seed in (0, 1))
    assert np.abs(first - second).max() > 1e-6


@pytest.mark.parametrize("name", ALL_MODELS)
def test_help_explains_every_parameter(name):
    factory = ALL_MODELS[name]
    assert [key for key in parameters(factory) if f"`{key}`" not in inspect.getdoc(factory)] == []


def test_only_the_baselines_are_added_to_every_grid():
    assert {name for name, factory in MODELS.items() if getattr(factory, "baseline", False)} == BASELINES


def test_listing_models_and_selectors_imports_no_heavy_library():
    code = "import sys, hbench_plugins.models, hbench_plugins.selectors; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8", check=True).stdout
    assert not {"lightgbm", "pandas", "scipy", "sklearn", "statsmodels", "torch", "xgboost"} & set(loaded.split())
