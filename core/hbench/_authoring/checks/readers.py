"""Checks of a reader: on its own example, and on files that it must leave alone."""

import pandas as pd

from hbench._authoring.checks.tools import ContractError, optional, require
from hbench._data.containers.files import UnpackedFile
from hbench._data.layouts.plugins import time_position
from hbench._data.options import DataOptions
from hbench._data.read import read_with_plugin
from hbench._errors import InputError
from hbench._plugins.specs import Spec

_OTHER_FILES = {
    "an empty file": b"",
    "a CSV file of dates and flows": b"date,Q\n2001-01-01,1.5\n2001-01-02,2.5\n",
    "a file with comments and semicolons": b"# Station 7\r\nDatum;Abflu\xdf\r\n01.01.2001;1,5\r\n02.01.2001;2,5\r\n",
    "a table of year, month, day and flow": b"2001 1 1 1.5\n2001 1 2 2.5\n",
    "a column of numbers": b"1.5\n2.5\n3.5\n",
    "a binary file": bytes(range(256)) * 4,
}


def _file(content: bytes) -> UnpackedFile:
    return UnpackedFile("example.txt", content, "The example")


def _example(spec: Spec) -> UnpackedFile:
    example = optional(spec.build(), "example")
    require(isinstance(example, str | bytes), f"example is a {type(example).__name__}, not text or bytes.")
    return _file(example.encode() if isinstance(example, str) else example)


def other_files(spec: Spec) -> None:
    """Let recognises return False, and raise nothing, for every file that is not in the layout for certain."""
    for description, content in _OTHER_FILES.items():
        require(not spec.build().recognises(_file(content)), f"It recognises {description}.")


def own_example(spec: Spec) -> None:
    """Make example a small file in the layout, and let recognises return True for it."""
    require(spec.build().recognises(_example(spec)), "It does not recognise its example.")


def table(spec: Spec) -> None:
    """Let read return a DataFrame with one column of datetimes. Its index is ignored."""
    frame = spec.build().read(_example(spec))
    try:
        time_position(frame)
    except ValueError as error:
        raise ContractError(f"On the example, {error}.") from None


def record(spec: Spec) -> None:
    """Make the example one station's record, with a regular step and numbers that have decimal points."""
    file = _example(spec)
    frame = spec.build().read(file)
    reasons = []
    for position in range(frame.shape[1]):
        if position == time_position(frame):
            continue
        try:
            read_with_plugin(spec, file, DataOptions(target=str(frame.columns[position])))
        except InputError as error:
            reasons.append(str(error))
        else:
            return
    raise ContractError(reasons[-1] if reasons else "The table has no column of values.")


def deterministic(spec: Spec) -> None:
    """Return the same table for the same file, and keep nothing from one call to the next."""
    reader, file = spec.build(), _example(spec)
    first = pd.DataFrame(reader.read(file)).copy()
    require(first.equals(reader.read(file)), "Two readings of the example gave different tables.")


BASIC = (other_files, own_example, table)
FURTHER = (record, deterministic)
