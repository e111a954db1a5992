"""One iteration of VMD, in real arithmetic and vector code.

The spectrum of the mirrored series is its DCT-II up to a phase, and every filter is real. So a mode is n real numbers,
one per bin, and bin j has the frequency j / 2n. One running residual stands in for the sum of the other modes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numba

from hbench_plugins.decomposers._vmd_code import INDEX, Code, Number
from hbench_plugins.decomposers._vmd_compile import HAS_AVX512, LANES, Array, Vector, fill, lane_numbers, variable

GROUPS = (4, 2, 1) if HAS_AVX512 else (2, 1)  # modes in one pass; the sums of more would not fit in the registers
STRETCH = 32 // LANES  # blocks between two looks at the change so far: a panel, since its weights hold only together


class Nodes(NamedTuple):
    """Frequencies that stand for the bins, one in each column."""

    positions: Array  # in bins, times the steepness; a pass reads two blocks beyond the last in use
    weights: Array


class Settings(NamedTuple):
    """Python's numbers, which the kernel gets as `Number`."""

    steepness: Any  # the filter is 1 / (1 + (steepness * distance in bins)²)
    tau: Any
    slack: Any  # the squared change at which to stop
    dc: Any
    max_iter: Any


SETTINGS = numba.typeof(Settings(1.0, 0.0, 0.0, False, 1))


def update(code: Code, state: Array, nodes: Nodes | None, centres: Array, moments: Array, settings: Settings) -> Number:
    """Update every mode in turn, and its centre. Return whether the squared change is within the slack.

    Args:
        state: A row for each mode, then the residual. A row has an even number of blocks, and one more that is unused.
        nodes: The frequencies that the columns stand for, or None if they are the bins.
        centres: Each mode's centre, in bins.
        moments: Shape (modes, 2). Receives sum(u²) and sum(j u²) of each mode u, over the bins j.
    """
    k, left, start = centres.size, code.variable(settings.slack), Number(code.builder, INDEX(0))
    for count in GROUPS:
        stop = k - k % count
        for first in code.range(start, stop, count):
            own_centres = [centres[first + mode] for mode in range(count)]
            shared = (code, state.at(first), state.at(k), own_centres, settings.steepness)
            one_pass = OverNodes(*shared, nodes) if nodes else OverBins(*shared)
            left.set(one_pass.run(left.get()))
            for mode in range(count):
                own = moments.at(first + mode)
                own[0], own[1] = one_pass.moments(mode)
        start = stop
    for each in code.range(settings.dc.choose(1, 0), k):
        own = moments.at(each)
        with code.when(own[0] > 0):  # an empty mode has no centre of its own, and stays put
            centres[each] = own[1] / own[0]
    return left.get() >= 0


def ascend(code: Code, residual: Array, pull: Array, tau: Number) -> None:
    """The multiplier's step. `pull` is -m / 2, and `residual` is the spectrum + pull - the sum of the modes."""
    for column in code.range(0, pull.size, LANES):
        places = residual.block(column), pull.block(column)
        step = fill(code.builder, tau / 2) * (places[0].get() - places[1].get())
        for place in places:
            place.set(place.get() + step)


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
    """Emits one pass over the columns that updates a few modes, and gathers their moments."""

    def __init__(self, code: Code, modes: Array, residual: Array, count: int) -> None:
        self.code, self.builder, self.modes, self.residual = code, code.builder, modes, residual
        self.blocks, self.count = residual.size // LANES - 1, count
        self.one, zero = fill(self.builder, 1), fill(self.builder, 0)
        self.change = variable(zero)
        self.sums = [(variable(zero), variable(zero)) for _ in range(count)]
        self.next_denominators = _ahead(lambda: [self.one.plus_product(each, each) for each in self.next_distances()])
        self.next_quotients = _ahead(self.quotients)

    @abstractmethod
    def next_distances(self) -> list[Vector]:
        """sqrt(alpha) (f - f_i) of each mode, for one block after another."""

    @abstractmethod
    def enter(self, column: Number) -> None:
        """Turn to the block that begins at this column."""

    @abstractmethod
    def weighted(self, vector: Vector) -> Vector:
        """The vector, times what its lanes count for in a sum of squares."""

    @abstractmethod
    def gather(self, mode: int, values: Vector) -> None:
        """Add a block of a mode to its sums."""

    @abstractmethod
    def moments(self, mode: int) -> tuple[Number, Number]:
        """sum(u²) and sum(j u²)."""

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

    def update_block(self, column: Number, *, measure_change: bool) -> None:
        self.enter(column)
        residual = self.residual.block(column).get()
        for mode, gain in enumerate(self.next_filters()):
            place = self.modes.block(column + self.residual.size * mode)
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

    def run(self, slack: Number) -> Number:
        """Return the slack left. Once none is, another iteration is certain, and the change is no longer measured."""
        done, left = self.code.variable(0), self.code.variable(slack)
        with self.code.repeat_while(lambda: (done.get() < self.blocks) & (left.get() >= 0)):
            stop = done.get() + STRETCH
            stop = (stop < self.blocks).choose(stop, self.blocks)
            for column in self.code.range(done.get() * LANES, stop * LANES, LANES):
                self.update_block(column, measure_change=True)
            done.set(stop)
            left.set(slack - self.change.get().total())
        # With two blocks a turn, the values that run ahead need not be moved from register to register.
        for column in self.code.range(done.get() * LANES, self.blocks * LANES, 2 * LANES):
            self.update_block(column, measure_change=False)
            self.update_block(column + LANES, measure_change=False)
        return left.get()


class OverBins(Pass):
    """Column j is bin j."""

    def __init__(self, code: Code, modes: Array, residual: Array, centres: list[Number], steepness: Number) -> None:
        self.lanes, self.step = lane_numbers(code.builder), fill(code.builder, steepness * LANES)
        in_bins = [self.lanes - fill(code.builder, centre) for centre in centres]
        self.distances = [variable(each * fill(code.builder, steepness)) for each in in_bins]
        super().__init__(code, modes, residual, len(centres))

    def next_distances(self) -> list[Vector]:
        distances = [place.get() for place in self.distances]
        for place in self.distances:
            place.set(place.get() + self.step)
        return distances

    def enter(self, column: Number) -> None:
        """A bin has no weight to look up."""

    def weighted(self, vector: Vector) -> Vector:
        return vector

    def gather(self, mode: int, values: Vector) -> None:
        power, summed_power = self.sums[mode]
        power.add_product(values, values)
        summed_power.set(summed_power.get() + power.get())

    def moments(self, mode: int) -> tuple[Number, Number]:
        """Summing the running power counts a block once for each block from it on, which gives sum(j u²) by parts."""
        power, summed_power = (place.get() for place in self.sums[mode])
        beyond = self.lanes + fill(self.builder, (self.blocks * LANES).as_float())
        return power.total(), (power * beyond - summed_power * fill(self.builder, LANES)).total()


class OverNodes(Pass):
    """The columns are nodes, whose weights make them stand for all the bins."""

    def __init__(
        self, code: Code, modes: Array, residual: Array, centres: list[Number], steepness: Number, nodes: Nodes
    ) -> None:
        self.nodes, self.steepness = nodes, steepness
        self.offsets = [fill(code.builder, centre * steepness) for centre in centres]
        self.next_column = code.variable(0)
        super().__init__(code, modes, residual, len(centres))

    def next_distances(self) -> list[Vector]:
        column = self.next_column.get()
        self.next_column.set(column + LANES)
        position = self.nodes.positions.block(column).get()
        return [position - offset for offset in self.offsets]

    def enter(self, column: Number) -> None:
        self.weight = self.nodes.weights.block(column).get()
        self.leverage = self.weight * self.nodes.positions.block(column).get()

    def weighted(self, vector: Vector) -> Vector:
        return vector * self.weight

    def gather(self, mode: int, values: Vector) -> None:
        power, moment = self.sums[mode]
        squares = values * values
        power.add_product(squares, self.weight)
        moment.add_product(squares, self.leverage)

    def moments(self, mode: int) -> tuple[Number, Number]:
        power, moment = self.sums[mode]
        return power.get().total(), moment.get().total() / self.steepness
