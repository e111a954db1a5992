from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from hbench.contracts import Layout
from hbench_plugins.models._perceptron import Perceptron
from hbench_plugins.models.flownet import FlowNet

SMALL = {"members": 1, "quantile_members": 2, "units": 16, "steps": 600, "decay": 0.05}


def table(rows, seed, gauge=None):
    """The next flow is 0.8 of the latest times a log-normal factor, plus half the rain."""
    generator = np.random.default_rng(seed)
    x = np.column_stack([generator.uniform(2, 10, rows), np.maximum(generator.normal(0, 3, rows), 0)])
    y = 0.8 * x[:, 0] * np.exp(generator.normal(0, 0.1, rows)) + 0.5 * x[:, 1]
    two, days = np.arange(2), np.arange(rows)
    return x, y, Layout(two, np.ones(2, int), 0 * two, 0, 1, days, np.datetime64("1980-01-01") + days, two, gauge)


def test_backpropagation_gives_the_slopes_of_finite_differences():
    generator = np.random.default_rng(0)
    network = Perceptron([3, 5, 4, 2], 2, generator)
    network.values = generator.normal(size=len(network.values))  # in double precision
    x, gauge, weights = generator.normal(size=(7, 3)), np.arange(7) % 2, generator.normal(size=(7, 2))
    found = network.slopes(network.activations(x, gauge), gauge, weights)

    def loss(values):
        network.values = values
        return (network.activations(x, gauge)[-1] * weights).sum()

    start = network.values
    expected = [(loss(start + step) - loss(start - step)) / 2e-6 for step in 1e-6 * np.eye(len(start))]
    assert found == pytest.approx(expected, rel=1e-4, abs=1e-6)


def test_it_learns_the_mean_and_the_quantiles_of_a_known_river():
    model = FlowNet(**SMALL).fit(*table(6000, 0))
    x, y, layout = table(3000, 1)
    assert np.abs(model.predict(x, layout) - (0.8 * np.exp(0.005) * x[:, 0] + 0.5 * x[:, 1])).mean() < 0.12
    levels = np.array([0.05, 0.3, 0.95])
    quantiles = model.predict_quantiles(x, levels, layout)
    assert (y[:, None] < quantiles).mean(axis=0) == pytest.approx(levels, abs=0.025)
    true = 0.8 * x[:, :1] * np.exp(0.1 * norm.ppf(levels)) + 0.5 * x[:, 1:]
    assert np.abs(quantiles - true).mean() < 0.3


def test_it_tells_gauges_apart_by_their_number_alone():
    gauge = np.arange(3000) // 1500
    x, y, layout = table(3000, 0, gauge)
    model = FlowNet(**SMALL).fit(x, y + 2 * gauge, layout)
    first, second = (model.predict(x, replace(layout, gauge=np.full(3000, number))) for number in (0, 1))
    assert (second - first).mean() == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("shift", [0, 395, -400])
def test_flows_stay_above_zero_and_a_level_may_lie_anywhere(shift):
    x, y, layout = table(500, 0)
    x[:, 0], y = np.maximum(x[:, 0] - 5, 0) + shift, np.maximum(y - 5, 0) + shift
    model = FlowNet(**SMALL).fit(x, y, layout)
    assert np.abs(model.predict(x, layout) - y).mean() < 0.4
    assert model.predict_quantiles(x, np.array([0.001]), layout).min() >= (0 if shift == 0 else shift - 30)
