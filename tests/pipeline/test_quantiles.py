"""Forecasts with quantiles: a model's own, and those from errors on dev."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm

from hbench._pipeline.scores.quantiles import LEVELS, from_errors
from support import flow, outcome, rows

pytestmark = pytest.mark.usefixtures("shared_cache")

GRID = ["grid", "--datasets", "flow.csv", "--decomposers", "none", "--jobs", 0]


@dataclass
class Normal:
    """Persistence, with normal errors."""

    spread: float = 1.0
    peek: bool = False
    raw = True

    def fit(self, x, y):
        pass

    def predict(self, x):
        return x[:, 0] + self.spread / 100

    def predict_quantiles(self, x, levels):
        centre = np.roll(x[:, 0], -1) if self.peek else x[:, 0]
        return centre[:, None] + self.spread * norm.ppf(levels)


@pytest.fixture(autouse=True)
def normal(register):
    register(model={"normal": Normal})
    flow(300).to_csv("flow.csv")


def test_quantiles_from_normal_errors_are_those_of_the_normal():
    predicted = np.linspace(100, 200, 50_000)
    observed = predicted + np.random.default_rng(0).normal(0, 2, len(predicted))
    assert from_errors(observed, predicted, np.array([150.0]))[0] == pytest.approx(norm.ppf(LEVELS, 150, 2), abs=0.08)
    assert from_errors(observed[:5], predicted[:5], np.array([150.0])) is None


def test_a_models_own_quantiles_are_scored_stored_and_forecast():
    (row,) = [row for row in rows(*GRID, "--models", "normal:spread=2") if row["role"] == "plain"]
    changes = np.diff(flow(300).to_numpy())[-60:]
    assert row["coverage"] == pytest.approx(np.mean(np.abs(changes) <= 2 * norm.ppf(0.95)))

    (again,) = [
        row for row in rows(*GRID, "--models", "normal:spread=2", "--metrics", "crps,width") if row["role"] == "plain"
    ]
    misses = changes[:, None] - 2 * norm.ppf(LEVELS)
    assert again["reused"]
    assert again["metrics"]["crps"] == pytest.approx(
        2 * np.maximum(LEVELS * misses, (LEVELS - 1) * misses).mean(), rel=1e-5
    )
    assert again["metrics"]["width90"] == pytest.approx(4 * norm.ppf(0.95), rel=1e-5)

    (forecast,) = rows("forecast", row["run_id"], "--level", 0.5)
    assert forecast["upper"] == pytest.approx(flow(300).iloc[-1] + 2 * norm.ppf(0.75))


def test_any_other_model_is_scored_on_the_intervals_that_its_coverage_counts():
    for row in rows(*GRID, "--models", "ridge", "--metrics", "crps,coverage"):
        low, high = row["intervals"]["crps"]
        assert 0 < low < row["metrics"]["crps"] < high
        assert row["metrics"]["coverage90"] == pytest.approx(row["coverage"])
        assert row["dev_metrics"]["crps"] is None


def test_an_average_has_the_mean_of_its_members_own_quantiles():
    found = rows(*GRID, "--models", "normal:spread=1,normal:spread=3,ridge", "--average", 3, "--metrics", "width")
    (average,) = [row for row in found if row["role"] == "average"]
    assert average["metrics"]["width90"] == pytest.approx(4 * norm.ppf(0.95), rel=1e-5)


def test_quantiles_that_read_later_rows_are_found_out():
    assert outcome(decomposers="none", models="normal:peek=true").verdict.audit == "leaks-inputs"
