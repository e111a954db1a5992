"""The settings of grids, from a config file and from flags or keywords, checked and merged."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Lt

from hbench import _defaults, _recipes
from hbench._data.many.folders import files_of
from hbench._data.options import DataOptions
from hbench._data.suites import Member, is_suite, members
from hbench._engine.planning.dataset_tables import DatasetTables
from hbench._errors import InputError, suggest
from hbench._pipeline.run import Options
from hbench._plugins import specs
from hbench._plugins.parameters import Parameter, parameters, show

CONFIG_VERSION = 1

_DEFAULTS: dict[str, Any] = {
    "datasets": _defaults.DATASETS,
    "decomposers": _defaults.DECOMPOSERS,
    "samplers": _defaults.SAMPLERS,
    "selectors": _defaults.SELECTORS,
    "frameworks": _defaults.FRAMEWORKS,
    "models": _defaults.MODELS,
    "simulators": _defaults.NO_SIMULATOR,
    "tuners": _defaults.NO_TUNER,
    "metrics": _defaults.METRICS,
    "split": None,
    "space": {},
    "when": None,
    "unless": None,
}
_SCALARS = {
    each.name: each
    for each in (
        Parameter("leads", 1, Annotated[int, Ge(1)]),
        Parameter("seed", 0, Annotated[int, Ge(0), Lt(2**31)]),
        Parameter("repeats", 1, Annotated[int, Ge(1)]),
        Parameter("average", 0, Annotated[int, Ge(0)]),
        Parameter("max_gap", _defaults.MAX_GAP, Annotated[int, Ge(0)]),
        Parameter("concurrent", False, bool),
        Parameter("skip_unreadable", False, bool),
        Parameter("simulate_if_possible", False, bool),
        Parameter("recommend", False, bool),
        *parameters(Options).values(),
    )
}
_DATA_KEYS = [each.name for each in fields(DataOptions)]
_DATASET_KEYS = [*_DATA_KEYS, "split", "max_gap", "concurrent"]
KEYS = [*_DEFAULTS, *_SCALARS, *_DATA_KEYS]


class Settings:
    """One grid's settings, with defaults for whatever was not given."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = dict(given)

    def __getitem__(self, key: str) -> Any:
        return self.given.get(key, _DEFAULTS[key])

    def _texts(self, key: str) -> list[Any]:
        texts = [specs.steps(item) for item in specs.items(self.given.get(key, _SCALARS[key].default))]
        if not texts:
            raise InputError(f"{key} is empty. Give it a value, or leave it out.")
        return texts

    def size(self, key: str) -> int:
        return sum(size for _, size in self._texts(key))

    def values(self, key: str) -> list[Any]:
        """A setting that may be a list or a sweep."""
        try:
            return list(dict.fromkeys(_SCALARS[key].parse(text) for texts, _ in self._texts(key) for text in texts))
        except ValueError as error:
            raise InputError(f"{str(error).removesuffix('.')}.") from None

    def value(self, key: str) -> Any:
        if self.size(key) != 1:
            raise InputError(f"{key} takes one value, not {show(self.given[key])}.")
        return self.values(key)[0]

    @property
    def data_options(self) -> DataOptions:
        return DataOptions.of({key: value for key, value in self.given.items() if key in _DATA_KEYS})


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid on one dataset. ``source`` is a dataset's name, a path or a pandas object."""

    source: Any
    name: str | None  # if the user named the dataset
    settings: Settings
    split: str | None = None  # its suite's
    group: str = ""  # the folder or pattern that it came from
    problem: InputError | None = None  # why its suite could not find it
    station_tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by the station that may take each
    table: int = 0  # the number of its [[grid]]


def _table(value: Any, where: str, allowed: list[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where} must be a table of keys and values.")
    if allowed is None:
        return dict(value)
    table = {key.replace("-", "_"): each for key, each in value.items() if each is not None}
    for key in table:
        if key not in allowed:
            raise InputError(f'{where} has no setting "{key}". {suggest(key, allowed)}')
    return table


def _read_config(path: Path) -> dict[str, Any]:
    try:
        content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"The config {path} cannot be read: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InputError(f"The config {path} is not valid TOML in UTF-8: {error}. Correct it.") from None
    version = content.get("version", CONFIG_VERSION)
    if version != CONFIG_VERSION:
        raise InputError(
            f"{path} has version {version}, but this hbench reads version {CONFIG_VERSION}. Upgrade hbench."
        )
    return _table(content, str(path), [*KEYS, "version", "experiment", "dataset", "grid", "recipe"])


def _with_recipe(config: dict[str, Any], given: Any) -> dict[str, Any]:
    """The recipe that is named, if any, with the config's keys in place of its own."""
    name = config.get("recipe") if given is None else given
    return config if name is None else _read_config(_recipes.path_of(str(name))) | config


def _sources(value: Any, own: Mapping[str, Mapping[str, Any]]) -> list[Member]:
    """Each dataset of a list or of its suites, with its name if the list is a mapping."""
    if isinstance(value, Mapping):
        return [
            member
            for name, source in value.items()
            for member in (members(source) if is_suite(source) else [Member(source, str(name))])
        ]
    if isinstance(value, list | tuple):
        return [member for each in value for member in _sources(each, own)]
    if not isinstance(value, str):
        return [Member(value)]
    found = []
    for item in [value] if os.path.exists(value) else specs.items(value):  # noqa: PTH110 (it never raises)
        table = own.get(item, {})
        suite = None if "path" in table else table.get("source", item)
        if is_suite(suite):
            found += [replace(each, suites=(item, *each.suites[1:])) for each in members(str(suite))]
        else:
            found.append(Member(item))
    return found


def _beside(folder: Path, source: Any) -> Any:
    """A path in a config is relative to the config."""
    return folder / source if isinstance(source, str) and os.path.isfile(folder / source) else source  # noqa: PTH113


def _narrow(listed: list[list[Member]], wanted: list[Member]) -> list[list[Member]]:
    """Apply --datasets to a config whose [[grid]] tables list their own datasets.

    If one table lists fulda and another thur, ``--datasets fulda,mine.csv`` runs fulda in the first table alone. No
    table lists mine.csv, so it runs in both.
    """

    tables = [{(each.name, each.source) for each in table if isinstance(each.source, str)} for table in listed]
    everywhere = set().union(*tables)

    def runs_in(table: set[Any], member: Member) -> bool:
        key = (member.name, member.source if isinstance(member.source, str) else None)
        return key in table or key not in everywhere

    return [[member for member in wanted if runs_in(table, member)] for table in tables]


def _grid_tables(top: dict[str, Any], path: Path | None, only: Any) -> list[dict[str, Any]]:
    """The config's grids, or those named, each with the config's top-level settings."""
    found = top.get("grid", [{}])
    tables = [
        _table(each, f"[[grid]] in {path}", [*KEYS, "name"]) for each in (found if isinstance(found, list) else [found])
    ]
    names = [str(table.pop("name", "")) for table in tables]
    wanted = specs.items(only or [])
    for name in wanted:
        if name not in names:
            raise InputError(f'The config has no [[grid]] named "{name}". {suggest(name, set(names) - {""})}')
    shared = {key: value for key, value in top.items() if key in KEYS}
    return [shared | table for name, table in zip(names, tables, strict=True) if name in wanted or not wanted]


def _dataset_tables(top: dict[str, Any], path: Path | None) -> dict[str, dict[str, Any]]:
    if not isinstance(top.get("dataset", {}), Mapping):
        raise InputError(f"In {path}, list datasets as datasets = [...], and describe one in a table [dataset.NAME].")
    return {
        name: _table(table, f"[dataset.{name}] in {path}", [*_DATASET_KEYS, "path", "source"])
        for name, table in top.get("dataset", {}).items()
    }


def _datasets(
    member: Member, own: DatasetTables, config_folder: Path, base: Path | None
) -> list[tuple[str | None, Any, dict[str, Any], str]]:
    """The name, source, own settings and group of a listed dataset, or of each file if it is a folder or a pattern.

    ``base`` is the folder of the config that listed it, or None if it was given directly.
    """
    name, source = member.name, member.source
    table = own.get(source)
    if "path" in table:
        name, source = source, Path(str(table["path"])).expanduser()
        files, source = files_of(source, config_folder), config_folder / source
    else:
        name, source = (source, table["source"]) if "source" in table else (name, source)
        files = None if member.problem else files_of(source, base or Path())
        source = source if "source" in table or base is None else _beside(base, source)
    if files is None:
        described = own.of_suites(member, source) | ({} if name else own.of_file(source)) | table
        return [(name, source, described, member.group)]
    return [(None, file, own.of_suites(member, file) | table | own.of_file(file), str(source)) for file in files]


def make_grids(config: str | os.PathLike[str] | None, given: Mapping[str, Any]) -> tuple[list[Grid], str | None]:
    """The grids to run, and the config's experiment.

    Later beats earlier: the top level, a [[grid]], a [dataset.NAME], and what was given directly.
    """
    given = _table(given, "A grid", [*KEYS, "only", "recipe"])
    path = Path(config) if config is not None else None
    top, folder = (_read_config(path), path.parent) if path else ({}, Path())
    top = _with_recipe(top, given.pop("recipe", None))
    tables, own = _grid_tables(top, path, given.pop("only", None)), _dataset_tables(top, path)

    listed = [_sources(table.get("datasets", list(own) or _defaults.DATASETS), own) for table in tables]
    direct = "datasets" in given
    grids, dataset_tables = [], DatasetTables(own)
    chosen = _narrow(listed, _sources(given["datasets"], own)) if direct else listed
    for number, (table, sources) in enumerate(zip(tables, chosen, strict=True)):
        for member in sources:
            for name, source, described, group in _datasets(member, dataset_tables, folder, None if direct else folder):
                settings = Settings(table | described | given)
                grids.append(Grid(source, name, settings, member.split, group, member.problem, table=number))
    if not grids:
        raise InputError("There is no dataset to run on. Name one with --datasets.")
    station_tables = {
        name: {key: value for key, value in table.items() if key not in given}
        for name, table in dataset_tables.unclaimed().items()
    }
    grids = [replace(grid, station_tables=station_tables) for grid in grids]
    return grids, str(top["experiment"]) if "experiment" in top else None
