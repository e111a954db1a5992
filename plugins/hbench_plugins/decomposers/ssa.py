"""Singular spectrum analysis."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge

from hbench import InputError
from hbench.contracts import Floats, Ints

BATCH = 1 << 17  # numbers in one array of a batch of spans, so that the work stays in the processor's cache
DWARFING = 1e6  # a ratio of eigenvalues that costs the smaller ones six of their sixteen digits


@dataclass(frozen=True)
class SSA:
    """Singular spectrum analysis: one component per eigenvector of the lag covariance.

    The columns of the trajectory matrix X are all stretches of `window` consecutive values. With v_i the eigenvectors
    of X X', largest eigenvalue first, component i is v_i v_i' X averaged along its antidiagonals. The mean is not
    removed, so the first component holds it, and the components add up to the series.

    Source: the tsdp paper (window 12, no grouping) and the fsdb paper (windows 3 to 11). The components are those of
    pyts. They are computed here because a stepwise sampler needs only the end of each, which is far cheaper, and
    because X X' as it stands loses the small components of a series far from zero, such as a lake's level.

    Parameters:

    - window: the length of a stretch, and the number of components before grouping.
    - groups: which components to add together; by default none. A number makes that many groups of consecutive
      components, as equal in size as they can be. Text lists the groups between slashes, counting from 1:
      `1/2-3/4+6` is the first, the second with the third, and the fourth with the sixth. Components that the text
      leaves out form one more group.
    """

    window: Annotated[int, Ge(2)] = 12
    groups: Annotated[int, Ge(1)] | str | None = None

    threadsafe: ClassVar[bool] = True

    def __post_init__(self) -> None:
        _members(self.groups, self.window)

    @property
    def min_length(self) -> int:
        return self.window

    def decompose(self, values: Floats) -> Floats:
        return self.tails(values, np.array([[0, len(values)]]), len(values))[0]

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        values = np.asarray(values, dtype=np.float64)
        lengths = spans[:, 1] - spans[:, 0]
        if (lengths < self.window).any():
            raise InputError(
                f"ssa with window={self.window} needs at least {self.window} values, but got {lengths.min()}. "
                "Choose a shorter window."
            )
        groups = _members(self.groups, self.window)
        result = np.zeros((len(spans), len(groups), tail))
        for batch in _batches(spans, self.window * max(self.window, tail)):
            vectors = _eigenvectors(values, spans[batch], self.window)
            components = _reconstruct(values, spans[batch], vectors, tail)
            for group, members in enumerate(groups):
                for member in members:
                    result[batch, group] += components[:, member]
        return result


def _batches(spans: Ints, numbers_per_span: int) -> list[slice]:
    """Runs of spans to work on together. Spans with one start share their running sums, so more of them fit."""
    batches, first = [], 0
    while first < len(spans):
        starts, stops = spans[first : first + max(1, BATCH // numbers_per_span)].T
        rows = np.cumsum(np.diff(starts, prepend=-1) != 0)  # of running sums, for the spans up to each
        fitting = int(np.count_nonzero(rows <= max(1, BATCH // (stops - starts).max())))
        batches.append(slice(first, first + fitting))
        first += fitting
    return batches


def _eigenvectors(values: Floats, spans: Ints, window: int) -> Floats:
    """Shape (spans, component, position in the window), largest eigenvalue first.

    Write X = Y + level, and reflect the axes so that the first is the constant direction. The level then enters only
    the first row and column of X X', and does not swamp the digits of the others.
    """
    products, sums = _lag_sums(values, spans, window)
    normal = np.full(window, window**-0.5)
    normal[0] -= 1
    reflection = np.eye(window) - 2 * np.outer(normal, normal) / (normal @ normal)

    level = values[spans[:, 0]] * window**0.5
    columns = spans[:, 1] - spans[:, 0] - window + 1
    covariance = reflection @ products @ reflection
    mixed = level[:, None] * (sums[:, None, :] @ reflection)[:, 0]
    covariance[:, 0, :] += mixed
    covariance[:, :, 0] += mixed
    covariance[:, 0, 0] += columns * level**2

    sizes, vectors = np.linalg.eigh(covariance)  # smallest first
    # The solver's errors grow with the largest eigenvalue. Where that dwarfs the rest, solve for them without it.
    dwarfed = sizes[:, -1] > DWARFING * sizes[:, 0]
    rest = np.ascontiguousarray(vectors[dwarfed, :, :-1])
    vectors[dwarfed, :, :-1] = rest @ np.linalg.eigh(rest.transpose(0, 2, 1) @ covariance[dwarfed] @ rest).eigenvectors
    return (reflection @ vectors).transpose(0, 2, 1)[:, ::-1]


def _lag_sums(values: Floats, spans: Ints, window: int) -> tuple[Floats, Floats]:
    """Y Y' and the row sums of Y, where Y is the trajectory matrix of a span less the span's first value.

    Each entry is a difference of running sums. They begin at the span's own start and add one value at a time, so
    nothing outside the span reaches the result, not even its last bit.
    """
    starts, row = np.unique(spans[:, 0], return_inverse=True)
    lengths = spans[:, 1] - spans[:, 0]
    longest = lengths.max()
    series = values.take(starts[:, None] + np.arange(longest), mode="clip") - values[starts, None]

    running = np.zeros((len(starts), longest + 1))
    first = row[:, None] * (longest + 1) + np.arange(window)  # where each row of Y begins, in the flat `running`
    beyond = first + (lengths - window + 1)[:, None]

    def row_sums(terms: Floats, rows: int) -> Floats:
        np.cumsum(terms, axis=1, out=running[:, 1 : terms.shape[1] + 1])
        return running.take(beyond[:, :rows]) - running.take(first[:, :rows])

    products = np.empty((len(spans), window, window))
    for lag in range(window):
        upper = np.arange(window - lag)
        diagonal = row_sums(series[:, : longest - lag] * series[:, lag:], window - lag)
        products[:, upper, upper + lag] = products[:, upper + lag, upper] = diagonal
    return products, row_sums(series, window)


def _reconstruct(values: Floats, spans: Ints, vectors: Floats, tail: int) -> Floats:
    """The last `tail` values of every component, shape (spans, window, tail). Only the last columns of X reach them."""
    window = vectors.shape[1]
    starts, stops = spans[:, :1], spans[:, 1:]
    ends = stops + np.arange(-tail, 0)  # (spans, tail): where each column ends, and the positions wanted
    positions = ends[:, None, :] + np.arange(1 - window, 1)[:, None]
    inside = positions[:, :1] >= starts[:, None]  # a short span has fewer than `tail` columns
    scores = np.ascontiguousarray(vectors) @ np.where(inside, values.take(positions, mode="clip"), 0.0)

    total = np.zeros_like(scores)
    for back in range(min(window, tail)):  # a column also covers the position `back` steps before its end
        total[:, :, : tail - back] += vectors[:, :, -1 - back, None] * scores[:, :, back:]
    covering = np.minimum(ends + window, stops) - np.maximum(ends, starts + window - 1)
    return total / covering[:, None, :]


def _members(groups: int | str | None, window: int) -> list[list[int]]:
    """The components of each group, counted from 0."""
    if isinstance(groups, str) and not groups.isdecimal():
        return _listed_members(groups, window)
    count = window if groups is None else int(groups)
    if not 1 <= count <= window:
        raise ValueError(f"window={window} gives {window} components, so groups must be 1 to {window}, not {count}.")
    return [list(range(*bounds)) for bounds in pairwise(window * edge // count for edge in range(count + 1))]


def _listed_members(text: str, window: int) -> list[list[int]]:
    groups = [[member for part in group.split("+") for member in _range(part, window)] for group in text.split("/")]
    named = [member for group in groups for member in group]
    if len(set(named)) < len(named):
        raise ValueError(f"groups={text} names a component twice. Put each in one group.")
    rest = sorted(set(range(window)) - set(named))
    return [*groups, rest] if rest else groups


def _range(text: str, window: int) -> range:
    match = re.fullmatch(r"(\d+)(?:-(\d+))?", text)
    first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
    if not 1 <= first <= last <= window:
        raise ValueError(
            f'"{text}" in groups is no component from 1 to {window}, nor a rising range of them. '
            "Write a number of groups, or a list such as 1/2-3/4+6."
        )
    return range(first - 1, last)
