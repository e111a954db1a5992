"""The forecast that this year is like the others."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

import numpy as np
from annotated_types import Ge, Le
from numpy.typing import NDArray

from hbench.contracts import Floats, Ints, Layout

_Times = NDArray[np.datetime64]

_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def _month(times: _Times) -> Ints:
    return times.astype("datetime64[M]").astype(np.int64) % 12


def _day(times: _Times) -> Ints:
    """The day of a 366-day year, so that a date has the same number in every year."""
    dates = times.astype("datetime64[D]")
    first, last = dates.min().astype("datetime64[M]"), dates.max().astype("datetime64[M]")
    months = np.arange(first, last + 1)  # the calendar is slow, so it is asked once per month
    firsts = months.astype("datetime64[D]").astype(np.int64)
    shift = _DAYS_BEFORE_MONTH[_month(months)] - firsts
    days = dates.astype(np.int64)
    return np.asarray(days + shift[np.searchsorted(firsts, days, side="right") - 1])


def _hour(times: _Times) -> Ints:
    return times.astype("datetime64[h]").astype(np.int64) % 24


def _step_in_days(layout: Layout) -> float:
    if len(layout.times) < 2:
        return np.inf
    return float(np.median(np.diff(layout.times) / np.timedelta64(1, "D") / np.diff(layout.origins)))


def _means(positions: Ints, values: Floats, period: int, reach: int = 0) -> Floats:
    """For each position of a cycle, the mean of the values within ``reach`` of it, or 0 if there are none."""
    near = (np.arange(period)[:, None] + np.arange(-reach, reach + 1)) % period
    totals = np.bincount(positions, weights=values, minlength=period)[near].sum(axis=1)
    counts = np.bincount(positions, minlength=period)[near].sum(axis=1)
    return totals / np.maximum(counts, 1)


@dataclass
class Climatology:
    """Baseline: the mean of the fitted targets at the same time of year.

    The record's step decides what the same time is:

    - a year or more: the overall mean;
    - a month or more: the mean of the calendar month;
    - a day or more: the mean of the dates within `days` of the target's date, in any year;
    - less than a day: the same, plus the mean departure from it at that hour of the day.

    A time of year that the fitted rows do not cover gets the overall mean. Every grid adds this model.

    - `days`: how far the window reaches on either side of a date; 0 turns smoothing off.
    """

    baseline: ClassVar[bool] = True
    raw: ClassVar[bool] = True

    days: Annotated[int, Ge(0), Le(182)] = 15

    def fit(self, x: Floats, y: Floats, layout: Layout | None = None) -> Self:
        self._mean = float(np.mean(y))
        self._by_month, self._by_day, self._by_hour = np.zeros(12), np.zeros(366), np.zeros(24)
        if layout is None:
            return self
        step, times, departures = _step_in_days(layout), layout.times, np.asarray(y) - self._mean
        if step < 28:
            self._by_day = _means(_day(times), departures, 366, self.days)
        elif step < 360:
            self._by_month = _means(_month(times), departures, 12)
        if step < 1:
            self._by_hour = _means(_hour(times), departures - self._by_day[_day(times)], 24)
        return self

    def predict(self, x: Floats, layout: Layout | None = None) -> Floats:
        if layout is None:
            return np.full(len(x), self._mean)
        predicted = np.full(len(layout.times), self._mean)
        for departures, position in ((self._by_month, _month), (self._by_day, _day), (self._by_hour, _hour)):
            if departures.any() and len(predicted):
                predicted += departures[position(layout.times)]
        return predicted
