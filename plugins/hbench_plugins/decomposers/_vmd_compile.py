"""What VMD's kernels are built with: explicit vectors of numbers, and arrays.

Like that on a `Number`, arithmetic on a `Vector` runs once, while Numba compiles, and emits an instruction.
LLVM maps a vector to the registers that the processor has, so one source serves AVX-512, AVX2 and ARM. Sums have a
fixed order, so a result depends on nothing but its input.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

from hbench.contracts import Floats
from hbench_plugins.decomposers._vmd_code import DOUBLE, INDEX, TRUTH, Code, Number, raw

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES  # those Numba compiles for
HAS_AVX512 = "+avx512f" in _FEATURES
LANES = 8 if HAS_AVX512 else 4  # numbers in a vector, and so bins in a block
VECTOR, SHUFFLE = ir.VectorType(DOUBLE, LANES), ir.VectorType(ir.IntType(32), LANES)
_STORED_TRUTH = ir.IntType(8)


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

    def total(self) -> Number:
        """The sum of the lanes."""
        value, width = self.value, LANES
        while width := width // 2:
            partners = SHUFFLE([lane ^ width for lane in range(LANES)])
            value = self.builder.fadd(value, self.builder.shuffle_vector(value, value, partners))
        return Number(self.builder, self.builder.extract_element(value, INDEX(0)))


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
    """A contiguous array. `at` takes a part of it, and all else reads it as if it were flat."""

    builder: Any
    data: Any
    shape: list[Number]

    @property
    def size(self) -> Number:
        return reduce(mul, self.shape)

    def at(self, *indices: Number | int) -> Array:
        """What NumPy writes as `array[i, j]`, for fewer indices than axes."""
        part = self
        for index in indices:
            first = Array(self.builder, part.data, part.shape[1:])
            part = Array(self.builder, part._item(first.size * index), first.shape)
        return part

    def shaped(self, *shape: Number) -> Array:
        """The start of the same memory, in another shape."""
        return Array(self.builder, self.data, list(shape))

    def skip(self, count: Number | int) -> Array:
        """What NumPy writes as `array.flat[count:]`."""
        return Array(self.builder, self._item(count), [self.size - count])

    def _item(self, index: Number | int) -> Any:
        return self.builder.gep(self.data, [raw(index)])

    def __getitem__(self, index: Number | int) -> Number:
        value = self.builder.load(self._item(index))
        return Number(self.builder, self.builder.trunc(value, TRUTH) if value.type == _STORED_TRUTH else value)

    def __setitem__(self, index: Number | int, number: Number | float) -> None:
        value = raw(number, TRUTH if isinstance(number, bool) else DOUBLE)
        self.builder.store(self.builder.zext(value, _STORED_TRUTH) if value.type == TRUTH else value, self._item(index))

    def block(self, index: Number | int) -> Place:
        """The block that begins at this element."""
        return Place(self.builder, self.builder.bitcast(self._item(index), VECTOR.as_pointer()))


def fill(builder: Any, scalar: Number | float) -> Vector:
    """The same number in every lane."""
    value = builder.insert_element(VECTOR(ir.Undefined), raw(scalar, DOUBLE), INDEX(0))
    return Vector(builder, builder.shuffle_vector(value, value, SHUFFLE(None)))


def variable(first: Vector) -> Place:
    return Place(first.builder, cgutils.alloca_once_value(first.builder, first.value))


def lane_numbers(builder: Any) -> Vector:
    """0, 1, 2 and so on."""
    return Vector(builder, VECTOR([float(lane) for lane in range(LANES)]))


def emitted(emit: Callable[..., Number]) -> Any:
    """Turn `emit(code, *arguments)` into a function that a kernel calls with one tuple, and that returns an integer.

    Arrays arrive as `Array`, numbers as `Number`, and a named tuple with such members.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def unpack(kind: Any, value: Any) -> Any:
            if isinstance(kind, numba.types.BaseTuple):
                members = list(map(unpack, kind, cgutils.unpack_tuple(builder, value)))
                return kind.instance_class(*members) if isinstance(kind, numba.types.BaseNamedTuple) else members
            if isinstance(kind, numba.types.Array):
                array = context.make_array(kind)(context, builder, value)
                shape = [Number(builder, size) for size in cgutils.unpack_tuple(builder, array.shape)]
                return Array(builder, array.data, shape)
            return Number(builder, value)

        builder.function.attributes.add("optsize")  # the loops that matter are unrolled by hand
        return emit(Code(builder), *unpack(signature.args[0], arguments[0])).value

    return intrinsic(lambda _, arguments: (numba.types.int64(arguments), generate))
