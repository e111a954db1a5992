"""Vector instructions for the sifting loop, which Numba does not find by itself.

They are written in LLVM's portable vector types, so each processor gets the widest instructions that it has. None
checks its bounds: the caller pads its arrays. Numba does not notice a change to this file, so after one, touch
``_emd_kernel.py`` to have it compiled again.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

BLOCK = 64  # steps compared at once: one per bit of a word
LANES = 8  # points of a cubic evaluated at once

_BUFFER = types.float64[::1]


def _pointer(context: Any, builder: Any, array: Any, index: Any, width: int) -> Any:
    first = builder.gep(context.make_array(_BUFFER)(context, builder, array).data, [index])
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), width).as_pointer())


def _in_every_lane(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(ir.VectorType(ir.DoubleType(), LANES), None)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@intrinsic
def greater_bits(_typing: Any, array: Any, left: Any, right: Any) -> Any:
    """A word whose bit k, for k below BLOCK, says whether ``array[left + k] > array[right + k]``."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        buffer, *starts = arguments
        blocks = [builder.load(_pointer(context, builder, buffer, start, BLOCK), align=8) for start in starts]
        return builder.bitcast(builder.fcmp_ordered(">", *blocks), ir.IntType(BLOCK))

    return types.int64(_BUFFER, types.int64, types.int64), emit


@intrinsic
def lowest_bit(_typing: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not zero."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@intrinsic
def store_cubic(_typing: Any, out: Any, at: Any, offset: Any, c0: Any, c1: Any, c2: Any, c3: Any) -> Any:
    """Set ``out[at + k] = c0 + c1 u + c2 u^2 + c3 u^3`` with ``u = offset + k``, for k below LANES."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        first, *coefficients = (_in_every_lane(builder, scalar) for scalar in arguments[2:])
        u = builder.fadd(first, ir.Constant(first.type, [float(lane) for lane in range(LANES)]))
        total = coefficients.pop()
        for coefficient in reversed(coefficients):
            total = builder.fadd(builder.fmul(total, u, flags=["contract"]), coefficient, flags=["contract"])
        builder.store(total, _pointer(context, builder, arguments[0], arguments[1], LANES), align=8)

    return types.void(_BUFFER, types.int64, *[types.float64] * 5), emit
