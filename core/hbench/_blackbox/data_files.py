"""Data files beside a pipeline. What they hold never changes in the audit, so a leak inside them cannot show."""

import os
from collections.abc import Iterator
from pathlib import Path

_DATA_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".dat", ".data", ".rdb", ".json", ".xlsx", ".xlsm", ".xls", ".ods", ".gz", ".zip"),
    *(".parquet", ".feather", ".npy", ".npz", ".mat", ".nc", ".h5", ".hdf5", ".rds", ".rdata", ".rda", ".sav", ".dta"),
    *(".pkl", ".pickle", ".joblib", ".pt", ".pth", ".ckpt", ".keras"),
)
_NO_DATA = ("readme", "license", "licence", "requirements", "constraints", "changelog", "notes", "cmakelists")
_TOOL_FOLDERS = ("__pycache__", "mlruns")
_MOST_ENTRIES = 5000  # a folder with more is someone's home, not a project


def is_data_file(path: Path) -> bool:
    return path.suffix.lower() in _DATA_SUFFIXES and not path.name.lower().startswith(_NO_DATA)


def is_environment(folder: Path) -> bool:
    """Whether a folder holds installed packages, which are large and no part of the author's work."""
    marks = ("pyvenv.cfg", "conda-meta")
    return folder.name in ("node_modules", "renv", ".pixi") or any(os.path.exists(folder / each) for each in marks)  # noqa: PTH110 (never raises)


def data_files_in(folder: Path) -> Iterator[Path]:
    """Those in a folder and below it, the nearest first."""
    waiting, seen = [folder], 0
    while waiting and seen < _MOST_ENTRIES:
        try:
            entries = sorted(os.scandir(waiting.pop(0)), key=lambda entry: entry.name)
        except OSError:
            continue
        seen += len(entries)
        for entry in entries:
            path = Path(entry.path)
            if entry.name.startswith("."):
                continue
            if not entry.is_dir(follow_symlinks=False):
                yield from [path] if is_data_file(path) else []
            elif entry.name not in _TOOL_FOLDERS and path.suffix != ".egg-info" and not is_environment(path):
                waiting.append(path)
