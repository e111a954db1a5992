"""The files that a folder or a pattern stands for."""

import glob
import logging
import os
import re
from pathlib import Path
from typing import Any

from hbench._data.containers.files import is_document
from hbench._errors import InputError
from hbench._plugins import registry
from hbench._text import count, some_of

log = logging.getLogger("hbench")

# Where collections such as Caravan keep their records, apart from attributes, maps and copies in other formats.
_HOMES_OF_RECORDS = ("timeseries/csv", "timeseries", "csv")
_BY_PRODUCT = re.compile(
    r"[.~].*|#.*#|.*~|thumbs\.db|desktop\.ini|__macosx|__pycache__|mlruns"
    r"|.*\.(?:lock|lck|tmp|bak|part|crdownload|toml|ya?ml|py|ipynb|r|m|sh|svg|shp|shx|prj|cpg)",
    re.IGNORECASE,
)


def files_of(source: Any, base: Path = Path()) -> list[Path] | None:
    """The files of a folder or a pattern, in order of their paths. None for any other source.

    A relative path counts from ``base``, or else from the working folder. A dataset's name goes before a folder of that
    name, and an existing file goes before a pattern.
    """
    if not isinstance(source, str | os.PathLike):
        return None
    if isinstance(source, str) and (not source or registry.matching(source.partition(":")[0], "dataset")):
        return None
    text = os.path.expanduser(source)  # noqa: PTH111 (unlike Path.expanduser, it never raises)
    starts = list(dict.fromkeys([base, Path()]))
    for path in (start / text for start in starts):
        if os.path.isdir(path):  # noqa: PTH112 (never raises)
            return _records_among(_in_folder(path), f"{path} is a folder")
        if os.path.exists(path):  # noqa: PTH110
            return None
    if not re.search(r"[*?]|\[.+\]", text):
        return None
    for start in starts:
        if found := _matching(text, start):
            return _records_among(found, f"{source} is a pattern")
    raise InputError(f"No file matches {source} (looked for from {base.absolute()}). Check the pattern and the folder.")


def _is_record(path: Path) -> bool:
    return not _BY_PRODUCT.fullmatch(path.name) and not is_document(path.name)


def _matching(pattern: str, start: Path) -> list[Path]:
    """The files that match, or else those of the folders that match."""
    # Leading folders that exist mean themselves, as in "flows [2020]/*.csv".
    parts = list(Path(pattern).parts)
    while len(parts) > 1 and os.path.isdir(start / parts[0]):  # noqa: PTH112
        start /= parts.pop(0)
    found = sorted(start / each for each in glob.glob(str(Path(*parts)), root_dir=start, recursive=True))  # noqa: PTH207
    files = [path for path in found if not path.is_dir()]
    if files and "**" not in pattern and (folders := [path.name for path in found if path.is_dir()]):
        log.info("%s also matches folders, which are not read: %s.", pattern, some_of(folders, 5))
    return files or [file for folder in found for file in _in_folder(folder)]


def _in_folder(folder: Path, above: tuple[Path, ...] = ()) -> list[Path]:
    """A folder's own files. If none of them can be a record, those of its subfolders."""
    if folder.resolve() in above:  # a link to a folder that holds it
        return []
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}.") from None
    files = [path for path in entries if path.is_file() or not path.exists()]  # a broken link is reported later
    subfolders = [path for path in entries if path.is_dir() and not _BY_PRODUCT.fullmatch(path.name)]
    homes = [folder / home for home in _HOMES_OF_RECORDS if (folder / home).is_dir()]
    if any(map(_is_record, files)) and folder / _HOMES_OF_RECORDS[0] not in homes:
        if subfolders:
            log.info("The subfolders of %s are not read. For those too, write '%s'.", folder, folder / "**" / "*")
        return files
    is_collection = folder / _HOMES_OF_RECORDS[0] in homes
    if homes and not is_collection and (others := [path.name for path in subfolders if path != homes[0]]):
        log.info("Only %s is read, not the folders beside it: %s.", homes[0], some_of(others, 5))
    return files * (not homes) + [
        file for subfolder in homes[:1] or subfolders for file in _in_folder(subfolder, (*above, folder.resolve()))
    ]


def _records_among(files: list[Path], subject: str) -> list[Path]:
    records = list(dict.fromkeys(filter(_is_record, files)))
    others = [path.name for path in files if not _is_record(path)]
    if not records:
        only = f", only {some_of(others, 5)}" if others else ""
        raise InputError(f"{subject} with no file that can be a record{only}. Name another, or the files themselves.")
    if others:
        log.info(
            "%s with %s besides records, passed over: %s.", subject, count(len(others), "file"), some_of(others, 5)
        )
    return records
