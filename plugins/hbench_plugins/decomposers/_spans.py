"""Working on many spans of a series at once."""

from collections.abc import Callable

import numpy as np

from hbench import InputError
from hbench.contracts import Floats, Ints


def by_length(work: Callable[[Ints], Floats], spans: Ints, most_values: int) -> Floats:
    """Apply ``work`` to batches of equally long spans, and return its rows in the order of the spans.

    A batch holds up to ``most_values`` values, or else one span.
    """
    lengths = spans[:, 1] - spans[:, 0]
    order = np.argsort(lengths, kind="stable")
    pieces = []
    for alike in np.split(order, np.flatnonzero(np.diff(lengths[order])) + 1):
        size = max(1, most_values // int(lengths[alike[0]]))
        pieces += [work(spans[alike[first : first + size]]) for first in range(0, len(alike), size)]
    return np.concatenate(pieces)[np.argsort(order)]


def stretches(values: Floats, spans: Ints) -> Floats:
    """The values of equally long spans, as a new array of shape (spans, length)."""
    length = spans[0, 1] - spans[0, 0]
    return np.lib.stride_tricks.sliding_window_view(np.asarray(values, dtype=np.float64), length)[spans[:, 0]]


def end_to_end(rows: Floats) -> tuple[Floats, Ints]:
    """The rows as one series, and the span of each in it: what a decomposer's ``tails`` takes."""
    starts = np.arange(len(rows)) * rows.shape[1]
    return rows.ravel(), np.column_stack([starts, starts + rows.shape[1]])


def whole(values: Floats) -> Ints:
    """The one span that holds all the values."""
    return np.array([[0, len(values)]])


def require_length(name: str, spans: Ints, fewest: int) -> None:
    shortest = (spans[:, 1] - spans[:, 0]).min()
    if shortest < fewest:
        raise InputError(f"{name} needs at least {fewest} values, but got {shortest}.")
