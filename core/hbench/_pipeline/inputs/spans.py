"""Decompositions of many spans, each computed once and found again by the content of its values."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._errors import InputError, suggest
from hbench._plugins.specs import Spec, plain
from hbench.contracts import Floats, Ints

_SHIFT = 32


def encode(spans: Ints) -> Ints:
    """One integer per span, which sorts by stop and then by start."""
    return (spans[:, 1] << _SHIFT) | spans[:, 0]


def decode(codes: Ints) -> Ints:
    return np.column_stack([codes & ((1 << _SHIFT) - 1), codes >> _SHIFT])


def shared_length(one: Floats, other: Floats) -> int:
    """How many leading values two series have in common."""
    length = min(len(one), len(other))
    different = np.flatnonzero(one[:length] != other[:length])
    return int(different[0]) if len(different) else length


@dataclass(frozen=True, eq=False)
class Need:
    """The last ``tail`` values of the decomposition of some spans of a series."""

    values: Floats
    codes: Ints  # ascending
    tail: int
    for_audit: bool = False  # the series is an altered one, so a run can go on if the decomposer fails on it

    @property
    def whole(self) -> bool:
        start, stop = decode(self.codes[:1])[0]
        return len(self.codes) == 1 and stop - start == self.tail


@dataclass(frozen=True, eq=False)
class Sheet:
    """A need that has been met."""

    values: Floats
    codes: Ints
    tails: Floats  # (spans, components, tail), NaN before the start of a span that is shorter than the tail


@dataclass(frozen=True, eq=False)
class Reading:
    """Per sample, ``depth`` values up to position ``last`` of the decomposition of its span."""

    values: Floats
    spans: Ints
    last: Ints
    depth: int
    slack: int = 0  # a span that is read further than this from its end is kept whole

    def needs(self) -> list[Need]:
        codes = encode(self.spans)
        beyond = self.spans[:, 1] - 1 - self.last
        deep = np.unique(codes[beyond > self.slack])
        shallow = ~np.isin(codes, deep)
        needs = [Need(self.values, deep[[i]], int(stop - start)) for i, (start, stop) in enumerate(decode(deep))]
        if shallow.any():
            needs.append(Need(self.values, np.unique(codes[shallow]), self.depth + int(beyond[shallow].max())))
        return needs


def _read_only(values: Floats) -> Floats:
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def _checked(result: Any, shape: tuple[int, ...], method: str) -> Floats:
    """A plugin's result, if it has this shape, in which -1 stands for the number of components."""
    array = np.asarray(result, dtype=np.float64)
    if (
        array.ndim != len(shape)
        or not array.size
        or any(b not in (a, -1) for a, b in zip(array.shape, shape, strict=True))
    ):
        wanted = str(shape).replace("-1", "components")
        raise ValueError(f"the decomposer's {method} returned shape {array.shape}, but it must return {wanted}")
    if not np.isfinite(array).all():
        raise ValueError(f"the decomposer's {method} returned values that are not finite")
    return array


def same_count(arrays: Iterable[Floats], axis: int = -2) -> int:
    """The number of components, which must be the same in all."""
    counts = sorted({array.shape[axis] for array in arrays})
    if len(counts) > 1:
        raise ValueError(
            f"the decomposer returned {counts[0]} components for one span and {counts[-1]} for another; "
            "the number must be fixed, or chosen once in learn()"
        )
    return counts[0]


def decompose(decomposer: Any, values: Floats) -> Floats:
    """Shape (components, len(values)). The plugin gets a copy, so that it cannot damage the record."""
    return _checked(decomposer.decompose(np.array(values)), (-1, len(values)), "decompose")


def compute(decomposer: Any, need: Need) -> Sheet:
    """Decompose the spans of a need, by the plugin's fast path if it has one."""
    spans = decode(need.codes)
    widths = np.minimum(spans[:, 1] - spans[:, 0], need.tail)
    pieces: list[tuple[Any, Floats]] = []
    if hasattr(decomposer, "tails") and not need.whole:
        for width in np.unique(widths).tolist():
            rows = np.flatnonzero(widths == width)
            tails = decomposer.tails(_read_only(need.values[: spans[rows[-1], 1]]), spans[rows], width)
            pieces.append((rows, _checked(tails, (len(rows), -1, width), "tails")))
    else:
        for row, (start, stop) in enumerate(spans):
            pieces.append((row, decompose(decomposer, need.values[start:stop])[:, -need.tail :].copy()))
    tails = np.full((len(spans), same_count(piece for _, piece in pieces), need.tail), np.nan)
    for where, piece in pieces:
        tails[where, :, -piece.shape[-1] :] = piece
    return Sheet(need.values, need.codes, tails)


def learn(spec: Spec, training: Floats) -> dict[str, Any]:
    """The parameters that a decomposer chooses from the training period."""
    decomposer = spec.build()
    learned = dict(plain(decomposer.learn(np.array(training)) or {})) if hasattr(decomposer, "learn") else {}
    for name in learned.keys() - spec.params.keys():
        raise InputError(
            f'The decomposer {spec} learned "{name}", which it does not take. {suggest(name, spec.params)}'
        )
    return learned


class Components:
    """Answers readings from the sheets at hand, and decomposes whatever they lack.

    A sheet serves any series that has the same values up to the end of the span, so a record that was altered after
    some cut costs only the spans that reach past the cut.
    """

    def __init__(self, decomposer: Any, sheets: Iterable[Sheet] = ()) -> None:
        self.decomposer = decomposer
        self.sheets = list(sheets)

    def read(self, reading: Reading) -> Floats:
        """Shape (samples, components, depth), oldest value first."""
        codes, stops = encode(reading.spans), reading.spans[:, 1]
        back = stops - reading.last + reading.depth - 1  # how far from its span's end a sample's oldest value is
        waiting = np.ones(len(codes), dtype=bool)
        pieces = []

        def serve(sheet: Sheet) -> None:
            at = np.minimum(np.searchsorted(sheet.codes, codes), len(sheet.codes) - 1)
            served = waiting & (sheet.codes[at] == codes) & (back <= sheet.tails.shape[2])
            rows = np.flatnonzero(served & (stops <= shared_length(sheet.values, reading.values)))
            if len(rows):
                windows = np.lib.stride_tricks.sliding_window_view(sheet.tails, reading.depth, axis=2)
                pieces.append((rows, windows[at[rows], :, sheet.tails.shape[2] - back[rows]]))
                waiting[rows] = False

        for sheet in self.sheets:
            if waiting.any():
                serve(sheet)
        if waiting.any():
            rest = Reading(reading.values, reading.spans[waiting], reading.last[waiting], reading.depth, reading.slack)
            for need in rest.needs():
                self.sheets.append(compute(self.decomposer, need))
                serve(self.sheets[-1])

        result = np.empty((len(codes), same_count(piece for _, piece in pieces), reading.depth))
        for rows, piece in pieces:
            result[rows] = piece
        return result
