"""--by: a record for each station of a long table or a NetCDF file, from one reading of it."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from hbench._data import names, read
from hbench._data.containers import files, formats, netcdf, netcdf_stations
from hbench._data.layouts import columns, dated, plugins, stations
from hbench._data.options import DataOptions
from hbench._data.parsing.numbers import agreed_mark
from hbench._data.record import Record
from hbench._data.tables import frames
from hbench._data.tables.cells import CellTable
from hbench._errors import InputError, UnsettledError
from hbench._text import count

log = logging.getLogger("hbench")

Sheets = dict[str, CellTable]
FindDates = Callable[[Sheets, DataOptions], dated.DatedTable]


@dataclass(eq=False)
class Station:
    """One station's rows.

    Attributes:
        options: With these, the source gives this station's record alone.
        target: The column to forecast, which is the same for all the stations of a source.
    """

    id: str
    options: DataOptions
    sheets: Sheets
    find_dates: FindDates
    target: str | None = None

    @cached_property
    def dated(self) -> dated.DatedTable:
        return self.find_dates(self.sheets, self.options)

    def read(self) -> Record:
        return read.record_from(self.id, self.dated, replace(self.options, target=self.options.target or self.target))


def stations_of(source: Path | pd.Series | pd.DataFrame, options: DataOptions) -> list[Station]:
    """The stations that --where keeps, in the order of the source."""
    find_dates: FindDates = _find_dates
    if not isinstance(source, Path):
        name = "series" if isinstance(source, pd.Series) else "dataframe"
        label, sheets = _split({"": frames.to_table(source, name)}, name, options)
    elif reader := plugins.choose_reader(file := files.unpack(source, options.encoding), options):
        table, time_position = plugins.read_table(reader, file)
        label, sheets = _split({"": table}, file.source, options)

        def find_dates(tables: Sheets, options: DataOptions) -> dated.DatedTable:
            return dated.from_column(tables[""], time_position, options)

        options = replace(options, decimal="point")
    elif netcdf.recognises(file.content):
        label, tables = netcdf_stations.tables(file.content, file.source, options)
        sheets = {station: {"": table} for station, table in tables.items()}
    else:
        headed = dated.rows_of_data(formats.sheets(file, options), file.source, options, file.name)
        label, sheets = _split(headed, file.source, options)
        if options.decimal is None and len(headed) == 1:  # alone, a large river's 6.360 could be 6.36
            options = replace(options, decimal=agreed_mark(*headed.values()))

    other_conditions = [each for each in options.where if not names.matches(each.partition("=")[0].strip(), [label])]
    found = [
        Station(station, replace(options, where=(*other_conditions, f"{label}={station}")), tables, find_dates)
        for station, tables in sheets.items()
    ]
    if options.target is None:
        target = _common_target(found, options)
        for station in found:
            station.target = target
    return found


def _find_dates(tables: Sheets, options: DataOptions) -> dated.DatedTable:
    return dated.from_sheets(tables, next(iter(tables.values())).source, options)


def _split(tables: Sheets, source: str, options: DataOptions) -> tuple[str, dict[str, Sheets]]:
    """The heading of the column of stations, and each station's rows on each sheet."""
    found: dict[str, Sheets] = {}
    label = ""
    for sheet, table in tables.items():
        label, parts = stations.split(table, options)
        for station, rows in parts.items():
            found.setdefault(station, {})[sheet] = rows
    if unnamed := sum(map(len, found.pop("", {}).values())):
        log.warning("%s has %s without a %s, which no dataset gets.", source, count(unnamed, "row"), label)
    if not found:
        raise InputError(f"{source} has no value in the column {label}. Give --by the column that names the stations.")
    return label, found


def _common_target(found: list[Station], options: DataOptions) -> str | None:
    """Chosen once, so that a station without flows is not read for its rainfall."""
    candidates = {}
    for station in found:
        with suppress(InputError):  # the station is reported when it is read
            table, times = station.dated.table, station.dated.times
            candidates[station] = columns.filled_columns(
                table, times, columns.value_columns(table, times, options), options
            )
    if not any(candidates.values()):
        return None
    fullest = max(candidates, key=lambda station: len(candidates[station]))
    table, times = fullest.dated.table, fullest.dated.times
    filled = dict.fromkeys(each.dated.table.labels()[at] for each, found_at in candidates.items() for at in found_at)
    if len(filled) > len(candidates[fullest]):
        raise UnsettledError(
            f"The stations of {table.source} have values in different columns: {', '.join(filled)}. "
            "Name the one to forecast with --target."
        )
    return table.labels()[columns.choose_target(table, times, candidates[fullest], options)]
