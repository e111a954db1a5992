"""Which of a config's [dataset.NAME] tables apply to a dataset."""

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from hbench._data.suites import Member, is_suite, members
from hbench._plugins import registry

Table = dict[str, Any]


def _identity(source: Any) -> Any:
    """The same for a file however its path is written. A dataset's name stands for itself."""
    if not isinstance(source, str | os.PathLike):
        return id(source)
    return os.path.realpath(source) if os.path.isfile(source) else str(source)  # noqa: PTH113 (never raises)


def _path_ends(source: Any) -> list[str]:
    """What a file may be called, from the shortest to the longest: q.csv, north/q.csv and so on."""
    if not isinstance(source, str | os.PathLike):
        return []
    parts = Path(os.path.abspath(os.path.expanduser(source))).parts  # noqa: PTH100, PTH111 (a link keeps its name)
    return [Path(*parts[-length:]).as_posix() for length in range(1, len(parts) + 1)]


def station_names(source: Any, station_id: str) -> list[str]:
    """The names of the tables that apply to a station, of which the last wins: C, then q.csv (C) and so on."""
    return [station_id, *(f"{end} ({station_id})" for end in _path_ends(source))]


class DatasetTables:
    """A table with a ``path`` or a ``source`` defines a dataset, and applies only where its name is listed.

    Any other table describes what has its name already: a suite, a dataset, a file or a station.
    """

    def __init__(self, tables: Mapping[str, Table]) -> None:
        self._tables = dict(tables)
        self._describing = {name: table for name, table in tables.items() if not {"path", "source"} & set(table)}
        self._used: set[str] = set()
        self._listed: dict[str, set[Any]] = {}  # by suite

    def get(self, name: Any) -> Table:
        if not isinstance(name, str):
            return {}
        self._used.add(name)
        return self._tables.get(name, {})

    def of_file(self, source: Any) -> Table:
        """The tables that bear an end of the file's path, of which the longest wins."""
        names = [name for name in _path_ends(source) if name in self._describing] if self._describing else []
        return {key: value for name in names for key, value in self.get(name).items()}

    @cached_property
    def _suites(self) -> dict[str, set[Any]]:
        """The datasets of each suite that has a table, from the largest suite to the smallest."""
        found = {name: self._datasets_of(name) for name in self._describing if is_suite(name)}
        return dict(sorted(found.items(), key=lambda pair: -len(pair[1])))

    def of_suites(self, member: Member, source: Any) -> Table:
        """The tables of the suites that hold this dataset, of which the smallest wins.

        The table of camels-us-108 applies to camels-us-12, which lies within it, but not the other way round.
        """
        listed_as = member.suites[0] if member.suites else member.source
        is_defined_here = isinstance(listed_as, str) and listed_as in self._tables.keys() - self._describing.keys()
        names = list(member.suites)
        if not is_defined_here and self._suites:
            listed = self._datasets_of(listed_as) if member.suites else {_identity(source)}
            names = [name for name, datasets in self._suites.items() if listed <= datasets] + names
        return {key: value for name in names for key, value in self.get(name).items()}

    def _datasets_of(self, suite: str) -> set[Any]:
        if suite not in self._listed:
            self._listed[suite] = {_identity(each.source) for each in members(suite)}
        return self._listed[suite]

    def unclaimed(self) -> dict[str, Table]:
        """The tables that name no suite, dataset or listed file. Only a station of --by can still take them."""
        return {
            name: table
            for name, table in self._describing.items()
            if name not in self._used
            and not is_suite(name)
            and not registry.matching(name.partition(":")[0], "dataset")
        }
