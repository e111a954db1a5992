"""A panel: a smooth function, held as its values at the Chebyshev nodes of an interval."""

import numpy as np

from hbench.contracts import Floats
from hbench_plugins.decomposers._vmd_code import Code, Number
from hbench_plugins.decomposers._vmd_compile import LANES, Array, fill, variable

NODES = 32  # in a panel

_ANGLES = np.pi * (np.arange(NODES) + 0.5) / NODES
_SIGNS = (-1.0) ** np.arange(NODES)
CHEBYSHEV = -np.cos(_ANGLES)  # ascending, within -1 to 1
EVEN = (2 * np.arange(NODES) + 1) / NODES - 1  # the middles of equal parts of -1 to 1


def _interpolation(points: Floats) -> Floats:
    """The matrix from values at the nodes (its rows) to values at these points, by the barycentric formula."""
    terms = (_SIGNS * np.sin(_ANGLES))[:, None] / (points - CHEBYSHEV[:, None])
    return terms / terms.sum(axis=0)


# [kind, half]: from a panel to the Chebyshev nodes (kind 0) or the evenly spaced points (kind 1) of each half.
TO_HALVES = np.array([[_interpolation((points + side) / 2) for side in (-1, 1)] for points in (CHEBYSHEV, EVEN)])
# [kind]: from the weights of a sum over both halves' points to the weights of the same sum over the panel's nodes.
WEIGHTS_FROM_HALVES = np.ascontiguousarray(TO_HALVES.transpose(0, 1, 3, 2))
# From the Chebyshev nodes of both halves to the panel's.
FROM_HALVES = np.array(
    [_interpolation(2 * CHEBYSHEV - np.sign(CHEBYSHEV)) * (np.sign(CHEBYSHEV) == side) for side in (-1, 1)]
)
# From a panel to its last two Chebyshev coefficients, which are about as large as its error; [half]: from its halves.
LAST_TERMS = 2 / NODES * _SIGNS * np.sin([_ANGLES, 2 * _ANGLES])
LAST_TERMS_FROM_HALVES = np.ascontiguousarray(LAST_TERMS @ FROM_HALVES.transpose(0, 2, 1))


def multiply(code: Code, values: Array, matrix: Array, result: Array) -> None:
    """result = values @ matrix, for a result of NODES numbers. It reads as many values as the matrix has rows."""
    sums = {column: variable(fill(code.builder, 0)) for column in range(0, NODES, LANES)}
    for row in code.range(0, matrix.size // NODES):
        value = fill(code.builder, values[row])
        for column, total in sums.items():
            total.add_product(value, matrix.block(row * NODES + column).get())
    for column, total in sums.items():
        result.block(column).set(total.get())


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


def copy(source: Array, target: Array) -> None:
    """Copy a panel."""
    for column in range(0, NODES, LANES):
        target.block(column).set(source.block(column).get())
