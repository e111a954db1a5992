"""The tails of some spans, each computed once.

A span is a stretch ``(start, stop)`` of a series, without the stop. Its tail is the last few values of each component
of its decomposition, which is all that most samples read. There are three parts:

- ``SpanSet``: which tails are wanted.
- ``Tails``: those tails, computed.
- ``Decompositions``: all the tails at hand, from which samples are read.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from hbench._pipeline.inputs.decomposer import component_count, decompose, fast_tails
from hbench.contracts import Floats, Ints

_STOP_FACTOR = 2**32  # more than any record's length


def _sort_keys(spans: Ints) -> Ints:
    """Numbers that sort as the spans do: by stop, and then by start."""
    return np.asarray(spans[:, 1] * np.int64(_STOP_FACTOR) + spans[:, 0])


def distinct(spans: Ints) -> Ints:
    """Each span once, sorted."""
    keys = _sort_keys(spans)
    if (keys[1:] > keys[:-1]).all():
        return spans
    return spans.take(np.unique(keys, return_index=True)[1], axis=0)


def _places(keys: Ints, among: Ints) -> Ints:
    """For each key, its place among some distinct, sorted keys, or -1."""
    first = int(among.searchsorted(keys[0])) if len(keys) else 0
    if len(keys) > 1 and np.array_equal(keys, among[first : first + len(keys)]):  # as for a stepwise sampler
        return np.arange(first, first + len(keys))
    places = np.minimum(among.searchsorted(keys), len(among) - 1)
    return np.where(among[places] == keys, places, -1)


def rows_of(spans: Ints, among: Ints) -> Ints:
    """For each span, its row among some distinct, sorted spans, or -1."""
    return _places(_sort_keys(spans), _sort_keys(among))


def shared_length(one: Floats, other: Floats) -> int:
    """How many leading values two series have in common."""
    length = min(len(one), len(other))
    different = one[:length] != other[:length]
    first = int(different.argmax())
    return first if different[first] else length


@dataclass(frozen=True, eq=False)
class SpanSet:
    """Some spans of a series, and how long a tail is wanted of each."""

    values: Floats
    spans: Ints  # (spans, 2), distinct and sorted
    tail: int
    for_audit: bool = False  # the series is an altered one, so a run can go on if the decomposer fails on it

    def __len__(self) -> int:
        return len(self.spans)

    @property
    def lengths(self) -> Ints:
        """Per span. The cost of decomposing is reckoned by these."""
        return self.spans[:, 1] - self.spans[:, 0]

    @cached_property
    def sort_keys(self) -> Ints:
        return _sort_keys(self.spans)

    @property
    def is_whole(self) -> bool:
        """Whether this is all of one span's decomposition."""
        return len(self) == 1 and self.lengths[0] == self.tail

    def take(self, rows: Any) -> "SpanSet":
        return replace(self, spans=self.spans[rows])


def span_sets(values: Floats, spans: Ints, last: Ints, depth: int, slack: int = 0) -> list[SpanSet]:
    """What must be computed to read, from each span, ``depth`` values up to its position ``last``.

    A span that is read further than ``slack`` from its end is kept whole. One set of tails serves all the others.
    """
    from_end = spans[:, 1] - 1 - last
    is_far = from_end > slack
    if len(spans) and not is_far.any():
        return [SpanSet(values, distinct(spans), depth + int(from_end.max()))]
    whole = distinct(spans.compress(is_far, axis=0))
    sets = [SpanSet(values, span[None], int(span[1] - span[0])) for span in whole]
    by_tail = rows_of(spans, whole) < 0
    if by_tail.any():
        sets.append(SpanSet(values, distinct(spans[by_tail]), depth + int(from_end[by_tail].max())))
    return sets


@dataclass(frozen=True, eq=False)
class Tails:
    of: SpanSet
    components: Floats  # (spans, components, tail), NaN before the start of a span that is shorter than the tail

    def rows_for(self, values: Floats, spans: Ints, tail: Ints) -> Ints | None:
        """For each span of a series, the row that holds at least its ``tail``, or -1. None if no span has a row.

        It may be another series, with the same values up to the span's end. So a record that was altered after some cut
        costs only the spans that pass the cut.
        """
        shared = shared_length(self.of.values, values)
        if shared < self.of.spans[0, 1]:
            return None
        usable = (tail <= self.of.tail) & (spans[:, 1] <= shared)
        return np.where(usable, _places(_sort_keys(spans), self.of.sort_keys), -1) if usable.any() else None

    def read(self, rows: Ints, oldest_from_end: Ints, depth: int) -> Floats:
        """From each of the rows, ``depth`` values from so many steps before its end: (rows, components, depth)."""
        first = self.of.tail - oldest_from_end
        if (first == first[0]).all():
            return self.components[rows, :, first[0] : first[0] + depth]
        return np.asarray(np.lib.stride_tricks.sliding_window_view(self.components, depth, axis=2)[rows, :, first])


def compute_tails(decomposer: Any, wanted: SpanSet) -> Tails:
    """By the plugin's fast path, if it has one."""
    pieces: list[tuple[Any, Floats]] = []  # rows, and their tails
    if hasattr(decomposer, "tails") and not wanted.is_whole:
        widths = np.minimum(wanted.lengths, wanted.tail)
        if widths.min() == wanted.tail:
            return Tails(wanted, fast_tails(decomposer, wanted.values, wanted.spans.copy(), wanted.tail).copy())
        for width in np.unique(widths).tolist():
            rows = np.flatnonzero(widths == width)
            pieces.append((rows, fast_tails(decomposer, wanted.values, wanted.spans[rows], width)))
    else:
        for row, (start, stop) in enumerate(wanted.spans):
            pieces.append((row, decompose(decomposer, wanted.values[start:stop])[:, -wanted.tail :].copy()))
    components = np.full((len(wanted), component_count(piece for _, piece in pieces), wanted.tail), np.nan)
    for where, piece in pieces:
        components[where, :, -piece.shape[-1] :] = piece
    return Tails(wanted, components)


class Decompositions:
    """One decomposer's tails. Where several hold a span, the first is read."""

    def __init__(self, decomposer: Any, tails: Iterable[Tails] = ()) -> None:
        self.decomposer = decomposer
        self.tails = list(tails)

    def add(self, wanted: Iterable[SpanSet]) -> None:
        """Compute those that are not at hand."""
        for span_set in wanted:
            missing = np.ones(len(span_set), dtype=bool)
            tail = np.minimum(span_set.lengths, span_set.tail)
            for tails in self.tails:
                if (rows := tails.rows_for(span_set.values, span_set.spans, tail)) is not None:
                    missing &= rows < 0
                    if not missing.any():
                        break
            if missing.any():
                self.tails.append(compute_tails(self.decomposer, span_set.take(missing)))

    def read(self, values: Floats, spans: Ints, last: Ints, depth: int) -> Floats:
        """From each span, ``depth`` values up to its position ``last``: (spans, components, depth), oldest first."""
        oldest_from_end = spans[:, 1] - last + depth - 1
        unread = np.ones(len(spans), dtype=bool)
        pieces = []
        for tails in self.tails:
            rows = tails.rows_for(values, spans, oldest_from_end)
            if rows is not None and len(found := np.flatnonzero(unread & (rows >= 0))):
                pieces.append((found, tails.read(rows[found], oldest_from_end[found], depth)))
                unread[found] = False
                if not unread.any():
                    break
        assert not unread.any(), "these spans were not added"
        if len(pieces) == 1:
            return pieces[0][1]

        result = np.empty((len(spans), component_count(piece for _, piece in pieces), depth))
        for found, piece in pieces:
            result[found] = piece
        return result
