"""The record's own file, with other values in it.

Which cell holds which value is found by experiment, so it works for any layout that the reader knows: each number of
a column is replaced by a marker of its own, the file is read again, and the markers turn up at their times.
"""

import logging
import tempfile
from collections.abc import Iterator, Set
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path

import numpy as np

from hbench._blackbox.program.cells import Cell, open_cells
from hbench._blackbox.program.output_dates import steps_of
from hbench._data.load import load
from hbench._data.options import DataOptions
from hbench._data.record import Record
from hbench._errors import InputError
from hbench._grouping import grouped
from hbench.contracts import Floats

_MOST_HEADER_CELLS = 3  # a number in a heading, such as a day of the month, can equal one of the values

Place = tuple[int, int]  # a series, and a step of the record before it is resampled


@contextmanager
def _without_messages() -> Iterator[None]:
    def drop(message: logging.LogRecord) -> bool:
        return False

    log = logging.getLogger("hbench")
    log.addFilter(drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


@dataclass(frozen=True)
class _Style:
    """How a series' numbers are written. A program may well take a column of whole numbers for integers."""

    decimals: int | None
    mark: str

    def spell(self, value: float, width: int) -> str:
        if self.decimals is None:
            return (f"{value:.{max(width - 7, 0)}e}" if width else repr(value)).replace(".", self.mark)
        unit = 10.0**-self.decimals
        value = max(value, unit) if value > 0 else value  # a positive value must not round to zero
        if width:
            digits = width - (self.decimals + 1 if self.decimals else 0)
            value = min(max(value, unit - 10.0 ** (digits - 1)), 10.0**digits - unit)
        return f"{value:z.{self.decimals}f}".replace(".", self.mark)


class RecordFile:
    def __init__(self, path: Path, options: DataOptions, record: Record) -> None:
        self.path, self.content = path, path.read_bytes()
        self._options = replace(options, resample=None)
        self._sums = bool(options.resample) and options.aggregate == "sum"
        self._values = record.stacked()
        document = open_cells(self.content)
        if document is None:
            raise self._not_rewritable()
        self._document = document
        with _without_messages():
            self._raw = load(path, self._options) if options.resample else record
            self._places = self._locate()
        self._step_of = steps_of(self._raw.times, record)  # these differ if the record is resampled
        self._styles = {series: self._style(cells) for series, cells in grouped(self._places, self._series_of).items()}

    def _not_rewritable(self) -> InputError:
        return InputError(
            f"The values in {self.path.name} cannot be rewritten. --run needs a text file whose numbers stand apart, "
            "or an xlsx workbook. Save the record as one of those, and let the program read that."
        )

    def _series_of(self, cell: Cell) -> int:
        return self._places[cell][0]

    def _style(self, cells: list[Cell]) -> _Style:
        decimals = [cell.decimals for cell in cells if cell.decimals is not None]
        return _Style(max(decimals) if len(decimals) == len(cells) else None, self._mark(cells))

    def _mark(self, cells: list[Cell]) -> str:
        return next((cell.mark for cell in cells if cell.mark), "," if self._options.decimal == "comma" else ".")

    def _locate(self) -> dict[Cell, Place]:
        columns = self._raw.stacked()
        known, wanted = set(columns[np.isfinite(columns)].tolist()), int(np.isfinite(columns).sum())
        for cells in self._document.ways_to_read(known):
            places: dict[Cell, Place] = {}
            mark = self._mark(cells)
            for column in sorted(grouped(cells, lambda cell: cell.column).values(), key=len, reverse=True):
                attempts = (self._trace(column[header:], mark, known) for header in range(_MOST_HEADER_CELLS + 1))
                places |= next((found for found in attempts if found is not None), {})
                if len(set(places.values())) == wanted:
                    return places
        raise self._not_rewritable()

    def _trace(self, cells: list[Cell], mark: str, known: Set[float]) -> dict[Cell, Place] | None:
        """Where these cells turn up in the record, or None if the file no longer reads as before without them."""
        unused = list(islice((each for each in count(10.5) if each not in known), len(cells)))
        cell_of = dict(zip(np.random.default_rng(0).permutation(unused).tolist(), cells, strict=True))
        content = self._document.with_numbers({cell: str(each).replace(".", mark) for each, cell in cell_of.items()})
        readings = [self._read(content, self._options)]
        if readings[0] is None:  # a time that stands twice with one value now has two
            readings = [self._read(content, replace(self._options, duplicates=keep)) for keep in ("first", "last")]
        places = {}
        for reading in readings:
            if reading is None:
                return None
            for series, step in np.argwhere(np.isfinite(reading) & (reading != self._raw.stacked())).tolist():
                if reading[series, step] not in cell_of:
                    return None
                places[cell_of[reading[series, step]]] = series, step
        return places

    def _read(self, content: bytes, options: DataOptions) -> Floats | None:
        with tempfile.TemporaryDirectory() as folder:
            (marked := Path(folder, self.path.name)).write_bytes(content)
            try:
                record = load(marked, options)
            except InputError:
                return None
        same_columns = [record.target, *record.covariates] == [self._raw.target, *self._raw.covariates]
        return record.stacked() if same_columns and record.times.equals(self._raw.times) else None

    @property
    def newest_first(self) -> bool:
        in_file_order = sorted(self._places, key=lambda cell: (cell.part, cell.start))
        steps = [self._places[cell][1] for cell in in_file_order if self._series_of(cell) == 0]
        return steps[0] > steps[-1]

    def with_values(self, values: Floats) -> bytes:
        """The file with these values in place of the record's. All cells of a resampled step get an equal share."""
        changed = np.isfinite(values) & (values != self._values)
        cells_per_step = np.bincount(self._step_of[self._step_of >= 0]) if self._sums else np.ones(values.shape[1])
        numbers = {}
        for cell, (series, raw_step) in self._places.items():
            step = self._step_of[raw_step]
            if 0 <= step < values.shape[1] and changed[series, step]:
                value = float(values[series, step] / cells_per_step[step])
                numbers[cell] = self._styles[series].spell(value, cell.width)
        return self._document.with_numbers(numbers) if numbers else self.content
