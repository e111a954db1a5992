"""What VMD's kernels are built with: explicit vectors of numbers.

Arithmetic on a `Vector` runs once, while Numba compiles, and emits an instruction; a Python loop around it unrolls.
LLVM maps a vector to the registers that the processor has, so one source serves AVX-512, AVX2 and ARM. Sums have a
fixed order, so a result depends on nothing but its input.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils

from hbench.contracts import Floats

LANES = 8  # numbers in a vector, and so bins in a block
DOUBLE, INDEX = ir.DoubleType(), ir.IntType(64)
VECTOR, SHUFFLE = ir.VectorType(DOUBLE, LANES), ir.VectorType(ir.IntType(32), LANES)


def aligned(size: int) -> Floats:
    """Uninitialised memory in which no block straddles two cache lines."""
    memory = np.empty(size + LANES)
    skip = -memory.ctypes.data // memory.itemsize % LANES
    return memory[skip : skip + size]


@dataclass(frozen=True)
class Vector:
    """One number for each bin of a block."""

    builder: Any
    value: Any

    def __add__(self, other: Vector) -> Vector:
        return Vector(self.builder, self.builder.fadd(self.value, other.value))

    def __sub__(self, other: Vector) -> Vector:
        return Vector(self.builder, self.builder.fsub(self.value, other.value))

    def __mul__(self, other: Vector) -> Vector:
        return Vector(self.builder, self.builder.fmul(self.value, other.value))

    def __truediv__(self, other: Vector) -> Vector:
        return Vector(self.builder, self.builder.fdiv(self.value, other.value))

    def plus_product(self, a: Vector, b: Vector) -> Vector:
        """self + a b, in one instruction where the processor has one."""
        kind = ir.FunctionType(VECTOR, [VECTOR] * 3)
        fused = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
        return Vector(self.builder, self.builder.call(fused, [a.value, b.value, self.value]))

    def total(self) -> Any:
        """The sum of the lanes, as a scalar."""
        value, width = self.value, LANES
        while width := width // 2:
            partners = SHUFFLE([lane ^ width for lane in range(LANES)])
            value = self.builder.fadd(value, self.builder.shuffle_vector(value, value, partners))
        return self.builder.extract_element(value, INDEX(0))


@dataclass(frozen=True)
class Place:
    """Where a vector is kept: a block of an array, or a variable that outlives one turn of a loop."""

    builder: Any
    pointer: Any

    def get(self) -> Vector:
        return Vector(self.builder, self.builder.load(self.pointer, align=8))

    def set(self, vector: Vector) -> None:
        self.builder.store(vector.value, self.pointer, align=8)

    def add_product(self, a: Vector, b: Vector) -> None:
        self.set(self.get().plus_product(a, b))


@dataclass(frozen=True)
class Array:
    """A contiguous array, read as if it were flat."""

    builder: Any
    data: Any
    size: Any

    def item(self, index: Any) -> Any:
        """A pointer to one element."""
        return self.builder.gep(self.data, [INDEX(index) if isinstance(index, int) else index])

    def __getitem__(self, index: Any) -> Any:
        return self.builder.load(self.item(index))

    def __setitem__(self, index: Any, scalar: Any) -> None:
        self.builder.store(scalar, self.item(index))

    def block(self, index: Any) -> Place:
        """The block that begins at this element."""
        return Place(self.builder, self.builder.bitcast(self.item(index), VECTOR.as_pointer()))


def fill(builder: Any, scalar: Any) -> Vector:
    """The same number in every lane."""
    scalar = DOUBLE(scalar) if isinstance(scalar, int | float) else scalar
    value = builder.insert_element(VECTOR(ir.Undefined), scalar, INDEX(0))
    return Vector(builder, builder.shuffle_vector(value, value, SHUFFLE(None)))


def variable(first: Vector) -> Place:
    return Place(first.builder, cgutils.alloca_once_value(first.builder, first.value))


def emitter(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Adapt `emit(builder, *arguments)` for a Numba intrinsic: arrays arrive as `Array`, and tuples as lists."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def unpack(kind: Any, value: Any) -> Any:
            if isinstance(kind, numba.types.BaseTuple):
                return list(map(unpack, kind, cgutils.unpack_tuple(builder, value)))
            if isinstance(kind, numba.types.Array):
                array = context.make_array(kind)(context, builder, value)
                return Array(builder, array.data, array.nitems)
            return value

        return emit(builder, *map(unpack, signature.args, arguments))

    return generate
