"""A record on a regular timeline, as the rest of hbench receives it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from hbench._data.gauge import Gauge
from hbench.contracts import Floats


@dataclass(frozen=True, eq=False)
class Record:
    """A target and its covariates, before any gap is filled.

    Attributes:
        name: The dataset's name, or the file's.
        times: Regular, without a zone, from the first to the last valid value of the target.
        target: The name of the column to forecast.
        values: The target, NaN where missing.
        covariates: The columns that were asked for, on the same times.
        frequency: The step in words, such as ``daily``.
        step: The step as a pandas offset alias, such as ``D``.
        unit: The target's unit, or "" if it is not known.
        split: The dataset's default split.
        source: What was measured, and where.
        credit: Whose data these are.
        available: The columns that could be asked for as covariates.
        empty: The columns that have a heading and no value.
        gauge: Its name, position and area, as far as they are known.
    """

    name: str
    times: pd.DatetimeIndex
    target: str
    values: Floats
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    frequency: str = "daily"
    step: str = "D"
    unit: str = ""
    split: str | None = None
    source: str = ""
    credit: str = ""
    available: tuple[str, ...] = ()
    gauge: Gauge = field(default_factory=Gauge)
    empty: tuple[str, ...] = ()

    def stacked(self) -> Floats:
        """The target and then the covariates, in a new array of shape (1 + covariates, steps)."""
        return np.array([self.values, *self.covariates.values()], dtype=np.float64)

    def when(self, position: int) -> str:
        """The time of a step, in ISO form."""
        return iso(self.times[[position]], self.step)[0]

    def describe(self) -> str:
        """One line on what was read: column, step, period and gaps."""
        first, last = iso(self.times[[0, -1]], self.step)
        unit = f" ({self.unit})" if self.unit and self.unit not in self.target else ""
        absent = np.isnan(self.values)
        edges = np.flatnonzero(np.diff(absent, prepend=False, append=False))
        gaps = edges[1::2] - edges[::2]
        text = f"{self.name}: {self.target}{unit}, {self.frequency}, {first} to {last}, {(~absent).sum():,} values, "
        if len(gaps) > 1:
            text += f"{gaps.sum():,} missing in {len(gaps):,} gaps (longest {gaps.max():,})"
        else:
            text += f"{gaps.sum():,} missing in 1 gap" if len(gaps) else "no gaps"
        covariates = [
            f"{name} ({missing:,} missing)" if (missing := np.isnan(values).sum()) else name
            for name, values in self.covariates.items()
        ]
        return f"{text}; covariates {', '.join(covariates)}" if covariates else text


def iso(times: Any, step: str) -> list[str]:
    """Times in ISO form: dates alone for steps of a day or more."""
    within_day = step.lstrip("0123456789") in ("h", "min", "s")
    stamps = np.asarray(times, dtype="datetime64[s]")
    return np.datetime_as_string(stamps, unit="s" if within_day else "D").tolist()
