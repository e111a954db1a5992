"""One iteration of VMD, in real arithmetic and vector code.

The spectrum of the mirrored series is its DCT-II up to a phase, and every filter is real. So a mode is n real numbers,
one per bin, and bin j has the frequency j / 2n. One running residual stands in for the sum of the other modes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from hbench.contracts import Floats
from hbench_plugins._compile import inner
from hbench_plugins.decomposers._vmd_compile import (
    DOUBLE,
    INDEX,
    LANES,
    VECTOR,
    Array,
    Vector,
    emitter,
    fill,
    variable,
)

GROUP = 4  # the most modes in one pass over the bins; the sums of more would not fit in the registers
STRETCH = 8  # blocks between two looks at the change so far
AHEAD = 2  # blocks by which the denominators run ahead of the update


@inner
def update(
    state: Floats, grid: Any, centres: Floats, steepness: float, slack: float, dc: bool, moments: Floats
) -> bool:
    """Update every mode in turn, and its centre. Return whether the squared change is within `slack`.

    Args:
        state: Rows of whole blocks: one for each mode, then the residual.
        grid: The frequencies that the columns stand for: () for `OverBins`, or the last arguments of `OverNodes`.
        centres: Each mode's centre, in bins.
        steepness: The filter is 1 / (1 + (steepness * distance in bins)²).
        moments: Shape (modes, 2). Receives sum(u²) and sum(j u²) of each mode u, over the bins j.
    """
    k = len(centres)
    for first in range(0, k, GROUP):
        stop = first + GROUP if first + GROUP < k else k
        slack = _update_group(state[first], state[k], centres[first:stop], steepness, grid, slack, moments[first])
    for mode in range(1 if dc else 0, k):
        if moments[mode, 0] > 0:  # an empty mode has no centre of its own, and stays put
            centres[mode] = moments[mode, 1] / moments[mode, 0]
    return slack >= 0


@inner
def ascend(residual: Floats, pull: Floats, tau: float) -> None:
    """The multiplier's step. `pull` is -m / 2, and `residual` is the spectrum + pull - the sum of the modes."""
    for j in range(len(pull)):
        step = tau / 2 * (residual[j] - pull[j])
        pull[j] += step
        residual[j] += step


@intrinsic
def _update_group(
    _: Any, modes: Any, residual: Any, centres: Any, steepness: Any, grid: Any, slack: Any, moments: Any
) -> Any:
    """Update as many modes as there are centres, from this row of `modes` and `moments` on. Return the slack left."""

    def emit(
        builder: Any, modes: Any, residual: Any, centres: Any, steepness: Any, grid: Any, slack: Any, moments: Any
    ) -> Any:
        left = cgutils.alloca_once_value(builder, slack)
        for count in range(1, GROUP + 1):
            with builder.if_then(builder.icmp_signed("==", centres.size, INDEX(count))):
                shared = (modes, residual, [centres[mode] for mode in range(count)], steepness)
                one_pass = OverNodes(*shared, *grid) if grid else OverBins(*shared)
                builder.store(one_pass.run(slack), left)
                for mode in range(count):
                    moments[2 * mode], moments[2 * mode + 1] = (each.total() for each in one_pass.moments(mode))
        return builder.load(left)

    return types.float64(modes, residual, centres, steepness, grid, slack, moments), emitter(emit)


def _ahead(produce: Callable[[], list[Vector]]) -> Callable[[], list[Vector]]:
    """Run `produce` one block before its result is needed, so that the processor does not wait for it."""
    waiting = [variable(vector) for vector in produce()]

    def take() -> list[Vector]:
        ready = [place.get() for place in waiting]
        for place, vector in zip(waiting, produce(), strict=True):
            place.set(vector)
        return ready

    return take


class Pass(ABC):
    """Emits one pass over `blocks` blocks that updates a few modes, and gathers their moments."""

    def __init__(self, modes: Array, residual: Array, blocks: Any, count: int) -> None:
        self.builder, self.modes, self.residual, self.blocks, self.count = modes.builder, modes, residual, blocks, count
        self.one, zero = fill(self.builder, 1), fill(self.builder, 0)
        self.change = variable(zero)
        self.sums = [(variable(zero), variable(zero)) for _ in range(count)]
        self.next_denominators = _ahead(lambda: [self.one.plus_product(each, each) for each in self.next_distances()])
        self.next_quotients = _ahead(self.quotients)

    @abstractmethod
    def next_distances(self) -> list[Vector]:
        """sqrt(alpha) (f - f_i) of each mode, for one block after another."""

    @abstractmethod
    def enter(self, block: Any) -> Any:
        """Turn to a block, and return the column at which it begins."""

    @abstractmethod
    def weighted(self, vector: Vector) -> Vector:
        """The vector, times what its lanes count for in a sum of squares."""

    @abstractmethod
    def gather(self, mode: int, values: Vector) -> None:
        """Add a block of a mode to its sums."""

    @abstractmethod
    def moments(self, mode: int) -> tuple[Vector, Vector]:
        """sum(u²) and sum(j u²), lane by lane."""

    def quotients(self) -> list[Vector]:
        """The denominators, followed by 1 / ab for each pair of them: division is the slowest step."""
        values = self.next_denominators()
        products = [a * b for a, b in zip(values[::2], values[1::2], strict=False)] + values[self.count // 2 * 2 :]
        return values + [self.one / product for product in products]

    def next_filters(self) -> list[Vector]:
        """Each mode's filter, from 1 / a = b / ab. An odd mode out has had a division of its own."""
        values = self.next_quotients()
        denominators, inverses = values[: self.count], values[self.count :]
        return [
            inverses[mode // 2] * denominators[mode ^ 1] if mode ^ 1 < self.count else inverses[-1]
            for mode in range(self.count)
        ]

    def loop(self, start: Any, stop: Any, *, measure_change: bool) -> None:
        builder = self.builder
        with cgutils.for_range_slice(builder, start, stop, INDEX(1)) as (block, _):
            column = self.enter(block)
            residual = self.residual.block(column).get()
            for mode, gain in enumerate(self.next_filters()):
                place = self.modes.block(builder.add(column, builder.mul(self.residual.size, INDEX(mode))))
                old = place.get()
                available = residual + old
                new = available * gain
                residual = available - new
                place.set(new)
                self.gather(mode, new)
                if measure_change:
                    change = new - old
                    self.change.add_product(self.weighted(change), change)
            self.residual.block(column).set(residual)

    def run(self, slack: Any) -> Any:
        """Measure the change only until it passes `slack`: from then on, another iteration is certain."""
        builder = self.builder
        done = cgutils.alloca_once_value(builder, INDEX(0))
        test, measured, unmeasured = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)

        builder.position_at_end(test)
        start, left = builder.load(done), builder.fsub(slack, self.change.get().total())
        unfinished, undecided = (
            builder.icmp_signed("<", start, self.blocks),
            builder.fcmp_ordered(">=", left, DOUBLE(0)),
        )
        builder.cbranch(builder.and_(unfinished, undecided), measured, unmeasured)

        builder.position_at_end(measured)
        stop = builder.add(start, INDEX(STRETCH))
        stop = builder.select(builder.icmp_signed("<", stop, self.blocks), stop, self.blocks)
        self.loop(start, stop, measure_change=True)
        builder.store(stop, done)
        builder.branch(test)

        builder.position_at_end(unmeasured)
        self.loop(start, self.blocks, measure_change=False)
        return left


class OverBins(Pass):
    """Column j is bin j."""

    def __init__(self, modes: Array, residual: Array, centres: list[Any], steepness: Any) -> None:
        builder = modes.builder
        self.lanes = Vector(builder, VECTOR([float(lane) for lane in range(LANES)]))
        self.step, self.steepness = fill(builder, LANES), fill(builder, steepness)
        self.offsets = [(self.lanes - fill(builder, centre)) * self.steepness for centre in centres]
        self.first_bin = variable(fill(builder, 0))
        super().__init__(modes, residual, builder.udiv(residual.size, INDEX(LANES)), len(centres))

    def next_distances(self) -> list[Vector]:
        first_bin = self.first_bin.get()
        self.first_bin.set(first_bin + self.step)
        position = first_bin * self.steepness
        return [position + offset for offset in self.offsets]

    def enter(self, block: Any) -> Any:
        return self.builder.mul(block, INDEX(LANES))

    def weighted(self, vector: Vector) -> Vector:
        return vector

    def gather(self, mode: int, values: Vector) -> None:
        power, summed_power = self.sums[mode]
        power.add_product(values, values)
        summed_power.set(summed_power.get() + power.get())

    def moments(self, mode: int) -> tuple[Vector, Vector]:
        """Summing the running power counts a block once for each block from it on, which gives sum(j u²) by parts."""
        power, summed_power = (place.get() for place in self.sums[mode])
        beyond = self.lanes + fill(self.builder, self.builder.sitofp(self.residual.size, DOUBLE))
        return power, power * beyond - summed_power * self.step


class OverNodes(Pass):
    """Each column has a position, in bins, and a weight. `columns` lists the blocks in use, and AHEAD more to read."""

    def __init__(
        self,
        modes: Array,
        residual: Array,
        centres: list[Any],
        steepness: Any,
        columns: Array,
        positions: Array,
        weights: Array,
    ) -> None:
        builder = modes.builder
        self.columns, self.positions, self.weights = columns, positions, weights
        self.steepness = fill(builder, steepness)
        self.offsets = [fill(builder, centre) * self.steepness for centre in centres]
        self.next_block = cgutils.alloca_once_value(builder, INDEX(0))
        super().__init__(modes, residual, builder.sub(columns.size, INDEX(AHEAD)), len(centres))

    def next_distances(self) -> list[Vector]:
        block = self.builder.load(self.next_block)
        self.builder.store(self.builder.add(block, INDEX(1)), self.next_block)
        position = self.positions.block(self.columns[block]).get() * self.steepness
        return [position - offset for offset in self.offsets]

    def enter(self, block: Any) -> Any:
        column = self.columns[block]
        self.weight = self.weights.block(column).get()
        self.leverage = self.weight * self.positions.block(column).get()
        return column

    def weighted(self, vector: Vector) -> Vector:
        return vector * self.weight

    def gather(self, mode: int, values: Vector) -> None:
        power, moment = self.sums[mode]
        squares = values * values
        power.add_product(squares, self.weight)
        moment.add_product(squares, self.leverage)

    def moments(self, mode: int) -> tuple[Vector, Vector]:
        power, moment = self.sums[mode]
        return power.get(), moment.get()
