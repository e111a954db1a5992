"""A panel: a smooth function, held as its values at the Chebyshev nodes of an interval.

The nodes are spread more evenly by the map of Kosloff and Tal-Ezer (1993), so that fewer panels are needed.
"""

from functools import reduce
from operator import add

import numpy as np
from numpy.typing import ArrayLike

from hbench.contracts import Floats
from hbench_plugins.decomposers._vmd_code import Code, Number
from hbench_plugins.decomposers._vmd_compile import LANES, Array, aligned, fill, variable

NODES = 32  # in a panel
EVENNESS = 0.8  # from 0, for Chebyshev's own nodes, to 1, for evenly spaced ones

_ANGLES = np.pi * (np.arange(NODES) + 0.5) / NODES
_SIGNS = (-1.0) ** np.arange(NODES)
_CHEBYSHEV = -np.cos(_ANGLES)
PLACES = np.arcsin(EVENNESS * _CHEBYSHEV) / np.arcsin(EVENNESS)  # of the nodes: ascending, within -1 to 1
EVEN = (2 * np.arange(NODES) + 1) / NODES - 1  # the middles of equal parts of -1 to 1


def _interpolation(points: Floats) -> Floats:
    """The matrix from values at the nodes (its rows) to values at these points, by the barycentric formula."""
    unstretched = np.sin(points * np.arcsin(EVENNESS)) / EVENNESS
    terms = (_SIGNS * np.sin(_ANGLES))[:, None] / (unstretched - _CHEBYSHEV[:, None])
    return terms / terms.sum(axis=0)


def _table(numbers: ArrayLike) -> Floats:
    """A copy that the kernel reads in whole cache lines."""
    table = aligned(np.size(numbers)).reshape(np.shape(numbers))
    table[:] = numbers
    return table


# [kind, half]: from a panel to the Chebyshev nodes (kind 0) or the evenly spaced points (kind 1) of each half.
TO_HALVES = _table([[_interpolation((points + side) / 2) for side in (-1, 1)] for points in (PLACES, EVEN)])
# [kind]: from the weights of a sum over both halves' points to the weights of the same sum over the panel's nodes.
WEIGHTS_FROM_HALVES = _table(TO_HALVES.transpose(0, 1, 3, 2))
# From the Chebyshev nodes of both halves to the panel's.
FROM_HALVES = _table([_interpolation(2 * PLACES - np.sign(PLACES)) * (np.sign(PLACES) == side) for side in (-1, 1)])
# From a panel to its last two Chebyshev coefficients, which are about as large as its error; [half]: from its halves.
LAST_TERMS = _table(2 / NODES * _SIGNS * np.sin([_ANGLES, 2 * _ANGLES]))
LAST_TERMS_FROM_HALVES = _table(LAST_TERMS @ FROM_HALVES.transpose(0, 2, 1))


def multiply(code: Code, values: Array, matrix: Array, result: Array) -> None:
    """result = values @ matrix, for a result of NODES numbers. It reads as many values as the matrix has rows."""
    columns = range(0, NODES, LANES)
    # Even and odd rows have sums of their own, so that fewer additions wait for the one before.
    even, odd = ([variable(fill(code.builder, 0)) for _ in columns] for _ in range(2))
    for even_row in code.range(0, matrix.size // NODES, 2):
        for row, sums in ((even_row, even), (even_row + 1, odd)):
            value = fill(code.builder, values[row])
            for column, total in zip(columns, sums, strict=True):
                total.add_product(value, matrix.block(row * NODES + column).get())
    for column, first, second in zip(columns, even, odd, strict=True):
        result.block(column).set(first.get() + second.get())


def last_terms(values: Array, table: Array, *, squared: bool = False) -> list[Number]:
    """The table's two rows times a panel's values, or their squares."""
    totals = [fill(values.builder, 0)] * 2
    for column in range(0, NODES, LANES):
        block = values.block(column).get()
        block = block * block if squared else block
        totals = [
            total.plus_product(block, table.block(row * NODES + column).get()) for row, total in enumerate(totals)
        ]
    return [total.total() for total in totals]


def total(values: Array) -> Number:
    """The sum of a panel's values."""
    return reduce(add, (values.block(column).get() for column in range(0, NODES, LANES))).total()


def copy(source: Array, target: Array, times: Number | float = 1.0) -> None:
    """Copy a panel."""
    for column in range(0, NODES, LANES):
        target.block(column).set(source.block(column).get() * fill(source.builder, times))
