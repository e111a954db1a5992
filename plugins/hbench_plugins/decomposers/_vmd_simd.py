"""VMD's inner loop, written as LLVM vector code.

The functions here run once, while Numba compiles: arithmetic on a `Vector` emits an instruction, and a Python loop over
modes unrolls. LLVM maps a vector to whatever registers the processor has, so the same code serves AVX-512, AVX2 and ARM.

Numba's cache watches only `_vmd_kernel.py`. Touch that file after editing this one.
"""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8  # bins in a block
GROUP = int(os.environ.get("G", 4))  # modes updated in one pass over the bins
SHARE = int(os.environ.get("S", 2))
PIPE = int(os.environ.get("P", 1))
STRETCH = 8

DOUBLE, INDEX = ir.DoubleType(), ir.IntType(64)
VECTOR = ir.VectorType(DOUBLE, LANES)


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

    def plus_square(self, other: Vector) -> Vector:
        """self + other², in one instruction where the processor has one."""
        kind = ir.FunctionType(VECTOR, [VECTOR] * 3)
        fused = cgutils.get_or_insert_function(self.builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
        return Vector(self.builder, self.builder.call(fused, [other.value, other.value, self.value]))

    def total(self) -> Any:
        lanes = [self.builder.extract_element(self.value, INDEX(lane)) for lane in range(LANES)]
        while len(lanes) > 1:
            half = len(lanes) // 2
            lanes = [self.builder.fadd(a, b) for a, b in zip(lanes[:half], lanes[half:], strict=True)]
        return lanes[0]


@dataclass(frozen=True)
class Cell:
    builder: Any
    pointer: Any

    def get(self) -> Vector:
        return Vector(self.builder, self.builder.load(self.pointer, typ=VECTOR, align=8))

    def set(self, vector: Vector) -> None:
        self.builder.store(vector.value, self.pointer, align=8)


def reciprocals(one, ds):
    def split(inverse, ds):
        if len(ds) == 1:
            return [inverse]
        a, b = ds[: len(ds) // 2], ds[len(ds) // 2 :]
        return split(inverse * product(b), a) + split(inverse * product(a), b)

    def product(ds):
        return ds[0] if len(ds) == 1 else product(ds[: len(ds) // 2]) * product(ds[len(ds) // 2 :])

    parts = -(-len(ds) // SHARE)
    out = []
    for p in range(parts):
        some = ds[len(ds) * p // parts : len(ds) * (p + 1) // parts]
        out += split(one / product(some), some)
    return out


def emit(builder, count, modes, residual, centres, period, steepness, slack, moments):
    def splat(x):
        v = VECTOR(ir.Undefined)
        for lane in range(LANES):
            v = builder.insert_element(v, x, INDEX(lane))
        return Vector(builder, v)

    def cell(v):
        return Cell(builder, cgutils.alloca_once_value(builder, v.value))

    def at(array, offset):
        return Cell(builder, builder.bitcast(builder.gep(array.data, [offset]), VECTOR.as_pointer()))

    width = residual.nitems
    zero, one = splat(DOUBLE(0)), splat(DOUBLE(1))
    lanes = Vector(builder, VECTOR([float(i) for i in range(LANES)]))
    steep = splat(steepness)
    offsets = [
        (lanes - splat(builder.fmul(builder.load(builder.gep(centres.data, [INDEX(m)])), period))) * steep
        for m in range(count)
    ]
    position = cell(zero)

    def gains():
        here = position.get()
        position.set(here + splat(DOUBLE(LANES)))
        here = here * steep
        return reciprocals(one, [one.plus_square(here + o) for o in offsets])

    power = [cell(zero) for _ in range(count)]
    summed = [cell(zero) for _ in range(count)]
    change = cell(zero)
    ahead = [[cell(g) for g in gains()] for _ in range(PIPE)]

    def block(j, watch):
        ws = gains()
        for stage in ahead:
            old = [c.get() for c in stage]
            for c, w in zip(stage, ws):
                c.set(w)
            ws = old
        r = at(residual, j).get()
        for m in range(count):
            place = at(modes, builder.add(j, builder.mul(width, INDEX(m))))
            old = place.get()
            t = r + old
            new = t * ws[m]
            r = t - new
            place.set(new)
            p = power[m].get().plus_square(new)
            power[m].set(p)
            summed[m].set(summed[m].get() + p)
            if watch:
                change.set(change.get().plus_square(new - old))
        at(residual, j).set(r)

    start = cgutils.alloca_once_value(builder, INDEX(0))
    test, body, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    j0 = builder.load(start)
    left = builder.fsub(slack, change.get().total())
    builder.cbranch(
        builder.and_(builder.icmp_signed("<", j0, width), builder.fcmp_ordered(">=", left, DOUBLE(0))), body, done
    )
    builder.position_at_end(body)
    j1 = builder.add(j0, INDEX(STRETCH * LANES))
    j1 = builder.select(builder.icmp_signed("<", j1, width), j1, width)
    with cgutils.for_range_slice(builder, j0, j1, INDEX(LANES)) as (j, _):
        block(j, True)
    builder.store(j1, start)
    builder.branch(test)
    builder.position_at_end(done)
    with cgutils.for_range_slice(builder, j0, width, INDEX(LANES)) as (j, _):
        block(j, False)
    top = lanes + splat(builder.sitofp(width, DOUBLE))
    for m in range(count):
        p = power[m].get()
        builder.store(p.total(), builder.gep(moments.data, [INDEX(m)]))
        builder.store(
            (p * top - summed[m].get() * splat(DOUBLE(LANES))).total(), builder.gep(moments.data, [INDEX(GROUP + m)])
        )
    return left


@intrinsic
def update_modes(_, modes, residual, centres, period, steepness, slack, moments):
    def generate(context, builder, signature, arguments):
        values = [
            context.make_array(t)(context, builder, a) if isinstance(t, types.Array) else a
            for t, a in zip(signature.args, arguments)
        ]
        out = cgutils.alloca_once(builder, DOUBLE)
        for count in range(1, GROUP + 1):
            with builder.if_then(builder.icmp_signed("==", values[2].nitems, INDEX(count))):
                builder.store(emit(builder, count, *values), out)
        return builder.load(out)

    return types.float64(modes, residual, centres, period, steepness, slack, moments), generate
