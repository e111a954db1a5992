"""The datasets that a suite plugin lists."""

import os
from dataclasses import dataclass, replace
from typing import Any

from hbench._data.many.folders import files_of
from hbench._errors import InputError
from hbench._plugins import registry
from hbench._plugins.specs import Spec, parse_one


@dataclass(frozen=True, eq=False)
class Member:
    """An item of a list of datasets. ``source`` is a dataset's name, a path or a pandas object."""

    source: Any
    name: str | None = None  # if the user named it
    suites: tuple[str, ...] = ()  # the suite that it came from, and then any suites within that one
    split: str | None = None  # its suite's
    group: str = ""  # of a file: the folder or pattern that it came from, or else its suite
    problem: InputError | None = None  # if that folder or pattern has no file


def is_suite(source: Any) -> bool:
    """Whether this is a suite's spec. A dataset or a file of that name goes first."""
    if not isinstance(source, str) or os.path.isfile(source):  # noqa: PTH113 (never raises)
        return False
    name = source.partition(":")[0]
    return bool(registry.matching(name, "suite")) and not registry.matching(name, "dataset")


def listed_by(suite: object, name: str) -> list[str | os.PathLike[str]]:
    """A suite's ``datasets``, once they are known to be a list of names and paths."""
    try:
        datasets = suite.datasets  # type: ignore[attr-defined]
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The suite {name} cannot list its datasets: {type(error).__name__}: {error}") from error
    if not isinstance(datasets, list | tuple) or not all(isinstance(each, str | os.PathLike) for each in datasets):
        raise InputError(f"The suite {name} must give its datasets as a list of names or paths.")
    if not datasets:
        raise InputError(f"The suite {name} lists no dataset.")
    return list(datasets)


def members(text: str) -> list[Member]:
    return members_of(parse_one("suite", text))


def members_of(spec: Spec, within: tuple[str, ...] = ()) -> list[Member]:
    """The datasets of a suite, and of the suites that it lists. The outermost suite with a split sets it."""
    name = str(spec)
    if name in within:
        raise InputError(f"The suite {name} lists itself. Take it out of its own datasets.")
    suite = spec.build()
    given = getattr(suite, "split", None) or ""
    split = ("/".join(map(str, given)) if isinstance(given, list | tuple) else str(given)) or None
    found = []
    for source in listed_by(suite, name):
        is_nested = is_suite(source)
        inner = members_of(parse_one("suite", str(source)), (*within, name)) if is_nested else _expanded(source, name)
        found += [replace(each, suites=(name, *each.suites), split=split or each.split) for each in inner]
    return found


def _expanded(source: str | os.PathLike[str], suite: str) -> list[Member]:
    """The files of a folder or a pattern. One without files stays listed, as a dataset that cannot be read."""
    try:
        files = files_of(source)
    except InputError as error:
        return [Member(source, problem=InputError(f"{error} The suite {suite} lists it."))]
    if files is None:
        return [Member(source, group=suite if os.path.isfile(source) else "")]  # noqa: PTH113 (never raises)
    return [Member(file, group=str(source)) for file in files]
