"""Asks the reader plugins whether a file is in a layout of theirs."""

import logging
from dataclasses import replace
from typing import Any

import pandas as pd

from hbench._data import limits
from hbench._data.containers.files import UnpackedFile
from hbench._data.options import GENERAL_READER, DataOptions
from hbench._data.tables import frames
from hbench._data.tables.cells import CellTable
from hbench._errors import InputError, UnsettledError
from hbench._plugins import registry
from hbench._plugins.specs import Spec, parse_one

log = logging.getLogger("hbench")


def choose_reader(file: UnpackedFile, options: DataOptions) -> Spec | None:
    """The plugin that --reader names, or else the one that recognises the file. None for the general reader."""
    if options.reader is not None:
        return None if options.reader == GENERAL_READER else parse_one("reader", options.reader)
    found = [spec for spec in map(Spec, registry.plugins("reader")) if _recognises(spec, file)]
    if len(found) > 1:
        choices = [f"--reader {spec.plugin.package}/{spec.name}" for spec in found]
        raise UnsettledError(f"Several reader plugins recognise {file.source}. Pass {' or '.join(choices)}.")
    return found[0] if found else None


def _recognises(spec: Spec, file: UnpackedFile) -> bool:
    try:
        return bool(spec.build().recognises(file))
    except Exception as error:  # one faulty plugin must not make every file unreadable
        log.warning(
            "The reader %s of the package %s failed on %s and is passed over (%s: %s).",
            *(spec.name, spec.plugin.package, file.source, type(error).__name__, error),
        )
        return False


def read_table(spec: Spec, file: UnpackedFile) -> tuple[CellTable, int]:
    """The plugin's table, and the position of its column of times."""
    lines = file.content.count(b"\n")
    limits.check(file.source, rows=lines, cells=lines + sum(file.content.count(each) for each in (b",", b";", b"\t")))
    try:
        frame = spec.build().read(file)
        index = time_position(frame)
    except MemoryError:
        raise
    except Exception as error:
        reason = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
        raise InputError(
            f"{file.source} cannot be read in the layout {spec.name}: {reason.rstrip('.')}. "
            f"If the file is not in that layout, pass --reader {GENERAL_READER}."
        ) from error
    log.info("%s: read in the layout %s.", file.source, spec.name)
    table = frames.to_table(frame.reset_index(drop=True), file.source)
    return replace(table, row_word="at", row_names=table.columns[index]), index


def describe(spec: Spec, file: UnpackedFile) -> dict[str, Any]:
    """What the plugin's optional ``describe`` says of the file."""
    try:
        return dict(getattr(spec.build(), "describe", lambda file: {})(file))
    except Exception as error:  # the values can be read without it
        log.warning(
            "The reader %s could not describe %s (%s: %s).", spec.name, file.source, type(error).__name__, error
        )
        return {}


def time_position(frame: Any) -> int:
    """The position of the one column of times. Raises ValueError if the frame breaks the contract."""
    if not isinstance(frame, pd.DataFrame):
        raise ValueError(f"read returned a {type(frame).__name__}, not a DataFrame")
    if frame.empty:
        raise ValueError("it has no rows of data")
    found = [index for index, dtype in enumerate(frame.dtypes) if pd.api.types.is_datetime64_any_dtype(dtype)]
    if len(found) != 1:
        raise ValueError(f"read returned {len(found)} columns of times, not one")
    return found[0]
