"""What the built-in readers share: messages that name a line, and tables from rows."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def naming_line(number: int) -> Iterator[None]:
    """Turn a failure to read a line into a message that names it."""
    try:
        yield
    except (ValueError, IndexError, OverflowError) as error:
        reason = "it has too few cells" if isinstance(error, IndexError) else error
        raise ValueError(f"line {number} is faulty ({reason}). Correct or delete it") from error


def to_frame(rows: Sequence[Sequence[Any]], headings: Sequence[str]) -> pd.DataFrame:
    """A table of texts and datetimes. The times are held in seconds, which reach any year."""
    import pandas as pd

    columns = [
        np.array(cells, "datetime64[s]") if isinstance(cells[0], datetime.datetime) else cells
        for cells in zip(*rows, strict=True)
    ]
    return pd.DataFrame(dict(zip(headings, columns, strict=False)))
