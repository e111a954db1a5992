"""Scoring all the resamples of a bootstrap at once gives what scoring each of them gives."""

import numpy as np
import pytest

from hbench._pipeline.scores import bootstrap
from hbench._pipeline.scores.bootstrap import BlockResamples
from hbench._pipeline.scores.scoring import Scorer
from hbench_plugins.metrics import hbench_metrics

pytestmark = pytest.mark.filterwarnings("error")

# Those that score quantiles are in test_probabilistic.py.
METRICS = {name: each for name, each in hbench_metrics().items() if name not in ("coverage", "crps", "width")}


def forecast(river, size=203):
    """The rows observed, predicted and last."""
    rng = np.random.default_rng(3)
    observed = {
        "tied": np.ceil(rng.lognormal(1, 0.6, size)),
        "lake": 4e5 + rng.normal(0, 0.1, size),
        "below the datum": rng.normal(-3, 1, size),
        "one flood": np.where(np.arange(size) // 3 == 20, 1e6, 0.0),
        "dry": np.zeros(size),
    }[river]
    return np.array([observed, observed + rng.normal(0, 0.3, size), np.roll(observed, 1)])


def one_by_one(scorer, test, resamples):
    return [scorer(*test[:, resamples.rows(each)]) for each in range(len(resamples))]


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(bootstrap, "RESAMPLES", 40)


@pytest.mark.parametrize(("size", "block"), [(2, 1), (24, 3), (25, 3), (203, 25)])
def test_resamples_are_blocks_that_wrap_around_the_end(size, block):
    resamples, values = BlockResamples.draw(size, block), np.random.default_rng(0).lognormal(0, 9, size)
    by_hand = np.array(
        [[values[(start + step) % size] for start in row for step in range(block)][:size] for row in resamples.starts]
    )
    np.testing.assert_array_equal(resamples.take(values), by_hand)
    np.testing.assert_array_equal(values[resamples.rows(7)], by_hand[7])
    np.testing.assert_allclose(resamples.mean(values), by_hand.mean(axis=1), rtol=1e-13)


@pytest.mark.parametrize("name", METRICS)
@pytest.mark.parametrize("river", ["tied", "lake", "below the datum", "one flood", "dry"])
def test_every_metric_scores_resamples_at_once_as_it_does_one_by_one(name, river):
    scorer, test, resamples = Scorer(METRICS[name]()), forecast(river), BlockResamples.draw(203, 9)
    expected, at_once = np.array(one_by_one(scorer, test, resamples)), scorer.at_once(test, resamples)
    given = np.isfinite(at_once)
    assert given.all() or river in ("one flood", "dry") or (name, river) == ("flv", "below the datum")
    np.testing.assert_allclose(at_once[given], expected[given], rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(scorer.of_resamples(test, resamples), expected, rtol=1e-7, atol=1e-12)


def test_a_long_record_is_resampled_in_groups_with_the_same_scores(monkeypatch):
    scorer, test, resamples = Scorer(METRICS["ppts"]()), forecast("tied"), BlockResamples.draw(203, 9)
    monkeypatch.setattr(bootstrap, "_MOST_VALUES", 1000)
    assert len(resamples.groups()) == 9
    np.testing.assert_allclose(scorer.of_resamples(test, resamples), one_by_one(scorer, test, resamples))


class LogNSE(METRICS["nse"]):
    def __call__(self, observed, predicted):
        return super().__call__(np.log(observed), np.log(np.abs(predicted)))


@pytest.mark.parametrize("metric", [LogNSE(), lambda observed, predicted: np.median(observed - predicted)])
def test_a_metric_without_a_shortcut_of_its_own_is_called_for_each_resample(metric):
    scorer, test, resamples = Scorer(metric), forecast("tied"), BlockResamples.draw(203, 9)
    np.testing.assert_allclose(scorer.of_resamples(test, resamples), one_by_one(scorer, test, resamples))
