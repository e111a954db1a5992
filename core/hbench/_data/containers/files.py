"""Opens a file by what it holds, whatever its name says."""

import gzip
import io
import re
import stat
import zlib
from pathlib import Path

import pyarrow as pa

from hbench._data import limits
from hbench._data.containers import workbook
from hbench._data.encoding import decode
from hbench._data.options import DataOptions
from hbench._data.tables import delimited, frames
from hbench._data.tables.cells import CellTable
from hbench._errors import InputError

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def tables(path: Path, options: DataOptions) -> dict[str, CellTable]:
    """The file's tables by their sheets' names. A file that is no workbook has one."""
    source = path.name
    data = _contents(path.expanduser() if path.parts[:1] == ("~",) else path)
    if data.startswith(_WORKBOOKS):
        if path.suffix.lower() == ".zip":
            raise InputError(f"{source} is an archive. Unpack it, and name the file that holds the record.")
        return workbook.sheets(data, source, options.sheet)
    if options.sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
    if data.startswith(b"PAR1"):
        return {"": _parquet(data, source)}
    text = decode(data, source, options.encoding)
    del data
    if re.match(r'\s*(?:<[?!]|<html|<table|\{\s*"|\[\s*[{\[])', text[:1000], re.IGNORECASE):
        raise InputError(f"{source} holds a web page, XML or JSON, not a table. Export the record as CSV.")
    return {"": delimited.split(text, source, options)} if text and not text.isspace() else {}


def _contents(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name the file that holds the record.")
        limits.check(path.name, size=status.st_size)
        with path.open("rb") as file:
            data = file.read() if status.st_size else file.read(limits.MAX_BYTES + 1)  # a pipe tells no size
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"The file {path} does not exist (the working folder is {Path.cwd()}).") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from error
    limits.check(path.name, size=len(data))
    return data


def _parquet(data: bytes, source: str) -> CellTable:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        limits.check(source, rows=file.metadata.num_rows, columns=file.metadata.num_columns)
        frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be opened as Parquet ({error}). Write it again.") from error
    return frames.to_table(frame, source)
