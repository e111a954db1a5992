import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression import linear_model

import hbench
from support import flow


@pytest.fixture
def continued(register):
    """What the inner decomposer is given."""
    seen = []

    class Watcher:
        def decompose(self, values):
            seen.append(values)
            return values[None]

    register(decomposer={"watcher": Watcher})

    def run(values, settings):
        np.testing.assert_array_equal(hbench.decompose(values, f"extended:inner=watcher:{settings}"), [values])
        return seen[-1]

    return run


def test_a_mirror_repeats_the_span_backwards(continued):
    assert continued([1, 2, 4], "method=mirror:steps=5").tolist() == [1, 2, 4, 4, 2, 1, 1, 2]


@pytest.mark.parametrize("order", [1, 3, 12])
def test_the_forecast_is_that_of_statsmodels_burg(continued, order):
    values = flow(150).to_numpy()
    weights, expected = linear_model.burg(values, order)[0], list(values - values.mean())
    for _ in range(10):
        expected.append(weights @ expected[: -order - 1 : -1])
    np.testing.assert_allclose(continued(values, f"order={order}:steps=10"), values.mean() + expected, rtol=1e-9)


def test_a_forecast_mends_the_end_of_a_steady_wave():
    steps = np.arange(300)
    values = np.sin(steps / 9) + 0.5 * np.sin(steps * 1.1)
    truth = hbench.decompose(values, "vmd:k=2")[:, 199]
    plain, extended = (
        hbench.decompose(values[:200], spec)[:, -1] for spec in ("vmd:k=2", "extended:inner.k=2:steps=100")
    )
    assert np.abs(extended - truth).max() < np.abs(plain - truth).max() / 10


@given(st.lists(st.sampled_from([0.0, 0.1, 1e6]), min_size=25, max_size=60), st.booleans())
def test_dry_spells_and_spikes_give_components_that_add_up(values, ramp):
    values = np.sort(values) if ramp else np.array(values)
    np.testing.assert_allclose(hbench.decompose(values, "extended:inner=ewt").sum(axis=0), values, atol=1e-5)
