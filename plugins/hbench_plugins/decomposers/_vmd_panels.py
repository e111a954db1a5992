"""VMD's iteration for long series, on a few hundred frequencies in place of all n.

Every mode is the spectrum times a gain, and the gain is a smooth function of frequency that depends on the data only
through the centres. So it is enough to iterate the gains at the Chebyshev nodes of some panels of bins. The spectrum
enters as weights on the nodes, which turn the sums over bins into sums over nodes.

The panels form a binary tree, numbered from 1, in which panel p has the halves 2p and 2p + 1. A leaf's nodes are its
bins, so it is exact. Every few iterations, the last Chebyshev coefficients tell how well each panel in use holds its
gains: a rough one is split, and smooth halves are joined. The modes are those from all bins, usually to
1e-9 of the series' standard deviation. The limits leave room for the rare series that magnifies errors a thousandfold.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.types import f8, i8

from hbench.contracts import Floats
from hbench_plugins._compile import compiled
from hbench_plugins.decomposers import _vmd_chebyshev as chebyshev
from hbench_plugins.decomposers._vmd_chebyshev import NODES, PLACES, copy, last_terms, multiply
from hbench_plugins.decomposers._vmd_code import Code, Number
from hbench_plugins.decomposers._vmd_compile import LANES, Array, aligned, emitted, fill
from hbench_plugins.decomposers._vmd_update import SETTINGS, Nodes, Settings, ascend, update

JOIN = 2e-10  # halves are joined if the whole has less roughness than this
SPLIT = 1e-9  # a panel with more is split
REDO = 1e-8  # and if it has more than this, the iterations since the last check are done again
CHECK_EVERY = 64  # iterations, at most
DRIFT = 1.0  # filter widths that a centre may move between checks, so that it cannot cross a wide panel unnoticed


class Tree(NamedTuple):
    """The memory for one series at a time, and the tables of `_vmd_chebyshev`. In the kernel, each is an `Array`."""

    leaves: Any
    gains: Any  # (panels, k + 2, NODES): the modes, the residual and the pull at the last check, for a spectrum of ones
    positions: Any  # (panels, NODES), in bins
    weights: Any  # (panels, NODES)
    energy: Any  # (panels,): the sum of the squared spectrum over its bins
    roughness: Any  # (panels,), at the last check
    used: Any  # (panels,)
    lineup: Any  # the panels in use, in the order in which they lie in `work`
    work: Any  # room for the gains, positions and weights of the panels in use, side by side
    saved_centres: Any  # (k,), at the last check
    to_halves: Any = chebyshev.TO_HALVES
    from_halves: Any = chebyshev.FROM_HALVES
    weights_from_halves: Any = chebyshev.WEIGHTS_FROM_HALVES
    last_terms: Any = chebyshev.LAST_TERMS
    last_terms_from_halves: Any = chebyshev.LAST_TERMS_FROM_HALVES


def new_tree(k: int, n: int) -> Tree:
    """A tree for k modes and at least n bins."""
    depth = ((n - 1) // NODES).bit_length()
    leaves = 1 << depth
    panels = 2 * leaves  # there is no panel 0
    positions, weights = aligned(2 * panels * NODES).reshape(2, panels, NODES)
    for level in range(depth):
        count = 1 << level
        positions[count : 2 * count] = (np.arange(count)[:, None] + (PLACES + 1) / 2) * NODES * leaves / count - 0.5
    positions[leaves:] = np.arange(leaves * NODES).reshape(leaves, NODES)
    return Tree(
        leaves=leaves,
        gains=aligned(panels * (k + 2) * NODES).reshape(panels, k + 2, NODES),
        positions=positions,
        weights=weights,
        energy=np.zeros(panels),
        roughness=np.zeros(panels),
        used=np.zeros(panels, dtype=np.bool_),
        lineup=np.zeros(leaves, dtype=np.int64),
        work=aligned((k + 4) * (leaves * NODES + LANES)),
        saved_centres=np.zeros(k),
    )


@dataclass(frozen=True)
class _Panels:
    """Emits the steps that keep the tree fit for the gains."""

    code: Code
    tree: Tree
    spectrum: Array
    centres: Array
    moments: Array
    settings: Settings

    def rows(self) -> Iterator[Number]:
        """The pull's row counts only if there is a pull."""
        return self.code.range(0, self.centres.size + (self.settings.tau > 0).choose(2, 1))

    def modes(self) -> Iterator[Number]:
        return self.code.range(0, self.centres.size)

    def lined_up(self, work: Array) -> Iterator[tuple[Number, Number]]:
        """Each panel of the lineup, and the column of `work` at which it begins."""
        for place in self.code.range(0, work.shape[1] // NODES):
            yield self.tree.lineup[place], place * NODES

    def kind(self, panel: Number) -> Number:
        """1 if the halves are leaves, and else 0."""
        return (panel * 2 >= self.tree.leaves).choose(1, 0)

    def first_bin(self, panel: Number) -> Number:
        leaf = self.code.variable(panel)
        with self.code.repeat_while(lambda: leaf.get() < self.tree.leaves):
            leaf.set(leaf.get() * 2)
        return (leaf.get() - self.tree.leaves) * NODES

    def begin(self) -> None:
        """Weigh every panel's nodes, and start from the root with empty modes."""
        code, tree, weights, energy = self.code, self.tree, self.tree.weights, self.tree.energy
        for column in code.range(0, tree.leaves * NODES, LANES):
            weights.at(tree.leaves).block(column).set(fill(code.builder, 0))
        for j in code.range(0, self.spectrum.size):
            weights.at(tree.leaves)[j] = self.spectrum[j] * self.spectrum[j]
        for panel in code.range(tree.leaves * 2 - 1, 0, -1):
            with code.when(panel < tree.leaves):
                multiply(code, weights.at(panel * 2), tree.weights_from_halves.at(self.kind(panel)), weights.at(panel))
            tree.used[panel], energy[panel] = panel.equals(1), chebyshev.total(weights.at(panel))
        for row in self.rows():
            for node in code.range(0, NODES):
                tree.gains.at(1, row)[node] = row.equals(self.centres.size).choose(1, 0).as_float()

    def line_up(self) -> tuple[Array, Nodes]:
        """Copy the panels in use side by side, where they fit in the processor's nearest cache.

        Returns their gains, as `update` takes them, and their nodes. The tree keeps the gains of the last check.
        """
        code, tree, k, count = self.code, self.tree, self.centres.size, self.code.variable(0)
        for panel in code.range(tree.leaves * 2 - 1, 0, -1):  # the finest come first: they change the most
            with code.when(tree.used[panel]):
                tree.lineup[count.get()] = panel
                count.set(count.get() + 1)
        # With one block to spare, the rows do not compete for one set of that cache.
        work = tree.work.shaped(k + 4, count.get() * NODES + LANES)
        nodes = Nodes(positions=work.at(k + 2), weights=work.at(k + 3))
        for panel, column in self.lined_up(work):
            for row in self.rows():
                copy(tree.gains.at(panel, row), work.at(row).skip(column))
            copy(tree.positions.at(panel), nodes.positions.skip(column), times=self.settings.steepness)
            copy(tree.weights.at(panel), nodes.weights.skip(column))
        for row in code.range(0, k + 4):
            work.at(row).block(count.get() * NODES).set(fill(code.builder, 0))
        for mode in self.modes():
            tree.saved_centres[mode] = self.centres[mode]
        return work, nodes

    def roughness(self, panel: Number, gains_of: Callable[[Number], Array]) -> Number:
        """About the largest error that a panel makes in a gain, or in a mode's power as a share of that power."""
        tree, worst = self.tree, self.code.variable(0.0)
        for mode in self.modes():
            a, b = last_terms(gains_of(mode), tree.last_terms)
            c, d = last_terms(gains_of(mode), tree.last_terms, squared=True)
            for error in (abs(a) + abs(b), (abs(c) + abs(d)) * tree.energy[panel] / abs(self.moments.at(mode)[0])):
                worst.set((error > worst.get()).choose(error, worst.get()))  # false for the 0 / 0 of an empty spectrum
        return worst.get()

    def split(self, panel: Number) -> None:
        code, tree = self.code, self.tree
        tree.used[panel] = False
        for side in code.range(0, 2):
            half = panel * 2 + side
            tree.used[half] = self.first_bin(half) < self.spectrum.size
            matrix = tree.to_halves.at(self.kind(panel), side)
            with code.when(tree.used[half]):
                for row in self.rows():
                    multiply(code, tree.gains.at(panel, row), matrix, tree.gains.at(half, row))

    def join_if_smooth(self, panel: Number) -> None:
        code, tree, left, right = self.code, self.tree, panel * 2, panel * 2 + 1
        mode, hopeful = code.variable(0), code.variable(True)
        # Most attempts fail, and this tells so without the interpolation.
        with code.repeat_while(lambda: hopeful.get() & (mode.get() < self.centres.size)):
            a, b = last_terms(tree.gains.at(left, mode.get()), tree.last_terms_from_halves.at(0))
            c, d = last_terms(tree.gains.at(right, mode.get()), tree.last_terms_from_halves.at(1))
            hopeful.set(abs(a + c) + abs(b + d) <= JOIN)
            mode.set(mode.get() + 1)
        with code.when(hopeful.get()):
            both = tree.work  # free between a check and the next lineup
            for row in self.rows():
                copy(tree.gains.at(left, row), both)
                copy(tree.gains.at(right, row), both.skip(NODES))
                multiply(code, both, tree.from_halves, tree.gains.at(panel, row))
            tree.roughness[panel] = self.roughness(panel, partial(tree.gains.at, panel))
            with code.when(tree.roughness[panel] < JOIN):
                tree.used[panel], tree.used[left], tree.used[right] = True, False, False

    def check(self, work: Array) -> Number:
        """Return whether the iterations since `line_up` stand. If so, keep their gains, and else undo them."""
        code, tree, stand = self.code, self.tree, self.code.variable(True)
        for panel, column in self.lined_up(work):
            tree.roughness[panel] = 0.0
            with code.when(panel < tree.leaves):
                tree.roughness[panel] = self.roughness(panel, work.skip(column).shaped(*work.shape).at)
            stand.set(stand.get() & (tree.roughness[panel] <= REDO))
        with code.when(stand.get()):
            for panel, column in self.lined_up(work):
                for row in self.rows():
                    copy(work.at(row).skip(column), tree.gains.at(panel, row))
        with code.when(~stand.get()):
            for mode in self.modes():
                self.centres[mode] = tree.saved_centres[mode]
        return stand.get()

    def adapt(self, work: Array, may_join: Number) -> None:
        """Split the rough panels, and join smooth halves."""
        code, tree, roughness = self.code, self.tree, self.tree.roughness
        for panel, _ in self.lined_up(work):
            # The lineup descends, so a left half comes after its right half has had its turn. Leaves stay apart:
            # interpolation from evenly spaced points is unstable.
            is_left_half = (panel % 2).equals(0) & (panel < tree.leaves)
            with code.when(may_join & is_left_half):
                is_smooth = tree.used[panel + 1] & (roughness[panel] + roughness[panel + 1] < JOIN)
                with code.when(is_smooth):
                    self.join_if_smooth(panel // 2)
            with code.when(roughness[panel] > SPLIT):
                self.split(panel)

    def finish(self, modes: Array) -> None:
        """Split down to the bins, and multiply their gains by the spectrum. The rest of the last block is zero."""
        code, tree, n = self.code, self.tree, self.spectrum.size
        for panel in code.range(1, tree.leaves):
            with code.when(tree.used[panel]):
                self.split(panel)
        for mode in self.modes():
            values, whole_blocks = modes.at(mode), n - n % LANES
            for j in code.range(0, whole_blocks, LANES):
                gains = tree.gains.at(tree.leaves + j // NODES, mode).block(j % NODES)
                values.block(j).set(gains.get() * self.spectrum.block(j).get())
            for j in code.range(whole_blocks, values.size):
                values[j] = 0.0
            for j in code.range(whole_blocks, n):
                values[j] = tree.gains.at(tree.leaves + j // NODES, mode)[j % NODES] * self.spectrum[j]


@emitted
def _iterate(
    code: Code, spectrum: Array, modes: Array, centres: Array, moments: Array, settings: Settings, tree: Tree
) -> Number:
    panels, k = _Panels(code, tree, spectrum, centres, moments, settings), centres.size
    panels.begin()
    done, finished = code.variable(0), code.variable(False)
    with code.repeat_while(lambda: ~finished.get()):
        work, nodes = panels.line_up()
        steps, due = code.variable(0), code.variable(False)
        with code.repeat_while(lambda: ~(due.get() | finished.get())):
            steps.set(steps.get() + 1)
            converged = update(code, work, nodes, centres, moments, settings)
            finished.set(converged | (done.get() + steps.get() >= settings.max_iter))
            with code.when(settings.tau > 0):
                ascend(code, work.at(k), work.at(k + 1), settings.tau)
            # The gains sharpen fastest in the first iterations.
            due.set(steps.get().equals(CHECK_EVERY) | (steps.get() > done.get()))
            for mode in panels.modes():
                due.set(due.get() | (abs(centres[mode] - tree.saved_centres[mode]) * settings.steepness > DRIFT))
        stand = panels.check(work)
        panels.adapt(work, may_join=stand)
        done.set(done.get() + stand.choose(steps.get(), 0))
        finished.set(finished.get() & stand)
    panels.finish(modes)
    return done.get()


@compiled(i8(f8[::1], f8[:, ::1], f8[::1], f8[:, ::1], SETTINGS, numba.typeof(new_tree(1, NODES))))
def iterate(spectrum: Floats, modes: Floats, centres: Floats, moments: Floats, settings: Settings, tree: Tree) -> Any:
    """Leave the modes in the first rows of `modes`, update `centres`, and count the iterations. See `update`."""
    return _iterate((spectrum, modes, centres, moments, settings, tree))
