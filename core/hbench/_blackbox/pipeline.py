"""Calling someone's function on a record, and putting what it returns on the record's timeline."""

import inspect
import logging
import time
import traceback
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from hbench._data.record import Record, iso
from hbench._errors import InputError
from hbench._text import duration
from hbench.contracts import Floats

log = logging.getLogger("hbench")

_RETURN = "Return pandas.Series(predictions, index=target_times), with times taken from the index of its argument."
_SLOW = 5.0  # seconds


def describe_error(error: BaseException, file: str | None) -> str:
    """The error, and the last line of ``file`` that it passed."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    where = f" ({frames[-1].filename} line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error).strip().rstrip('.')}".removesuffix(": ") + where


class Pipeline:
    """A function from a record to predictions.

    Attributes:
        values: Shape (1 + covariates, steps), NaN where missing.
        calls: How often the function has been called.
        precision: The relative rounding error of the type of number that it returns.
    """

    def __init__(self, function: Callable[..., Any], name: str, record: Record, lead: int) -> None:
        self.function, self.name, self.record, self.lead = function, name, record, lead
        self.values: Floats = np.array([record.values, *record.covariates.values()], dtype=np.float64)
        self.calls = 0
        self.precision = 0.0

    def when(self, position: int) -> str:
        return iso(self.record.times[[position]], self.record.step)[0]

    def predict(self, values: Floats, what: str) -> Floats:
        """A prediction per step of the record, NaN where there is none. ``what`` says how the values were altered."""
        self.calls += 1
        log.info("Call %d: %s.", self.calls, what)
        started = time.perf_counter()
        try:
            result = self.function(self._argument(values), **self._keywords())
        except (Exception, SystemExit) as error:
            file = getattr(getattr(self.function, "__code__", None), "co_filename", None)
            raise InputError(
                f"{self.name} raised {describe_error(error, file)} on the record {what}. {self._way_out(values)}"
            ) from error
        seconds = time.perf_counter() - started
        if self.calls == 1 and seconds > _SLOW:
            log.info("That took %s. Most audits need 4 to 10 calls.", duration(seconds))
        return self._on_timeline(self._series(result))

    def _argument(self, values: Floats) -> pd.Series | pd.DataFrame:
        """A new object for every call, as the function may change it."""
        record = self.record
        index = pd.DatetimeIndex(record.times.to_numpy(copy=True), freq="infer", name=record.times.name)
        if record.covariates:
            return pd.DataFrame(values.T.copy(), index=index, columns=[record.target, *record.covariates])
        return pd.Series(values[0].copy(), index=index, name=record.target)

    def _keywords(self) -> dict[str, int]:
        """The lead, if the function cannot do without it. A default of its own is part of what is audited."""
        try:
            _, *others = inspect.signature(self.function).parameters.values()
        except (TypeError, ValueError):
            return {}
        return {"lead": self.lead} if any(each.name == "lead" and each.default is each.empty for each in others) else {}

    def _way_out(self, values: Floats) -> str:
        if values is not self.values:
            return "It ran on the record as it is: let it accept values outside the record's range too."
        if self.calls > 1:
            return "Its first call worked: let each call start afresh."
        kind = "DataFrame (target first)" if self.record.covariates else "Series"
        missing = int(np.isnan(values).sum())
        gaps = f" Missing values ({missing:,} here) arrive as NaN; ffill() fills them causally." if missing else ""
        return f"Make it run on one argument: a pandas {kind} of {values.shape[1]:,} steps, indexed by time.{gaps}"

    def _series(self, result: Any) -> pd.Series:
        if isinstance(result, pd.DataFrame):
            if result.shape[1] != 1 and list(result.columns).count("predicted") != 1:
                raise InputError(
                    f'{self.name} returned {result.shape[1]} columns. Return one, or name the one to audit "predicted".'
                )
            result = result.iloc[:, 0] if result.shape[1] == 1 else result["predicted"]
        if not isinstance(result, pd.Series):
            kind = "None" if result is None else f"a value of type {type(result).__name__}"
            raise InputError(f"{self.name} returned {kind}, which does not say what times are predicted. {_RETURN}")
        return result

    def _times(self, index: pd.Index) -> pd.DatetimeIndex:
        if isinstance(index, pd.PeriodIndex):
            index = index.to_timestamp()
        elif index.inferred_type in ("date", "datetime", "empty"):
            index = pd.DatetimeIndex(index)
        if not isinstance(index, pd.DatetimeIndex) or index.hasnans:
            raise InputError(f"{self.name} returned predictions that are not all indexed by time. {_RETURN}")
        if index.has_duplicates:
            raise InputError(
                f"{self.name} returned several predictions for {index[index.duplicated()][0]}. Return those of one "
                "lead, and audit each lead by itself."
            )
        return index.tz_localize(None)

    def _on_timeline(self, result: pd.Series) -> Floats:
        times, known = self._times(result.index), self.record.times
        try:
            numbers = result.to_numpy(np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            raise InputError(f"{self.name} returned values that are not single numbers. {_RETURN}") from None
        if str(result.dtype).lower() == "float32":
            self.precision = float(np.finfo(np.float32).eps)
        inside = times <= known[-1]  # a forecast beyond the record is no error, but it is never scored
        positions = known.get_indexer(times[inside])
        if (positions < 0).any():
            raise InputError(
                f"{self.name} returned a prediction for {times[inside][positions < 0][0]}, which is not a time of the "
                f"record ({self.record.frequency} from {self.when(0)}). {_RETURN}"
            )
        predictions = np.full(len(known), np.nan)
        predictions[positions] = numbers[inside]
        return np.where(np.isfinite(predictions), predictions, np.nan)
