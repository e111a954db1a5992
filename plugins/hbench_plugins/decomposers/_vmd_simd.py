"""VMD's inner loop, written as LLVM vector code, which is well over twice as fast as the same loop in plain Numba.

The functions here run once, while Numba compiles: arithmetic on a `Vector` emits an instruction, and a Python loop over
modes unrolls. LLVM maps a vector to the registers that the processor has, so one source serves AVX-512, AVX2 and ARM.
Sums have a fixed order, so a result depends on nothing but its input.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8  # bins in a block
GROUP = 4  # the most modes in one pass over the bins; the sums of more would not fit in the registers
STRETCH = 8 * LANES  # bins between two looks at the change so far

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
        """The sum of the lanes, as a scalar."""
        value, width = self.value, LANES
        while width := width // 2:
            partners = ir.VectorType(ir.IntType(32), LANES)([lane ^ width for lane in range(LANES)])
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


def _variable(first: Vector) -> Place:
    return Place(first.builder, cgutils.alloca_once_value(first.builder, first.value))


def _ahead(produce: Callable[[], list[Vector]]) -> Callable[[], list[Vector]]:
    """Run `produce` one block before its result is needed, so that the processor does not wait for it."""
    waiting = [_variable(vector) for vector in produce()]

    def take() -> list[Vector]:
        ready = [place.get() for place in waiting]
        for place, vector in zip(waiting, produce(), strict=True):
            place.set(vector)
        return ready

    return take


class Pass:
    """Emits one pass over the bins for `count` modes. The other arguments are those of `update_modes`."""

    def __init__(self, builder: Any, count: int, modes: Any, residual: Any, peaks: Any, steepness: Any) -> None:
        self.builder, self.count, self.modes, self.residual = builder, count, modes, residual
        self.width = residual.nitems
        self.lanes = Vector(builder, VECTOR([float(lane) for lane in range(LANES)]))
        self.one, self.step, zero = self.fill(DOUBLE(1)), self.fill(DOUBLE(LANES)), self.fill(DOUBLE(0))

        self.steepness = self.fill(steepness)
        self.offsets = [
            (self.lanes - self.fill(builder.load(self.item(peaks, INDEX(mode))))) * self.steepness
            for mode in range(count)
        ]
        self.first_bin = _variable(zero)
        self.next_denominators = _ahead(self.denominators)
        self.next_quotients = _ahead(self.quotients)

        self.change = _variable(zero)
        self.power = [_variable(zero) for _ in range(count)]
        self.summed_power = [_variable(zero) for _ in range(count)]

    def fill(self, scalar: Any) -> Vector:
        value = self.builder.insert_element(VECTOR(ir.Undefined), scalar, INDEX(0))
        lane_zero = ir.VectorType(ir.IntType(32), LANES)(None)
        return Vector(self.builder, self.builder.shuffle_vector(value, value, lane_zero))

    def item(self, array: Any, index: Any) -> Any:
        return self.builder.gep(array.data, [index])

    def block(self, array: Any, index: Any) -> Place:
        return Place(self.builder, self.builder.bitcast(self.item(array, index), VECTOR.as_pointer()))

    def denominators(self) -> list[Vector]:
        """1 + alpha (f - f_i)² of each mode, for one block after another."""
        first_bin = self.first_bin.get()
        self.first_bin.set(first_bin + self.step)
        position = first_bin * self.steepness
        return [self.one.plus_square(position + offset) for offset in self.offsets]

    def quotients(self) -> list[Vector]:
        """The denominators, followed by 1 / ab for each pair of them: division is the slowest step."""
        values = self.next_denominators()
        products = [a * b for a, b in zip(values[::2], values[1::2], strict=False)] + values[self.count // 2 * 2 :]
        return values + [self.one / product for product in products]

    def filters(self) -> list[Vector]:
        """Each mode's filter, from 1 / a = b / ab. An odd mode out has had a division of its own."""
        values = self.next_quotients()
        denominators, inverses = values[: self.count], values[self.count :]
        return [
            inverses[mode // 2] * denominators[mode ^ 1] if mode ^ 1 < self.count else inverses[-1]
            for mode in range(self.count)
        ]

    def update(self, start: Any, stop: Any, *, measure_change: bool) -> None:
        builder = self.builder
        with cgutils.for_range_slice(builder, start, stop, INDEX(LANES)) as (first_bin, _):
            residual = self.block(self.residual, first_bin).get()
            for mode, gain in enumerate(self.filters()):
                place = self.block(self.modes, builder.add(first_bin, builder.mul(self.width, INDEX(mode))))
                old = place.get()
                available = residual + old
                new = available * gain
                residual = available - new
                place.set(new)

                power = self.power[mode].get().plus_square(new)
                self.power[mode].set(power)
                self.summed_power[mode].set(self.summed_power[mode].get() + power)
                if measure_change:
                    self.change.set(self.change.get().plus_square(new - old))
            self.block(self.residual, first_bin).set(residual)

    def update_all(self, slack: Any) -> Any:
        """Measure the change only until it passes `slack`: from then on, another iteration is certain."""
        builder = self.builder
        done = cgutils.alloca_once_value(builder, INDEX(0))
        test, measured, unmeasured = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)

        builder.position_at_end(test)
        start, left = builder.load(done), builder.fsub(slack, self.change.get().total())
        bins_left, slack_left = builder.icmp_signed("<", start, self.width), builder.fcmp_ordered(">=", left, DOUBLE(0))
        builder.cbranch(builder.and_(bins_left, slack_left), measured, unmeasured)

        builder.position_at_end(measured)
        stop = builder.add(start, INDEX(STRETCH))
        stop = builder.select(builder.icmp_signed("<", stop, self.width), stop, self.width)
        self.update(start, stop, measure_change=True)
        builder.store(stop, done)
        builder.branch(test)

        builder.position_at_end(unmeasured)
        self.update(start, self.width, measure_change=False)
        return left

    def store_moments(self, moments: Any) -> None:
        """Summing the running power counts a block once for each block from it on, which gives sum(j u²) by parts."""
        beyond = self.lanes + self.fill(self.builder.sitofp(self.width, DOUBLE))
        for mode in range(self.count):
            power = self.power[mode].get()
            moment = power * beyond - self.summed_power[mode].get() * self.step
            self.builder.store(power.total(), self.item(moments, INDEX(2 * mode)))
            self.builder.store(moment.total(), self.item(moments, INDEX(2 * mode + 1)))


@intrinsic
def update_modes(_: Any, modes: Any, residual: Any, peaks: Any, steepness: Any, slack: Any, moments: Any) -> Any:
    """Update up to GROUP modes in turn, and the residual with them. Only compiled code can call this.

    Args:
        modes: Shape (count, width), contiguous; the width is a multiple of LANES.
        residual: Shape (width,).
        peaks: Shape (count,). Each mode's centre, in bins.
        steepness: The filter is 1 / (1 + (steepness * distance in bins)²).
        slack: How much squared change still counts as converged.
        moments: Shape (count, 2). Receives sum(u²) and sum(j u²) of each mode, over the bins j.

    Returns:
        The slack less the squared change, or some negative number once that is negative.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        modes, residual, peaks, steepness, slack, moments = (
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        left = cgutils.alloca_once_value(builder, slack)
        for count in range(1, GROUP + 1):
            with builder.if_then(builder.icmp_signed("==", peaks.nitems, INDEX(count))):
                one_pass = Pass(builder, count, modes, residual, peaks, steepness)
                builder.store(one_pass.update_all(slack), left)
                one_pass.store_moments(moments)
        return builder.load(left)

    return types.float64(modes, residual, peaks, steepness, slack, moments), emit
