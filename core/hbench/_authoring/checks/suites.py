"""Checks of a suite. They read its datasets, so they download whatever those download."""

from collections import Counter
from functools import lru_cache

from hbench import _defaults
from hbench._authoring.checks.tools import ContractError, require
from hbench._data.load import load
from hbench._data.record import Record
from hbench._data.suites import Member, listed_by, members_of
from hbench._errors import InputError
from hbench._pipeline.split import boundaries
from hbench._plugins.specs import Spec
from hbench._text import some_of


@lru_cache(maxsize=1)
def _members(spec: Spec) -> list[Member]:
    try:
        return members_of(spec)
    except InputError as error:
        raise ContractError(str(error)) from None


@lru_cache(maxsize=1)
def _records(spec: Spec) -> list[Record]:
    try:
        return [load(member.source) for member in _members(spec)]
    except InputError as error:
        raise ContractError(str(error)) from None


def lists(spec: Spec) -> None:
    """Make datasets a list of the names of datasets or the paths of files."""
    _members(spec)


def readable(spec: Spec) -> None:
    """List only what --datasets reads without further options. A file that needs some can be a dataset plugin."""
    _records(spec)


def distinct(spec: Spec) -> None:
    """List each dataset once, and give each file a name of its own."""
    repeated = [name for name, times in Counter(record.name for record in _records(spec)).items() if times > 1]
    require(not repeated, f"It lists {some_of(repeated)} more than once.")


def description(spec: Spec) -> None:
    """Make source, credit and split text, or leave them out."""
    suite = spec.build()
    for member in ("source", "credit", "split"):
        require(isinstance(getattr(suite, member, None), str | None), f"{member} is {getattr(suite, member, None)!r}.")


def split(spec: Spec) -> None:
    """Set split to what --split would take for every one of the datasets."""
    for member, record in zip(_members(spec), _records(spec), strict=True):
        try:
            boundaries(member.split or record.split or _defaults.SPLIT, record.times)
        except InputError as error:
            raise ContractError(f"{record.name}: {error}") from None


def deterministic(spec: Spec) -> None:
    """List the same datasets in the same order every time: sort them, and seed any sample."""
    first, second = (listed_by(spec.build(), spec.name) for _ in range(2))
    require(first == second, "Two suites gave different lists.")


BASIC = (lists, readable)
FURTHER = (distinct, description, split, deterministic)
