"""Intervals and tests on simulated errors whose truth is known. benchmarks/calibration.py does this at length."""

import numpy as np
import pytest
from scipy.signal import lfilter

from hbench._pipeline import uncertainty


def persistent(rng, size, rho):
    """AR(1) with unit variance."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=size + 200))[200:]


def overlapping(rng, size, lead):
    """The errors of a forecast some steps ahead: neighbours share all but one of their shocks."""
    return np.convolve(rng.normal(size=size + lead - 1), np.ones(lead), "valid")


@pytest.mark.parametrize(("size", "rho"), [(120, 0.0), (730, 0.8)])
def test_the_bootstrap_interval_covers_the_true_error(size, rho):
    rng, covered = np.random.default_rng(1), []
    for _ in range(200):
        observed, errors = persistent(rng, size, 0.5), persistent(rng, size, rho)
        block = uncertainty.block_length(observed, observed - errors, lead=1)
        draws = np.mean(errors[np.array(list(uncertainty.resamples(size, block)))] ** 2, axis=1)
        low, high = uncertainty.score_interval(draws, size / block)
        covered.append(low <= 1 <= high)
    assert 0.89 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize(("size", "lead", "rho"), [(120, 1, 0.0), (120, 6, 0.0), (730, 7, 0.0), (730, 1, 0.9)])
def test_equally_good_forecasts_are_told_apart_about_one_time_in_twenty(size, lead, rho):
    rng = np.random.default_rng(2)

    def errors():
        return persistent(rng, size, rho) if rho else overlapping(rng, size, lead)

    rejected = [uncertainty.diebold_mariano(errors(), errors(), lead) < 0.05 for _ in range(1500)]
    assert 0.025 <= np.mean(rejected) <= 0.07


def test_a_clearly_better_forecast_is_found_and_an_identical_one_is_not():
    rng = np.random.default_rng(3)
    errors = rng.normal(size=730)
    assert uncertainty.diebold_mariano(0.7 * rng.normal(size=730), errors, 1) < 0.001
    assert uncertainty.diebold_mariano(errors, errors.copy(), 1) == 1


def test_the_conformal_width_is_the_textbook_order_statistic():
    lower, upper = uncertainty.conformal(np.arange(1.0, 20), np.zeros(19), np.array([100.0]))
    assert (lower[0], upper[0]) == (100 - 18, 100 + 18)  # the ceil(0.9 * 20)th smallest of 1..19


def test_too_few_errors_give_no_interval():
    assert np.isnan(uncertainty.conformal(np.ones(8), np.zeros(8), np.zeros(1))).all()


def test_conformal_intervals_cover_low_and_high_flows_alike_and_stay_above_zero():
    rng = np.random.default_rng(4)
    predicted = rng.lognormal(size=20_000)
    observed = predicted * rng.lognormal(sigma=0.6, size=20_000)
    lower, upper = uncertainty.conformal(observed[:5000], predicted[:5000], predicted[5000:])
    inside, high = (
        (lower <= observed[5000:]) & (observed[5000:] <= upper),
        predicted[5000:] > np.quantile(predicted, 0.8),
    )
    assert inside[high].mean() == pytest.approx(0.9, abs=0.025)
    assert inside[~high].mean() == pytest.approx(0.9, abs=0.025)
    assert lower.min() == 0
