"""From what the user named to a pipeline and its record."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from hbench._blackbox.function.loading import loaded
from hbench._blackbox.function.pipeline import Function
from hbench._blackbox.pipeline import Pipeline
from hbench._blackbox.program.pipeline import Invocation, Program
from hbench._blackbox.program.project import Project
from hbench._blackbox.program.record_file import RecordFile
from hbench._data.load import is_named, load
from hbench._data.options import DataOptions
from hbench._data.record import Record
from hbench._errors import InputError

_NEWEST_FIRST = (
    "The record's newest value comes first. Code that takes its rows in that order, without sorting them, trains on "
    "later years and forecasts the past."
)


def _file_of(dataset: Any) -> Path | None:
    is_path = isinstance(dataset, os.PathLike) or (isinstance(dataset, str) and not is_named(dataset))
    return Path(dataset).expanduser() if is_path else None


def _is_newest_first(dataset: Any, options: DataOptions, record: Record) -> bool:
    if isinstance(dataset, pd.Series | pd.DataFrame):
        return isinstance(dataset.index, pd.DatetimeIndex | pd.PeriodIndex) and dataset.index[0] > dataset.index[-1]
    if (file := _file_of(dataset)) and file.is_file():
        with suppress(InputError):  # the order in a binary file is not known
            return RecordFile(file, options, record).newest_first
    return False


@contextmanager
def function_pipeline(
    dataset: Any, function: Callable[..., Any] | str, options: DataOptions, lead: int
) -> Iterator[Pipeline]:
    record = load(dataset, options)
    name = function if isinstance(function, str) else getattr(function, "__name__", type(function).__name__)
    with loaded(function) as predict:
        pipeline = Function(predict, name, record, lead, _file_of(dataset))
        if _is_newest_first(dataset, options, record):
            pipeline.warnings.append(f"{_NEWEST_FIRST} The function was given the record in time order.")
        yield pipeline


def _record_in(project: Project, dataset: Any) -> Path:
    """The record's file in the project. A relative path may count from the working folder or from the project's."""
    file = _file_of(dataset)
    if file is None:
        raise InputError("--run needs the file that the program reads, not a dataset's name or a pandas object.")
    for path in (file, project.folder / file):
        if (place := project.inside(path)) in project.files:
            return project.folder / str(place)
    if not file.is_file():
        raise InputError(f"The file {file} does not exist, neither in the working folder nor in {project.folder}.")
    raise InputError(
        f"{file} lies outside {project.folder}, so no copy of that folder would hold it. Name a folder with both the "
        'record and the program in --project, and start the command with "cd SUBFOLDER &&" if need be.'
    )


@contextmanager
def program_pipeline(dataset: Any, invocation: Invocation, options: DataOptions, lead: int) -> Iterator[Pipeline]:
    file = _record_in(invocation.project, dataset)
    record = load(file, options)
    record_file = RecordFile(file, options, record)
    pipeline = Program(invocation, record_file, record, lead)
    if record_file.newest_first:
        pipeline.warnings.append(_NEWEST_FIRST)
    if options.where:
        pipeline.warnings.append(
            "Only the rows that --where chose were altered. A leak through the others cannot show."
        )
    yield pipeline
