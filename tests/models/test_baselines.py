import numpy as np
import pandas as pd
import pytest

from hbench import InputError
from hbench_plugins.models.climatology import Climatology
from hbench_plugins.models.persistence import Persistence


def test_persistence_reads_lag_one_of_its_own_channel(layout_of):
    x = np.arange(8.0).reshape(2, 4)
    layout = layout_of(2, channel=[0, 1, 1, -1], lag=[1, 2, 1, 0], own=1)
    assert Persistence().fit(x, x[:, 0]).predict(x, layout).tolist() == [2, 6]


def test_persistence_without_its_own_past_says_what_to_use(layout_of):
    with pytest.raises(InputError, match="framework sum"):
        Persistence().predict(np.ones((2, 1)), layout_of(2, own=None))


@pytest.fixture
def climate(layout_of):
    def forecast(times, values, asked, origins=None, **params):
        layout = layout_of(len(times) if origins is None else origins, times=times)
        model = Climatology(**params).fit(np.zeros((len(times), 1)), np.asarray(values, dtype=float), layout)
        return model.predict(np.zeros((len(asked), 1)), layout_of(len(asked), times=asked))

    return forecast


@pytest.mark.parametrize("frequency", ["MS", "ME"])
def test_monthly_climatology_is_the_mean_of_the_calendar_month(climate, frequency):
    times = pd.date_range("1965-03-01", periods=100, freq=frequency)
    flow = pd.Series(np.random.default_rng(0).gamma(2, size=100), times)
    expected = flow.groupby(times.month).transform("mean")
    np.testing.assert_allclose(climate(times, flow, times), expected)


def test_the_step_is_found_between_rows_with_holes(climate):
    days = np.arange(0, 360, 40)
    times = np.datetime64("2001-01-01") + days
    assert climate(times, days, ["2002-01-31"], origins=days) == pytest.approx([40])  # 10 February, not January


def test_the_daily_window_wraps_around_the_new_year(climate):
    times = pd.date_range("2001-01-01", "2003-12-31")
    assert climate(times, times.day, ["2010-01-01"], days=1) == pytest.approx([(31 + 1 + 2) / 3])


def test_a_leap_day_does_not_shift_later_dates(climate):
    times = pd.date_range("2003-01-01", "2004-12-31")
    asked = ["2008-02-29", "2008-03-01", "2009-03-01", "2009-12-31"]
    assert climate(times, 100 * times.month + times.day, asked, days=0) == pytest.approx([229, 301, 301, 1231])


def test_hourly_climatology_has_a_daily_cycle(climate):
    times = pd.date_range("2001-01-01", periods=24 * 365, freq="h")
    asked = ["2002-01-15T06", "2002-07-15T18"]
    assert climate(times, 100 * times.month + times.hour, asked, days=5) == pytest.approx([106, 718])


def test_annual_climatology_is_the_overall_mean(climate):
    assert climate(["2000-10-01", "2001-09-30", "2002-10-01"], [1, 2, 6], ["2003-09-30"]) == pytest.approx([3])


@pytest.mark.parametrize("frequency", ["MS", "D", "h"])
def test_an_unseen_time_of_year_gets_the_overall_mean(climate, frequency):
    times = pd.date_range("2001-01-01", periods=3, freq=frequency)
    assert climate(times, [1, 2, 6], ["2001-08-01T12"]) == pytest.approx([3])
