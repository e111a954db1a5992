"""A panel: a smooth function, held as its values at the Chebyshev nodes of an interval."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hbench.contracts import Floats
from hbench_plugins.decomposers._vmd_compile import INDEX, LANES, Array, emitter, fill, variable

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


@intrinsic
def multiply(_: Any, values: Any, matrix: Any, result: Any) -> Any:
    """result = values @ matrix, for a result of NODES numbers."""

    def emit(builder: Any, values: Array, matrix: Array, result: Array) -> None:
        sums = {column: variable(fill(builder, 0)) for column in range(0, NODES, LANES)}
        with cgutils.for_range(builder, values.size) as loop:
            value, row = fill(builder, values[loop.index]), builder.mul(loop.index, INDEX(NODES))
            for column, total in sums.items():
                total.add_product(value, matrix.block(builder.add(row, INDEX(column))).get())
        for column, total in sums.items():
            result.block(column).set(total.get())

    return types.void(values, matrix, result), emitter(emit)


@intrinsic
def last_terms(_: Any, values: Any, table: Any) -> Any:
    """The table's two rows times a panel's values, and then times their squares."""

    def emit(builder: Any, values: Array, table: Array) -> Any:
        unsquared = [values.block(column).get() for column in range(0, NODES, LANES)]
        totals = []
        for blocks in (unsquared, [block * block for block in unsquared]):
            for row in (0, NODES):
                total = fill(builder, 0)
                for number, block in enumerate(blocks):
                    total = total.plus_product(block, table.block(row + number * LANES).get())
                totals.append(total.total())
        return cgutils.pack_array(builder, totals)

    return types.UniTuple(types.float64, 4)(values, table), emitter(emit)


@intrinsic
def copy(_: Any, source: Any, target: Any) -> Any:
    """Copy a panel. Unlike the assignment of a slice, this compiles to a few instructions."""

    def emit(builder: Any, source: Array, target: Array) -> None:
        for column in range(0, NODES, LANES):
            target.block(column).set(source.block(column).get())

    return types.void(source, target), emitter(emit)
