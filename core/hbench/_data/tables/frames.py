"""pandas objects, as tables."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from hbench._data import limits
from hbench._data.parsing.dates import standard_time
from hbench._data.tables.cells import Cells, CellTable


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
        return _times(series)
    if series.dtype.kind in "iuf":
        stored = series.to_numpy(np.float64, na_value=np.nan)
        texts = pa.array(series, from_pandas=True).cast(pa.string()).fill_null("")
        return Cells(texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts, stored)
    texts = ["" if absent else str(value) for value, absent in zip(series, series.isna(), strict=True)]
    return Cells(pc.utf8_trim_whitespace(pa.array(texts, pa.string())))


def _times(series: pd.Series) -> Cells:
    index = pd.DatetimeIndex(series)
    wall = index.tz_localize(None).round("s").to_numpy("datetime64[s]")
    if index.tz is not None:
        utc = index.tz_convert(None).round("s").to_numpy("datetime64[s]")
        wall = standard_time(wall, (wall - utc) / np.timedelta64(1, "s"))
    return Cells(pa.array(wall, from_pandas=True).cast(pa.string()).fill_null(""))
