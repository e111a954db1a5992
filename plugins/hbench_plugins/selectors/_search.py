"""Searching for the best subset of the columns of a linear regression."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from hbench.contracts import Floats, Ints

# From sums of squared errors and the number of columns to scores, of which the lowest is best.
Criterion = Callable[[Floats, int], Floats]

_DEPENDENT = 1e-7  # a column is redundant if others give all but this share of its length


def _triangle(columns: Floats) -> Floats:
    """R of the QR factorisation. Its last entry squared is the error of regressing the last column on the others."""
    return np.asarray(np.linalg.qr(columns, mode="r"))


def independent(x: Floats, limit: int) -> Ints:
    """The first ``limit`` columns that are no linear combination of earlier ones."""
    kept: list[int] = []
    basis = np.empty((min(limit, x.shape[1]), len(x)))
    for number, column in enumerate(x.T):
        if len(kept) == limit:
            break
        known, rest = basis[: len(kept)], column
        for _ in range(2):  # one pass leaves nearly collinear columns short of orthogonal
            rest = rest - (known @ rest) @ known
        if np.linalg.norm(rest) > _DEPENDENT * np.linalg.norm(column):
            basis[len(kept)] = rest / np.linalg.norm(rest)
            kept.append(number)
    return np.array(kept, dtype=np.int64)


def compress(x: Floats, y: Floats) -> Floats:
    """A small square table, with y last, on which every regression has the same squared error as on all the rows."""
    return _triangle(np.column_stack([x, y]))


def exhaustive(table: Floats, criterion: Criterion) -> list[int]:
    """The best of all subsets that are not empty."""
    count = table.shape[1] - 1
    winners = []
    for size in range(1, count + 1):
        subsets = [[*subset, count] for subset in combinations(range(count), size)]
        errors = _triangle(table.T[subsets].transpose(0, 2, 1))[:, -1, -1] ** 2
        scores = criterion(errors, size)
        winners.append((scores.min(), size, subsets[scores.argmin()][:-1]))
    return min(winners)[2]


def stepwise(table: Floats, criterion: Criterion) -> list[int]:
    """The better end of two descents, from no column and from all, that add or drop one column at a time."""
    everything = set(range(table.shape[1] - 1))
    return min(_descend(table, criterion, start) for start in (set(), everything))[1]


def _descend(table: Floats, criterion: Criterion, chosen: set[int]) -> tuple[float, list[int]]:
    best = np.inf
    while True:
        now, moves = _neighbours(table, criterion, sorted(chosen))
        best = min(best, now)
        if not moves.min() < best:
            return best, sorted(chosen)
        best, chosen = moves.min(), chosen ^ {int(moves.argmin())}


def _neighbours(table: Floats, criterion: Criterion, inside: list[int]) -> tuple[float, Floats]:
    """The score of a subset, and for each column the score after adding or dropping it, from one factorisation."""
    count, size = table.shape[1] - 1, len(inside)
    outside = np.setdiff1d(np.arange(count), inside)
    factor = _triangle(table[:, [*inside, *outside, count]])
    unused, residual = factor[size:, size:-1], factor[size:, -1]  # both with the subset regressed out
    error = residual @ residual
    moves = np.full(count, np.inf)
    moves[outside] = criterion(error - (residual @ unused) ** 2 / (unused**2).sum(axis=0), size + 1)
    if size > 1:
        inverse = np.linalg.inv(factor[:size, :size])
        moves[inside] = criterion(error + (inverse @ factor[:size, -1]) ** 2 / (inverse**2).sum(axis=1), size - 1)
    return (float(criterion(error, size)) if size else np.inf), moves
