"""pandas objects, as tables."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hbench._data import limits
from hbench._data.parsing.dates import iso_times, standard_time
from hbench._data.tables.cells import Cells, CellTable, Stamps


def to_table(data: pd.Series | pd.DataFrame, source: str) -> CellTable:
    """The columns, preceded by the index unless it only numbers the rows."""
    frame = data.to_frame("value" if data.name is None else data.name) if isinstance(data, pd.Series) else data
    limits.check(source, rows=len(frame), columns=frame.shape[1])
    index = frame.index
    numbering = pd.api.types.is_integer_dtype(index.dtype) and index.name is None and not _are_years(index)
    levels = [] if numbering else [index.get_level_values(level) for level in range(index.nlevels)]
    headings = ["" if level.name is None or level.name in frame.columns else level.name for level in levels]
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in [*headings, *frame.columns]]
    series = [*map(pd.Series, levels), *(frame.iloc[:, position] for position in range(frame.shape[1]))]
    lines = np.arange(1, len(frame) + 1)
    widths = np.full(len(frame), len(names))
    return CellTable(source, tuple(map(_column, series)), lines, widths, names=tuple(name.strip() for name in names))


def _are_years(index: pd.Index) -> bool:
    return len(index) > 0 and index.min() >= 1600 and index.max() < 2200


def _column(series: pd.Series) -> Cells:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.start_time
    if pd.api.types.is_datetime64_any_dtype(series.dtype):
        return Cells.of_times(_stamps(pd.DatetimeIndex(series)))
    if series.dtype.kind in "iuf":
        return Cells(_in_one_piece(pa.array(series, from_pandas=True)), series.to_numpy(np.float64, na_value=np.nan))
    if isinstance(series.dtype, pd.CategoricalDtype):
        categories = Cells.of([*(str(each).strip() for each in series.cat.categories), ""])
        return categories.take(series.cat.codes.to_numpy(np.int64) % len(categories))  # a blank has the code -1
    if pd.api.types.infer_dtype(series) == "string":
        texts = _in_one_piece(pa.array(series, from_pandas=True)).cast(pa.string()).fill_null("")
    else:
        absent = series.isna()
        texts = pa.array(
            ["" if blank else str(value) for value, blank in zip(series, absent, strict=True)], pa.string()
        )
    return Cells(pc.utf8_trim_whitespace(texts), stored_times=iso_times(texts))


def _in_one_piece(array: pa.Array | pa.ChunkedArray) -> pa.Array:
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def _stamps(index: pd.DatetimeIndex) -> Stamps:
    if index.tz is None:
        return _rounded_to_seconds(index)
    wall, utc = _rounded_to_seconds(index.tz_localize(None)), _rounded_to_seconds(index.tz_convert(None))
    return standard_time(wall, (wall - utc) / np.timedelta64(1, "s"))


def _rounded_to_seconds(index: pd.DatetimeIndex) -> Stamps:
    ticks, ticks_per_second = index.asi8, np.timedelta64(1, "s") // np.timedelta64(1, index.unit)
    seconds = ticks // ticks_per_second
    if (seconds * ticks_per_second == ticks).all() and not index.hasnans:  # the usual case, and far quicker
        return seconds.view("datetime64[s]")
    return index.round("s").to_numpy("datetime64[s]")
