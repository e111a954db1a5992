"""Refuses a yearbook of levels that leaves out repeated whole metres: 45.12, 15, 18 for 45.12, 45.15, 45.18."""

import numpy as np

from hbench._data.tables.cells import CellTable, shown
from hbench._errors import InputError


def check_written_in_full(table: CellTable) -> None:
    """The table has dates in its first column, in their order, and values in its second."""
    dates, cells = table.columns
    is_full = cells.like(r"-?\d+[.,]\d\d?")
    is_short = cells.like(r"\d\d?") & ~cells.among(["0"])
    has_centimetres = cells.like(r"-?\d+[.,]\d\d")
    shortenings = np.flatnonzero(is_full[:-1] & is_short[1:])
    if not len(shortenings) or is_short.sum() < 0.3 * is_full.sum() or has_centimetres.sum() < 0.7 * is_full.sum():
        return
    values = np.full(len(cells), np.nan)
    for row in np.flatnonzero(is_full | is_short):
        values[row] = float(cells[row].replace(",", "."))
    if np.median(np.abs(np.diff(values))[shortenings]) <= 2:
        return  # whole numbers that continue the series
    # Flows may lose their decimals as they grow. Levels are shortened at any height, but never on a month's first day.
    only_large_are_short = values[is_short].min() >= values[is_full].max()
    if only_large_are_short and (is_short & dates.like(r".*-01")).any():
        return
    row = shortenings[0]
    raise InputError(
        f"{table.place(row + 1)}: {shown(cells[row + 1])} follows {shown(cells[row])}, so the table seems to leave out "
        "whole metres that repeat. Write every value in full, with its decimals."
    )
