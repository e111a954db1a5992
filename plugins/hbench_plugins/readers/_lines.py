"""What the built-in readers share: messages that name a line, and tables from rows."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 5_000_000  # hbench takes no more, and one line of a file can unfold into 31 rows


@contextmanager
def naming_line(number: int) -> Iterator[None]:
    """Turn a failure to read a line into a message that names it."""
    try:
        yield
    except (ValueError, IndexError, OverflowError) as error:
        reason = "it has too few cells" if isinstance(error, IndexError) else error
        raise ValueError(f"line {number} is faulty ({reason}). Correct or delete it") from error


def to_frame(rows: Iterable[Sequence[Any]], headings: Sequence[str]) -> pd.DataFrame:
    """A table of texts and datetimes. The times are held in seconds, which reach any year."""
    import pandas as pd

    kept = list(islice(rows, _MOST_ROWS + 1))
    if len(kept) > _MOST_ROWS:
        raise ValueError(f"it holds more than {_MOST_ROWS:,} values. Export a shorter period")
    columns = [
        np.array(cells, "datetime64[s]") if isinstance(cells[0], datetime.datetime) else cells
        for cells in zip(*kept, strict=True)
    ]
    return pd.DataFrame(dict(zip(headings, columns, strict=False)))
