"""Tells a file's format by its first bytes, and hands it to the module for that format."""

import re

from hbench._data.containers import matlab, netcdf, parquet, workbook
from hbench._data.containers.files import ZIP, UnpackedFile
from hbench._data.options import DataOptions
from hbench._data.tables import clean_csv, delimited
from hbench._data.tables.cells import CellTable
from hbench._errors import InputError

_XLS = b"\xd0\xcf\x11\xe0"
_UNREAD_BYTES = {
    rb"%PDF": "a PDF document",
    rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|(?s:.{257})ustar": "an archive of a kind other than zip or gzip",
    rb"SQLite format": "an SQLite database",
    rb"(?s:.{4})Standard (?:Jet|ACE) DB": "an Access database",
    rb"\x93NUMPY": "a NumPy array",
    rb"RD[XA]\d\n|X\n\0\0": "a data file of R",
}
_UNREAD_TEXT = {
    r"<!doctype html|<html|<table": "a web page",
    r"<[?!]|<[\w:]+[^<>]*>\s*<": "XML",
    r'\{\s*"|\[\s*(?:[{\[]|(?:"[^"]*"|-?[\d.]+|null)\s*,)': "JSON",
}


def sheets(file: UnpackedFile, options: DataOptions) -> dict[str, CellTable]:
    """The file's tables by their sheets' names. A file that is no workbook has one, or none if it is empty."""
    content, source = file.content, file.source
    if content.startswith((ZIP, _XLS)):
        return workbook.sheets(content, source, options.sheet)
    if matlab.recognises(content):
        return {"": matlab.table(content, source, options)}
    if options.sheet is not None:
        raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
    if content.startswith(b"PAR1"):
        return {"": parquet.table(content, source)}
    if netcdf.recognises(content):
        return {"": netcdf.table(content, source, options)}
    for pattern, kind in _UNREAD_BYTES.items():
        if re.match(pattern, content):
            raise _unread(source, kind)
    if (table := clean_csv.table(content, source, options)) is not None:
        return {"": table}
    text = file.text()
    for text_pattern, kind in _UNREAD_TEXT.items():
        if re.match(text_pattern, text[:1000].lstrip(), re.IGNORECASE):
            raise _unread(source, kind)
    return {"": delimited.split(text, source, options)} if text and not text.isspace() else {}


def _unread(source: str, kind: str) -> InputError:
    return InputError(f"{source} is {kind}, which hbench does not read. Save the record as CSV.")
