"""A MATLAB file, as a table: its vectors and matrices of one length, side by side."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hbench._data import limits, names
from hbench._data.containers.netcdf import needs_extra
from hbench._data.options import DataOptions
from hbench._data.tables import frames
from hbench._data.tables.cells import CellTable
from hbench._errors import InputError

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a data element that zlib has packed
_DATENUM_OF_1970 = 719_529
_DATENUMS = (620_000, 805_000)  # about the years 1700 to 2200


def recognises(content: bytes) -> bool:
    return content.startswith(b"MATLAB ") and content[126:_HEADER_BYTES] in (b"IM", b"MI")


def table(content: bytes, source: str, options: DataOptions) -> CellTable:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about variables of MATLAB's own classes, which are passed over
            is_hdf5 = content.startswith(b"MATLAB 7.3")
            variables = dict(_hdf5_variables(content, source) if is_hdf5 else _classic_variables(content, source))
    except ImportError:
        raise needs_extra(source, "a MATLAB file of version 7.3") from None
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the libraries raise all kinds of errors on a damaged file
        raise InputError(f"{source} cannot be opened as a MATLAB file ({error}). Save it again.") from error
    matrices = {name: _time_down(array) for name, array in variables.items() if array.size > 1 and array.ndim <= 2}
    if not matrices:
        raise InputError(
            f"{source} holds no vector or matrix of numbers. hbench does not read MATLAB's tables and timetables: "
            "save the values as a matrix, or use writetable for a CSV file."
        )
    return _side_by_side(_of_one_length(matrices, source, options), source)


def _classic_variables(content: bytes, source: str) -> Iterator[tuple[str, np.ndarray]]:
    from scipy.io import loadmat

    _check_unpacked_size(content, source)
    loaded = loadmat(io.BytesIO(content), simplify_cells=True)
    return _arrays({name: value for name, value in loaded.items() if not name.startswith("__")})


def _check_unpacked_size(content: bytes, source: str) -> None:
    """Unpack the variables piece by piece and count the bytes, since SciPy would unpack any amount."""
    tag = struct.Struct("<II" if content[126:_HEADER_BYTES] == b"IM" else ">II")
    position, total = _HEADER_BYTES, 0
    while position + tag.size <= len(content):
        kind, size = tag.unpack_from(content, position)
        start, position = position + tag.size, position + tag.size + size
        unpacker = zlib.decompressobj()
        for piece in range(start, min(position, len(content)), 16_384) if kind == _COMPRESSED else ():
            total += len(unpacker.decompress(content[piece : min(piece + 16_384, position)]))
            limits.check(source, size=total)


def _arrays(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """Arrays of numbers or of texts, with those in structures named as in data.flow."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _arrays(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "iufU":
            yield prefix + name, value
        elif isinstance(value, np.ndarray) and value.size and all(isinstance(each, str) for each in value.flat):
            yield prefix + name, value.astype(str)


def _hdf5_variables(content: bytes, source: str) -> Iterator[tuple[str, np.ndarray]]:
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:
        paths: list[str] = []
        file.visit(paths.append)
        found = {
            path: file[path]
            for path in paths
            if not path.startswith("#")  # MATLAB's own bookkeeping
            and isinstance(file[path], h5py.Dataset)
            and np.bytes_(file[path].attrs.get("MATLAB_class", "")).startswith((b"double", b"single", b"int", b"uint"))
            and file[path].dtype.kind in "iuf"
            and "MATLAB_empty" not in file[path].attrs
        }
        limits.check(source, size=sum(math.prod(each.shape) * each.dtype.itemsize for each in found.values()))
        for path, dataset in found.items():
            yield path.replace("/", "."), np.squeeze(dataset[()].T)


def _time_down(array: np.ndarray) -> np.ndarray:
    """Shape (steps, columns). The longer side is taken for time."""
    matrix = array.reshape(len(array), -1)
    return matrix.T if matrix.shape[1] > matrix.shape[0] else matrix


def _of_one_length(matrices: dict[str, np.ndarray], source: str, options: DataOptions) -> dict[str, np.ndarray]:
    """The variables that make up the table. Very short ones, such as parameters, are passed over."""
    if options.sheet is not None:
        name = names.find(options.sheet, list(matrices), source, "variable")
        return {name: matrices[name]}
    longest = max(map(len, matrices.values()))
    series = {name: matrix for name, matrix in matrices.items() if len(matrix) >= min(longest, 20)}
    if target := names.matches(options.target or "", list(matrices)):
        return {name: matrix for name, matrix in matrices.items() if len(matrix) == len(matrices[target[0]])}
    lengths = {len(matrix) for matrix in series.values()}
    with_several_columns = [name for name, matrix in series.items() if matrix.shape[1] > 1]
    if len(lengths) > 1 or len(with_several_columns) > 2:
        listed = ", ".join(f"{name} ({len(each):,} by {each.shape[1]})" for name, each in list(series.items())[:20])
        raise InputError(
            f"{source} has several variables: {listed}. Choose a vector with --target NAME, or a matrix with "
            "--sheet NAME."
        )
    return series


def _side_by_side(matrices: dict[str, np.ndarray], source: str) -> CellTable:
    rows = len(next(iter(matrices.values())))
    limits.check(source, rows=rows, columns=sum(matrix.shape[1] for matrix in matrices.values()))
    columns = {}
    for name, matrix in matrices.items():
        for number, values in enumerate(matrix.T):
            heading = name if matrix.shape[1] == 1 else f"{name} {number}"
            native = values.astype(values.dtype.newbyteorder("="))
            columns[heading] = _dates(native) if _are_datenums(native) else native
    found = frames.to_table(pd.DataFrame(columns), source)
    # A matrix's name says nothing about its columns: those of "flow" may be year, month, day and flow.
    return replace(found, names=tuple(name if name in matrices else "" for name in found.names))


def _are_datenums(values: np.ndarray) -> bool:
    """MATLAB's serial dates count days from the year 0, and unlike flows they only ever rise."""
    if values.dtype.kind not in "iuf":
        return False
    days = values.astype(float)
    return bool(_DATENUMS[0] < days.min() and days.max() < _DATENUMS[1] and (np.diff(days) >= 0).all())


def _dates(datenums: np.ndarray) -> np.ndarray:
    seconds = np.round((datenums.astype(float) - _DATENUM_OF_1970) * 86_400)
    return seconds.astype(np.int64).astype("datetime64[s]")
