"""Checks of a dataset. They load it, so they download whatever it downloads."""

from dataclasses import astuple
from functools import lru_cache

import pandas as pd

from hbench._authoring.checks.tools import ContractError, optional, require
from hbench._data.gauge import FACTS, Gauge
from hbench._data.options import DataOptions
from hbench._data.read import read_frame
from hbench._data.record import Record
from hbench._errors import InputError
from hbench._pipeline.split import boundaries
from hbench._plugins.specs import Spec


def _load(spec: Spec) -> pd.DataFrame:
    loaded = spec.build().load()
    require(isinstance(loaded, pd.Series | pd.DataFrame), f"load returned a {type(loaded).__name__}.")
    require(not loaded.empty, "load returned no values.")
    return pd.DataFrame(loaded).copy()


_first_load = lru_cache(maxsize=1)(_load)


def _record(spec: Spec) -> Record:
    """The target, as a grid reads it."""
    try:
        return read_frame(_first_load(spec).iloc[:, 0].rename("target"), spec.name, DataOptions(target="target"))
    except InputError as error:
        raise ContractError(str(error)) from None


def loads(spec: Spec) -> None:
    """Let load return a pandas Series, or a DataFrame with the target as its first column."""
    _first_load(spec)


def numbers(spec: Spec) -> None:
    """Return only columns of numbers, with NaN where a value is missing. The times belong in the index."""
    for name, column in _first_load(spec).items():
        require(pd.api.types.is_numeric_dtype(column), f'The column "{name}" holds {column.dtype}.')
        require(column.notna().any(), f'The column "{name}" has no value.')
        require(not (column.abs() == float("inf")).any(), f'The column "{name}" has an infinite value.')


def times(spec: Spec) -> None:
    """Index the values by a DatetimeIndex with a regular step, in which no time comes twice."""
    index = _first_load(spec).index
    require(not index.equals(pd.RangeIndex(len(index))), "The index only numbers the rows.")
    _record(spec)


def description(spec: Spec) -> None:
    """Make unit, step, source, credit and split text, or leave them out."""
    dataset = spec.build()
    for member in ("unit", "step", "source", "credit", "split"):
        value = getattr(dataset, member, None)
        require(value is None or isinstance(value, str), f"{member} is {value!r}.")


def gauge(spec: Spec) -> None:
    """Give a name as text, a position as both latitude and longitude in degrees, and an area above 0, or None."""
    dataset = spec.build()
    dataset.load()
    for member, kept in zip(FACTS, astuple(Gauge.of_dataset(dataset)), strict=True):
        given = getattr(dataset, member, None)
        require(given is None or kept is not None, f"{member} is {given!r}, and would be left out.")


def split(spec: Spec) -> None:
    """Set split to what --split would take for this record."""
    try:
        boundaries(str(optional(spec.build(), "split") or "60/20/20"), _record(spec).times)
    except InputError as error:
        raise ContractError(str(error)) from None


def deterministic(spec: Spec) -> None:
    """Return the same record every time: pin a download with hbench.fetch, and seed anything random."""
    require(_first_load(spec).equals(_load(spec)), "Two loads gave different records.")


BASIC = (loads, numbers, times)
FURTHER = (description, gauge, split, deterministic)
