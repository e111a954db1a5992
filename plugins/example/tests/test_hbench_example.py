import numpy as np
import pytest
from hbench_example import STL, Optuna, random_forest

from hbench.contracts import Real
from hbench.testing import check_plugin


@pytest.mark.parametrize(("factory", "kind"), [(STL, "decomposer"), (random_forest, "model"), (Optuna, "tuner")])
def test_each_plugin_keeps_its_contract(factory, kind):
    check_plugin(factory, kind)


def test_stl_parts_a_line_from_a_wave():
    steps = np.arange(120)
    line, wave = 5 + 0.1 * steps, np.sin(2 * np.pi * steps / 12)
    np.testing.assert_allclose(STL().decompose(line + wave), [line, wave, np.zeros(120)], atol=1e-6)


def test_optuna_closes_in_on_a_minimum():
    losses = []

    def objective(point):
        losses.append(abs(point["x"] - 3))
        return losses[-1]

    Optuna().minimize(objective, {"x": Real(-10, 10)}, budget=100, seed=0)
    assert np.median(losses) < 5 / 2  # half of all random points would miss by more than 5
