"""Reads a file's bytes, out of any archive that holds them."""

import gzip
import io
import re
import stat
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from hbench._data import limits
from hbench._data.encoding import decode, decode_start
from hbench._errors import InputError

HEAD_BYTES = 16_384
ZIP = b"PK\x03\x04"

_GZIP = b"\x1f\x8b"
_MOST_LAYERS = 3  # of archives within archives
_DOCUMENT_SUFFIXES = (".pdf", ".doc", ".docx", ".html", ".htm", ".md", ".xml", ".json", ".png", ".jpg")
# Whole words, since Licenza is a river and Termsdorf may be a gauge.
_DOCUMENT_NAME = re.compile(r"read_?me|(?:licen[cs]e|disclaimer|copyright|citation|terms(?:ofuse)?)s?(?![a-z])")


@dataclass(frozen=True)
class UnpackedFile:
    """What ``hbench.contracts.File`` describes.

    Attributes:
        name: The file's name, or its name within the archive.
        source: What messages call the file.
        encoding: The encoding that the user named.
        folder: Where the file lies, or its archive.
    """

    name: str
    content: bytes
    source: str
    encoding: str | None = None
    folder: Path | None = None

    def head(self, encoding: str | None = None) -> str:
        return decode_start(self.content, HEAD_BYTES, self.encoding, usual=encoding)

    def text(self, encoding: str | None = None) -> str:
        return decode(self.content, self.source, self.encoding, usual=encoding)


def unpack(path: Path, encoding: str | None) -> UnpackedFile:
    source = name = path.name
    path = path.expanduser() if path.parts[:1] == ("~",) else path
    content = _read_bytes(path)
    for _ in range(_MOST_LAYERS + 1):
        limits.check(source, size=len(content))
        if content.startswith(_GZIP):
            name, content = name.removesuffix(".gz"), _gunzip(content, source)
        elif content.startswith(ZIP) and (member := _only_member(content, source)) is not None:
            name, content = member
        else:
            return UnpackedFile(name, content, source, encoding, path.resolve().parent)
    raise InputError(f"{source} holds archives within archives. Unpack it, and name the file that holds the record.")


def _read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name the file that holds the record.")
        limits.check(path.name, size=status.st_size)
        with path.open("rb") as file:
            return file.read() if status.st_size else file.read(limits.MAX_BYTES + 1)  # a pipe tells no size
    except FileNotFoundError:
        raise InputError(f"The file {path} does not exist (the working folder is {Path.cwd()}).") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error


def _gunzip(content: bytes, source: str) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source} cannot be read: {error}. Download or pack it again.") from error


def _only_member(content: bytes, source: str) -> tuple[str, bytes] | None:
    """The name and bytes of the one table in a zip archive. None for an xlsx workbook, which is a zip archive too."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist()
            if "[Content_Types].xml" in names:
                return None
            if "mimetype" in names and "content.xml" in names:
                raise InputError(f"{source} is an OpenDocument file (ods). Save it as xlsx or CSV.")
            member = _only_table(archive.infolist(), source)
            limits.check(source, size=member.file_size)
            if member.flag_bits & 1:
                raise InputError(f"{source} is protected by a password. Unpack it, and name {member.filename}.")
            # Python unpacks the other methods without a bound on the size.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{source} is packed in an unusual way. Unpack it, and name {member.filename}.")
            with archive.open(member) as file:
                return PurePosixPath(member.filename).name, file.read(limits.MAX_BYTES + 1)
    except InputError:
        raise
    except (zipfile.BadZipFile, OSError, EOFError, ValueError, NotImplementedError, zlib.error) as error:
        raise InputError(
            f"{source} cannot be opened as a workbook or a zip archive ({error}). Download or save it again."
        ) from error


def _only_table(members: list[zipfile.ZipInfo], source: str) -> zipfile.ZipInfo:
    files = [member for member in members if not member.filename.endswith("/") and not _is_hidden(member.filename)]
    tables = [member for member in files if not is_document(member.filename)] or files
    if not tables:
        raise InputError(f"{source} is an archive with no file in it. Export the record again.")
    if len(tables) > 1:
        listed = ", ".join(member.filename for member in tables[:10]) + (", ..." if len(tables) > 10 else "")
        raise InputError(
            f"{source} is an archive of {len(tables):,} files: {listed}. Unpack it, and name the one that holds the "
            "record."
        )
    return tables[0]


def _is_hidden(name: str) -> bool:
    return name.startswith("__MACOSX/") or PurePosixPath(name).name.startswith(".")


def is_document(name: str) -> bool:
    base_name = PurePosixPath(name).name.lower()
    return base_name.endswith(_DOCUMENT_SUFFIXES) or bool(_DOCUMENT_NAME.match(base_name))
