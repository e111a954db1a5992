import math

import numpy as np
import pytest
from scipy.stats import norm

from hbench._pipeline.scores.bootstrap import BlockResamples
from hbench.contracts import Quantiles
from hbench_plugins.metrics.probabilistic import CRPS, Coverage, Width

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LEVELS = np.arange(1, 20) / 20


def forecast(seed=0, size=60):
    rng = np.random.default_rng(seed)
    values = np.sort(rng.lognormal(2, 1, (size, 19)))
    return rng.lognormal(2, 1, size), values[:, 9], Quantiles(LEVELS, values)


@pytest.mark.parametrize("seed", range(3))
def test_crps_matches_scoringrules(seed):
    scoringrules = pytest.importorskip("scoringrules")
    observed, predicted, quantiles = forecast(seed)
    expected = scoringrules.crps_quantile(observed, quantiles.values, LEVELS, backend="numpy").mean()
    assert CRPS()(observed, predicted, quantiles) == pytest.approx(expected, rel=1e-12)


def test_the_crps_of_a_single_value_is_its_absolute_error():
    observed, predicted, _ = forecast()
    certain = Quantiles(LEVELS, np.repeat(predicted[:, None], 19, axis=1))
    assert CRPS()(observed, predicted, certain) == pytest.approx(np.abs(observed - predicted).mean())


def test_a_true_normal_forecast_scores_as_theory_says():
    observed = norm.ppf((np.arange(2000) + 0.5) / 2000)
    normal = (observed, np.zeros(2000), Quantiles(LEVELS, np.tile(norm.ppf(LEVELS), (2000, 1))))
    assert CRPS()(*normal) == pytest.approx(1.05 / math.sqrt(math.pi), rel=0.003)
    assert [Coverage(level)(*normal) for level in (10, 50, 90)] == pytest.approx([0.1, 0.5, 0.9])
    assert [Width(level)(*normal) for level in (50, 90)] == pytest.approx([2 * 0.67449, 2 * 1.64485], rel=1e-5)


def test_an_observation_on_an_end_of_the_interval_is_covered():
    quantiles = Quantiles(LEVELS, np.tile(np.arange(19.0), (4, 1)))
    assert Coverage()(np.array([0, 18, -0.1, 5]), np.zeros(4), quantiles) == 0.75


@pytest.mark.parametrize("metric", [CRPS(), Coverage(), Width(50)])
def test_resamples_are_scored_at_once_as_they_are_one_by_one(metric):
    (observed, predicted, quantiles), resamples = forecast(), BlockResamples.draw(60, 7)
    drawn = map(resamples.rows, range(len(resamples)))
    expected = [metric(observed[rows], predicted[rows], Quantiles(LEVELS, quantiles.values[rows])) for rows in drawn]
    np.testing.assert_allclose(metric.resampled(observed, predicted, resamples, quantiles=quantiles), expected)


@pytest.mark.parametrize("metric", [CRPS(), Coverage(), Width()])
def test_no_samples_or_a_missing_quantile_give_nan(metric):
    observed, predicted, quantiles = forecast()
    quantiles.values[3] = math.nan
    assert math.isnan(metric(observed, predicted, quantiles))
    assert math.isnan(metric(*forecast(size=0)))


def test_keys_carry_the_level():
    assert [Coverage().key, Coverage(50).key, Width().key] == ["coverage90", "coverage50", "width90"]


@pytest.mark.parametrize("level", [95, 0.9, 0])
def test_a_level_whose_ends_are_no_quantiles_is_refused(level):
    with pytest.raises(ValueError, match="10, 20 and so on to 90"):
        Width(level)
