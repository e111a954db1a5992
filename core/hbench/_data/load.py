"""From a dataset's name, a file or a pandas object to a Record."""

import inspect
import logging
import os
import re
import shlex
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from hbench._data import names
from hbench._data.by_station import Station, stations_of
from hbench._data.catalogue import about
from hbench._data.gauge import Gauge
from hbench._data.many.folders import files_of
from hbench._data.options import DataOptions, flag
from hbench._data.read import read_file, read_frame
from hbench._data.record import Record
from hbench._data.suites import is_suite, members
from hbench._errors import InputError, suggest
from hbench._plugins import registry
from hbench._text import count, some_of

log = logging.getLogger("hbench")

_DEFAULTS = DataOptions()
FOR_ANY_SOURCE = (
    "target",
    "covariates",
    "missing",
    "start",
    "end",
    "resample",
    "aggregate",
    "completeness",
    "duplicates",
)


def read(path: str | os.PathLike[str] | pd.Series | pd.DataFrame, **options: Any) -> pd.DataFrame:
    """Read a gauge record: a file, a named dataset such as ``"fulda"``, or a pandas object.

    The options are the command line's, with underscores: ``read("flow.csv", target="Q", covariates="all")``.

    Returns:
        The target and then the covariates, NaN where missing, on a regular index that runs from the first valid
        target to the last. With ``by``, the index has the station's id as its first level, and the time as its second.

    Raises:
        InputError: If the record cannot be read, or can be read in several ways. The message names the way out.
    """
    # A dataset plugin may read a file that bears its own name, so here the file goes first.
    is_file = isinstance(path, str) and os.path.isfile(path)  # noqa: PTH113 (never raises)
    source, chosen = Path(str(path)) if is_file else path, DataOptions.of(options)
    if found := stations(source, chosen):
        return pd.concat({station.id: _to_frame(station.read()) for station in found}, names=[chosen.by, "time"])
    return _to_frame(_read_source(source, chosen))


def _to_frame(record: Record) -> pd.DataFrame:
    return pd.DataFrame({record.target: record.values, **record.covariates}, index=record.times)


def stations(source: Any, options: DataOptions) -> list[Station]:
    """The stations of a file or a pandas object under --by. Empty without --by, and for any other source."""
    if options.by is None or (isinstance(source, str) and (is_named(source) or not _looks_like_path(source))):
        return []
    if isinstance(source, str | os.PathLike):
        _refuse_several(source)
        return stations_of(Path(source), options)
    return stations_of(source, options) if isinstance(source, pd.Series | pd.DataFrame) else []


def _refuse_several(source: Any) -> None:
    """Only a grid takes a suite, a folder or a pattern."""
    listed = [member.source for member in members(source)] if is_suite(source) else files_of(source)
    if listed:
        kind = "a suite" if is_suite(source) else "a folder" if os.path.isdir(source) else "a pattern"  # noqa: PTH112
        raise InputError(
            f"{source} is {kind} of {count(len(listed), 'dataset')}, and one dataset is needed here. Name one, such "
            f"as {listed[0]}. To run them all, use hbench grid."
        )


def load(source: Any, options: DataOptions = _DEFAULTS) -> Record:
    """Read a dataset plugin's spec, a file's path, or a pandas Series or DataFrame, and log what was read."""
    record = _read_source(source, options)
    log.info("%s", record.describe())
    return record


def _read_source(source: Any, options: DataOptions) -> Record:
    _refuse_several(source)
    if found := stations(source, options):
        if len(found) > 1:
            raise InputError(
                f"--by {options.by} makes {len(found):,} datasets ({some_of([each.id for each in found])}), and one is "
                f"needed here. Choose it, as in --where {shlex.quote(found[0].options.where[-1])}."
            )
        return found[0].read()
    if isinstance(source, pd.Series | pd.DataFrame):
        return read_frame(source, "series" if isinstance(source, pd.Series) else "dataframe", options)
    if isinstance(source, str) and is_named(source):
        return _load_named(source, options)
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _looks_like_path(source)):
        return read_file(Path(source), options)
    if isinstance(source, str):
        known = {plugin.name for kind in ("dataset", "suite") for plugin in registry.plugins(kind)}
        raise InputError(f'There is no dataset or file "{source}". {suggest(source, known)}')
    raise InputError(
        f"A dataset is a name, a file's path, or a pandas Series or DataFrame, not a {type(source).__name__}. "
        "Give values their dates: pandas.Series(values, index=pandas.date_range(start, periods=len(values)))."
    )


def is_named(text: str) -> bool:
    """Whether the text is a dataset plugin's spec, which goes before a file of that name."""
    return bool(registry.matching(text.partition(":")[0], "dataset"))


def _looks_like_path(text: str) -> bool:
    return os.path.exists(text) or bool(re.search(r"[/\\]|\.\w{1,8}$", text))  # noqa: PTH110 (never raises)


def _load_named(text: str, options: DataOptions) -> Record:
    from hbench._plugins.specs import parse_one

    spec = parse_one("dataset", text)
    if spec.plugin.is_family:
        raise InputError(f"{text} is a family of datasets. Write an id in place of ID: see hbench plugins show {text}.")
    dataset = spec.build()
    for field in fields(options):
        if field.name not in FOR_ANY_SOURCE and getattr(options, field.name):
            log.info("%s is for files, so it does not apply to %s.", flag(field.name), text)
    columns = list(getattr(dataset, "columns", ()))
    if columns and "columns" in inspect.signature(dataset.load).parameters:
        frame = _checked(dataset.load(columns=_wanted(columns, options, text)), text)
    else:
        frame = _checked(dataset.load(), text)
        columns = list(frame.columns)
    target, *covariates = _wanted(columns, options, text)
    kept = {key: getattr(options, key) for key in FOR_ANY_SOURCE}
    record = read_frame(frame, text, DataOptions.of(kept | {"target": target, "covariates": covariates}))
    facts = about(dataset)
    return replace(
        record,
        unit=facts["unit"] if target == columns[0] else "",
        split=facts["split"] or None,
        source=facts["source"],
        credit=facts["credit"],
        available=tuple(name for name in columns if name != target),
        gauge=Gauge.of_dataset(dataset) if target == columns[0] else Gauge(),
    )


def _wanted(columns: list[str], options: DataOptions, source: str) -> list[str]:
    target = columns[0] if options.target is None else names.find(options.target, columns, source)
    return names.with_covariates(target, columns, columns, options, source)


def _checked(loaded: object, source: str) -> pd.DataFrame:
    if isinstance(loaded, pd.Series):
        loaded = loaded.to_frame("value" if loaded.name is None else loaded.name)
    if not isinstance(loaded, pd.DataFrame) or loaded.empty:
        raise InputError(f"The dataset {source} gave no values: its load() must return a pandas Series or DataFrame.")
    return loaded.rename(columns=str)
