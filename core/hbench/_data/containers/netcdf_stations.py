"""A NetCDF file of several stations, as a table for each."""

import logging
import shlex
from dataclasses import replace
from typing import Any

import numpy as np

from hbench._data import limits, names, vocabulary
from hbench._data.containers import netcdf
from hbench._data.gauge import is_fact
from hbench._data.layouts import stations
from hbench._data.options import DataOptions
from hbench._data.tables.cells import Cells, CellTable
from hbench._errors import InputError, UnsettledError, suggest

log = logging.getLogger("hbench")

_STATION_WORDS = {"station", "stn", "gauge", "gage", "site"}


def tables(content: bytes, source: str, options: DataOptions) -> tuple[str, dict[str, CellTable]]:
    """The name of the variable that holds the stations' ids, and the table of each station that --where keeps."""
    with netcdf.opened(content, source) as dataset:
        label, axis = _ids(dataset, source, options)
        if label not in dataset.variables:
            dataset = dataset.assign_coords({axis: np.arange(dataset.sizes[axis]) + 1})
        ids = netcdf.labels_of(dataset[label], are_ids=True)
        time_name = netcdf.time_variable(dataset)
        if time_name is not None and dataset[time_name].dims == (axis,):  # a long table: each time has its station
            table = netcdf.to_table(dataset.set_coords(label), source, options)
            if label not in table.names:
                table = _with_columns(table, {label: ids})
            return stations.split(table, replace(options, by=label))
        if not _are_distinct(ids):
            raise InputError(f"{source}: {label} does not tell all the stations apart. Give --by one that does.")

        # One row per station, on which --where works as on any table.
        about = {name: netcdf.labels_of(dataset[name]) for name in _along(dataset, axis)} | {label: ids}
        on_stations = [each for each in options.where if names.matches(each.partition("=")[0].strip(), list(about))]
        listing = _with_columns(CellTable(source, (), np.arange(len(ids)), np.ones(len(ids), np.int64)), about)
        kept = stations.select_rows(listing, replace(options, where=tuple(on_stations))).lines.tolist()
        others = tuple(each for each in options.where if each not in on_stations)

        dataset = dataset.isel({axis: kept})
        limits.check(source, size=dataset.nbytes)
        dataset.load()
        added = [name for name in about if name == label or is_fact(name, _unit(dataset, name))]
        added += [names.matches(each.partition("=")[0].strip(), list(about))[0] for each in on_stations]
        units = {name: _unit(dataset, name) for name in added}
        found = {}
        for position, station in enumerate(kept):
            one = dataset.isel({axis: position})
            table = netcdf.to_table(one, f"{source} ({ids[station]})", replace(options, where=others))
            found[ids[station]] = _with_columns(table, {name: [about[name][station]] for name in added}, units)
        return label, found


def _along(dataset: Any, axis: str) -> list[str]:
    return [name for name, variable in dataset.variables.items() if variable.dims == (axis,)]


def _unit(dataset: Any, name: str) -> str:
    return str(dataset[name].attrs.get("units", ""))


def _ids(dataset: Any, source: str, options: DataOptions) -> tuple[str, str]:
    """The variable that --by means, and its axis. An axis without labels stands for the variable of ids along it."""
    vectors = [str(name) for name, variable in dataset.variables.items() if variable.ndim == 1]
    known = [
        name for name in dict.fromkeys([*map(str, dataset.sizes), *vectors]) if name != netcdf.time_variable(dataset)
    ]
    found = names.matches(options.by or "", known)
    if not found:
        raise InputError(f'{source} has no dimension or coordinate "{options.by}". {suggest(options.by or "", known)}')
    if found[0] in vectors:
        return found[0], dataset[found[0]].dims[0]
    return _ids_along(dataset, found[0], source), found[0]


def _are_distinct(ids: list[str]) -> bool:
    return all(ids) and len({each.lower() for each in ids}) == len(ids)


def _ids_along(dataset: Any, axis: str, source: str) -> str:
    """The variable that names the stations of an axis without labels, or else the axis."""

    def fitness(name: str) -> tuple[bool, ...]:
        words = set(vocabulary.tokens(name)) - {"id"}
        return (
            _are_distinct(netcdf.labels_of(dataset[name])),
            "cf_role" in dataset[name].attrs,
            words <= {axis.lower(), axis.lower().removesuffix("s")},
            bool(words & _STATION_WORDS),
        )

    ids = [
        name for name in _along(dataset, axis) if "cf_role" in dataset[name].attrs or "id" in vocabulary.tokens(name)
    ]
    if len(ids) <= 1:
        return next(iter(ids), axis)
    fittest = max(map(fitness, ids))
    best, *rivals = [name for name in ids if fitness(name) == fittest]
    if rivals:
        raise UnsettledError(
            f"{source} has several ids along {axis}: {', '.join([best, *rivals])}. Choose the one that names the "
            f"stations, as in --by {shlex.quote(best)}."
        )
    others = " or ".join(name for name in ids if name != best)
    log.info("%s: the stations are named by %s, not by %s (--by changes that).", source, best, others)
    return best


def _with_columns(table: CellTable, texts: dict[str, list[str]], units: dict[str, str] | None = None) -> CellTable:
    """The table with further columns. A single text fills its column."""
    columns = [
        Cells.of(each).take(np.zeros(len(table), np.int64)) if len(each) == 1 else Cells.of(each)
        for each in texts.values()
    ]
    all_units = (*table.units, *((units or {}).get(name, "") for name in texts))
    return replace(table, columns=(*table.columns, *columns), names=(*table.names, *texts), units=all_units)
