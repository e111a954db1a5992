"""A Parquet file, as a table."""

import pyarrow as pa

from hbench._data import limits
from hbench._data.tables import frames
from hbench._data.tables.cells import CellTable
from hbench._errors import InputError


def table(content: bytes, source: str) -> CellTable:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        metadata = file.metadata
        unpacked = sum(metadata.row_group(index).total_byte_size for index in range(metadata.num_row_groups))
        limits.check(source, size=unpacked, rows=metadata.num_rows, columns=metadata.num_columns)
        frame = file.read(use_threads=False).to_pandas(date_as_object=False, use_threads=False)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{source} cannot be opened as Parquet ({error}). Write it again.") from error
    return frames.to_table(frame, source)
