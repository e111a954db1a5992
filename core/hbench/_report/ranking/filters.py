"""Choosing runs by their axes and parameters."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import Any

from hbench._errors import InputError, suggest
from hbench._plugins.parameters import show
from hbench._plugins.registry import BUILT_IN
from hbench._plugins.specs import items, steps
from hbench._report.ranking.packages import is_from, wrapped_name
from hbench._tracking.format import StoredRun, from_text, known_sources

PLUGIN_AXES = ("decomposers", "samplers", "frameworks", "selectors", "models", "tuners")
AXES = ("datasets", *PLUGIN_AXES, "leads")

_TAGS = ("role", "audit")
_OF_A_TASK = ("dataset", "lead", "target", "covariates", "concurrent", "split", "max_gap")
_LONGEST_SWEEP = 100_000

Condition = Callable[[StoredRun], bool]


def _value(run: StoredRun, key: str) -> str | None:
    return run.params.get(key, run.tags.get(key) if key in _TAGS else None)


def _one_spelling(text: str) -> str:
    """One spelling for 2000 and 2000.0, and for none and null."""
    return show(from_text(text)).lower()


def _equals(runs: Sequence[StoredRun], key: str, wanted: Any) -> Condition:
    """Whether a parameter has one of some values, which may be sweeps."""
    present = {value for run in runs if (value := _value(run, key)) is not None}
    if not present:
        known = {name for run in runs for name in run.params}.union(_TAGS)
        raise InputError(f'No run has a parameter "{key}". {suggest(key, known)}')
    accepted = set()
    for item in [wanted] if isinstance(wanted, str) and wanted in present else items(wanted):
        texts, size = ([item], 1) if item in present else steps(item)
        if size > _LONGEST_SWEEP:
            raise InputError(f'The sweep "{item}" has {size:,} values. Give a shorter one.')
        spellings = set(map(_one_spelling, texts))
        found = {value for value in present if _one_spelling(value) in spellings}
        if not found:
            raise InputError(f'No run has the {key} "{item}". {suggest(item, present)}')
        accepted |= found
    return lambda run: _value(run, key) in accepted


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = (piece.strip() for piece in text.partition("="))
    if not (key and equals and value):
        raise InputError(f'"{text}" is not KEY=VALUE. Write it as in decomposer.k=8 or scale=unit,standard.')
    return key, value


def _plugin_setting(runs: Sequence[StoredRun], key: str, text: str) -> Condition:
    """A wrapped decomposer is stored as package/name unless it is built in. A bare name means that of any package."""
    present = {run.params[key] for run in runs if key in run.params}
    found = {run.params[key] for run in runs if wrapped_name(run, run.params.get(key, "")) == text}
    if key.startswith("decomposer.") and found:
        return lambda run: run.params.get(key) in {text, *found}
    return _equals(runs, key, text if text in present else text.removeprefix(f"{BUILT_IN}/"))


def _spec(runs: Sequence[StoredRun], kind: str, text: str) -> Condition:
    """A spec as ``grid`` takes it. It is matched with what is stored, so the plugin need not be installed."""
    full_name, *settings = text.split(":")
    package, _, name = full_name.rpartition("/")
    conditions = [_equals(runs, kind, name)]
    if package:
        conditions.append(lambda run: is_from(run, kind, package))
        if not any(all(condition(run) for condition in conditions) for run in runs):
            raise InputError(f'No run has the {kind} "{full_name}". Write {name} for that of any package.')
    conditions += [_plugin_setting(runs, f"{kind}.{key}", value) for key, value in map(_setting, settings)]
    return lambda run: all(condition(run) for condition in conditions)


def _names_of(file: str | os.PathLike[str], present: set[str]) -> set[str]:
    """A file's dataset is called by an end of its path, such as q.csv or north/q.csv. The longest one counts."""
    parts = PurePath(os.path.abspath(file)).parts  # noqa: PTH100 (a link keeps its name)
    ends = (PurePath(*parts[start:]).as_posix() for start in range(len(parts)))
    return next(({end} for end in ends if end in present), set())


def _meant_by(item: str, present: set[str]) -> set[str]:
    """The stored datasets that a name, a path, a pattern, a folder or a suite stands for."""
    as_file = set() if "*" in item else _names_of(item, present)
    if named := present & {item} or as_file or present & {PurePath(item).stem}:
        return named
    from hbench._data import suites  # it loads the plugins, which the cases above do without
    from hbench._data.many.folders import files_of

    if suites.is_suite(item):
        return {name for member in suites.members(item) for name in _names_of(member.source, present)}
    try:
        files = files_of(item) or []
    except InputError:  # the files may be gone, while their runs are still stored
        files = []
    found = {name for file in files for name in _names_of(file, present)}
    by_pattern = {name for name in present if PurePath(name).match(item)} if PurePath(item).name else set()
    return found | by_pattern or {
        name for name in present if "/" not in name and fnmatchcase(name, PurePath(item).name)
    }


def _files_meant_by(item: str) -> set[str]:
    """A path, or the files of a folder or a pattern, as runs store their source."""
    files: list[Any] = [os.path.expanduser(item)]  # noqa: PTH111 (it never raises)
    if os.path.isdir(files[0]) or set(item) & set("*?["):  # noqa: PTH112
        from hbench._data.many.folders import files_of

        with suppress(InputError):
            files += files_of(item) or []
    return set(map(os.path.realpath, files))


def _tasks_meant_by(item: str, runs: Sequence[StoredRun], present: set[str]) -> set[str]:
    """By their source or their name. Of several files with one name, a path or a folder means only its own."""
    files, names = _files_meant_by(item), _meant_by(item, present)
    read_there = [run for run in runs if any(each.get("source") in files for each in known_sources(run.tags))]
    for name in {run.params["dataset"] for run in read_there}:
        if name != item and not fnmatchcase(name, item):
            names.discard(name)
    return {run.tags["hbench.task"] for run in [*read_there, *(run for run in runs if run.params["dataset"] in names)]}


def _datasets(runs: Sequence[StoredRun], wanted: Any) -> Condition:
    """Datasets are found by what ``grid`` was given too."""
    present = {run.params["dataset"] for run in runs}
    keys = ("hbench.task", "hbench.source", "hbench.earlier_sources")
    distinct = list({(run.params["dataset"], *map(run.tags.get, keys)): run for run in runs}.values())
    accepted = set()
    for given in wanted if isinstance(wanted, list | tuple | set) else [wanted]:
        for item in [given] if given in present else items(given):
            if not (found := _tasks_meant_by(item, distinct, present)):
                raise InputError(f'No run has the dataset "{item}". {suggest(item, present)}')
            accepted |= found
    return lambda run: run.tags["hbench.task"] in accepted


def _axis(runs: Sequence[StoredRun], axis: str, wanted: Any) -> Condition:
    if axis not in AXES:
        raise InputError(f'There is no axis "{axis}". {suggest(axis, AXES)}')
    if axis == "datasets":
        return _datasets(runs, wanted)
    if axis not in PLUGIN_AXES:
        return _equals(runs, axis[:-1], wanted)
    options = [_spec(runs, axis[:-1], text) for text in items(wanted)]
    return lambda run: any(option(run) for option in options)


def make_filter(
    runs: Sequence[StoredRun],
    axes: Mapping[str, Any],
    params: Mapping[str, Any] | Sequence[str],
    tasks_only: bool = False,
) -> Condition:
    """Whether a run meets every condition. A name or a value that no run has is refused, as it is likely a slip.

    ``tasks_only`` leaves out the conditions that choose among the runs of a task.
    """
    if isinstance(params, str):
        params = [params]
    settings = list(params.items() if isinstance(params, Mapping) else map(_setting, params))
    if tasks_only:
        axes = {axis: wanted for axis, wanted in axes.items() if axis not in PLUGIN_AXES}
        settings = [(key, wanted) for key, wanted in settings if key in _OF_A_TASK]
    conditions = [_axis(runs, axis, wanted) for axis, wanted in axes.items() if wanted not in (None, (), [])]
    conditions += [_equals(runs, key, wanted) for key, wanted in settings]
    return lambda run: all(condition(run) for condition in conditions)
