"""How much the reader takes on. A century of hourly values is 876,600 rows."""

from hbench._errors import InputError

MAX_BYTES = 500_000_000  # of a file, and of its contents once unpacked
MAX_ROWS = 5_000_000  # of a table, and steps of a record
MAX_CELLS = 60_000_000


def check(source: str, *, size: int = 0, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse a file or table beyond the limits."""
    for amount, limit, noun in (
        (size, MAX_BYTES, "bytes"),
        (rows, MAX_ROWS, "rows"),
        (max(cells, rows * columns), MAX_CELLS, "cells"),
    ):
        if amount > limit:
            raise InputError(
                f"{source} holds more than {limit:,} {noun}, which is the most that hbench reads. "
                "Export a shorter period, a longer step or fewer columns."
            )
