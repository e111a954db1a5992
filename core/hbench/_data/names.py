"""Matches the column names that a user typed with those that a record has."""

import re
import unicodedata
from collections.abc import Sequence

from hbench._data.options import DataOptions
from hbench._errors import InputError, suggest


class UnknownNameError(InputError):
    """The user named a column or a sheet that is not there."""


def _comparable(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _without_unit(name: str) -> str:
    return _comparable(name).replace("[", "(").partition("(")[0].strip()


def matches(wanted: str, names: Sequence[str]) -> list[str]:
    """The names equal to ``wanted``, or else equal but for case and spacing, or else but for a unit in brackets."""
    return (
        [name for name in names if name == wanted]
        or [name for name in names if _comparable(name) == _comparable(wanted)]
        or [name for name in names if _without_unit(name) == _comparable(wanted)]
    )


def position(wanted: str, count: int) -> int | None:
    """The index that "3" or "column 3" means, among this many columns or sheets."""
    found = re.fullmatch(r"(?:column )?(\d{1,5})", wanted.lower())
    return int(found[1]) - 1 if found and 1 <= int(found[1]) <= count else None


def find(wanted: str, names: Sequence[str], source: str, kind: str = "column") -> str:
    """The one name that ``wanted`` means, which may be its position from 1."""
    found = matches(wanted, names)
    if len(found) > 1:
        raise InputError(f'"{wanted}" could be the {kind} {" or ".join(found)} of {source}. Write the name in full.')
    if not found and (index := position(wanted, len(names))) is not None:
        return names[index]
    if not found:
        raise UnknownNameError(f'{source} has no {kind} "{wanted}". {suggest(wanted, names)}')
    return found[0]


def split_lists(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """Split each item at its commas, unless it is a column's name as it stands."""
    parts = [[item] if matches(item, names) else item.split(",") for item in wanted]
    return [name.strip() for part in parts for name in part if name.strip()]


def with_covariates(
    target: str, names: Sequence[str], value_names: Sequence[str], options: DataOptions, source: str
) -> list[str]:
    """The target, followed by the covariates that were asked for."""
    chosen = [target]
    for wanted in split_lists(options.covariates, names):
        if wanted == "all" and wanted not in names:
            chosen += value_names
            continue
        chosen.append(find(wanted, names, source))
        if chosen[-1] == target:
            raise InputError(f"{target} is the target, so it cannot be a covariate too. Take it out of --covariates.")
    return list(dict.fromkeys(chosen))
