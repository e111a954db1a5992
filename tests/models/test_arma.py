import numpy as np
import pytest
from scipy.signal import butter, lfilter
from statsmodels.tsa.arima.model import ARIMA

from hbench import InputError
from hbench.contracts import Layout
from hbench_plugins.models.arma import ARMA

pytestmark = pytest.mark.filterwarnings("error")

AR, MA = [1.2, -0.5], [0.6]


def simulate(count, ar=AR, ma=MA):
    noise = np.random.default_rng(0).normal(size=count + 200)
    return 50 + lfilter([1, *ma], [1, *np.negative(ar)], noise)[200:]


def fit(series, layout=None, **params):
    return ARMA(**params).fit(series[:, None], np.roll(series, -1), layout)


def test_known_coefficients_and_their_order_are_recovered():
    model = fit(simulate(5000), max_p=3, max_q=1)
    assert model.learned_ == {"p": 2, "q": 1}
    np.testing.assert_allclose([*model.ar_, *model.ma_], AR + MA, atol=0.04)


def test_a_pure_moving_average_is_recovered():
    np.testing.assert_allclose(fit(simulate(4000, [], [0.8, 0.4]), p=0, q=2).ma_, [0.8, 0.4], atol=0.04)


def test_the_estimate_agrees_with_the_exact_likelihood_of_statsmodels():
    series = simulate(1500)
    model, peer = fit(series, p=2, q=1), ARIMA(series, order=(2, 0, 1)).fit()
    np.testing.assert_allclose([*model.ar_, *model.ma_], peer.params[1:4], atol=0.01)


def test_the_rows_of_a_shuffled_fold_get_the_exact_likelihood(layout_of):
    series = np.where(np.random.default_rng(1).random(1000) > 0.2, simulate(1000), np.nan)
    kept = np.flatnonzero(np.isfinite(series))
    model, peer = fit(series[kept], layout_of(kept), p=2, q=1), ARIMA(series, order=(2, 0, 1)).fit()
    np.testing.assert_allclose([*model.ar_, *model.ma_], peer.params[1:4], atol=0.005)


@pytest.mark.parametrize("lead", [1, 4])
def test_forecasts_across_a_gap_match_statsmodels(layout_of, lead):
    series = simulate(400)
    series[200:206] = np.nan
    kept = np.flatnonzero(np.isfinite(series))
    layout = layout_of(kept + 30, lead=lead)
    model = fit(series[kept], layout, p=2, q=1)
    predicted = model.predict(series[kept, None], layout)
    for row in (3, 199, 200, 201, 393):
        peer = ARIMA(series[: kept[row] + 1], order=(2, 0, 1)).filter([np.nanmean(series), *model.ar_, *model.ma_, 1])
        assert predicted[row] == pytest.approx(peer.forecast(lead)[-1], abs=1e-6)


def test_the_learned_order_gives_the_same_model_without_a_search():
    series = simulate(2000)
    searched = fit(series, max_p=4, max_q=2)
    again = fit(series, **searched.learned_)
    np.testing.assert_allclose(again.predict(series[:, None])[20:], searched.predict(series[:, None])[20:], atol=0.1)


STEPS = np.arange(1200.0)
SMOOTH = {
    "narrow band": lfilter(*butter(4, 0.02), np.random.default_rng(0).normal(size=1200)),
    "sine": np.sin(STEPS / 40),
    "line": STEPS,
    "cubic": (STEPS / 600 - 1) ** 3,
}


@pytest.mark.parametrize("shape", SMOOTH)
@pytest.mark.parametrize("gap", [0, 150])
def test_a_very_smooth_series_is_forecast_far_better_than_by_persistence(shape, gap, layout_of):
    kept = np.r_[:400, 400 + gap : 1200]
    series = SMOOTH[shape][kept]
    model = fit(series[:-200], layout_of(kept[:-200]))
    errors = model.predict(series[:, None], layout_of(kept))[:-1] - series[1:]
    assert errors[-200:].std() < 0.05 * np.abs(np.diff(series[-200:])).mean()
    assert np.abs(errors[np.diff(kept) == 1]).max() < series.std()  # at the start and after the gap too


def test_growth_is_not_extrapolated_explosively():
    assert fit(1.05 ** np.arange(100), p=1, q=0).ar_ == pytest.approx([1])


def test_an_order_too_high_for_the_series_is_refused():
    with pytest.raises(InputError, match="Lower p or q"):
        fit(simulate(20), p=10, q=2)


def test_older_lags_fill_the_hole_before_a_row():
    series = np.random.default_rng(0).normal(size=400).cumsum()
    origins = np.arange(2, 400)
    x = np.column_stack([series[origins - back] for back in range(3)])

    def layout(rows):
        zeros = np.zeros(3, dtype=int)
        return Layout(zeros, np.arange(1, 4), zeros, 0, 3, origins[rows], origins[rows].astype("datetime64[D]"))

    every, holed = np.arange(398), np.delete(np.arange(398), [395, 396])
    model = ARMA(p=2, q=1).fit(x, x[:, 0], layout(every))
    assert model.predict(x[holed], layout(holed))[-1] == model.predict(x, layout(every))[-1]
