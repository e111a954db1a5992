"""VMD's iteration for long series, on a few hundred frequencies in place of all n.

Every mode is the spectrum times a gain, and the gain is a smooth function of frequency that depends on the data only
through the centres. So it is enough to iterate the gains at the Chebyshev nodes of some panels of bins. The spectrum
enters as weights on the nodes, which turn the sums over bins into sums over nodes.

The panels form a binary tree, numbered from 1, in which panel p has the halves 2p and 2p + 1. A leaf's nodes are its
bins, so it is exact. Every few iterations, the last Chebyshev coefficients tell how well each panel in use holds its
gains: a rough one is split, and smooth halves are joined. The modes are those from all bins, to about
1e-9 of the series' standard deviation.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.types import f8, i8

from hbench.contracts import Floats
from hbench_plugins._compile import compiled
from hbench_plugins.decomposers import _vmd_chebyshev as chebyshev
from hbench_plugins.decomposers._vmd_chebyshev import CHEBYSHEV, NODES, copy, last_terms, multiply
from hbench_plugins.decomposers._vmd_code import Code, Number
from hbench_plugins.decomposers._vmd_compile import LANES, Array, aligned, emitted, fill
from hbench_plugins.decomposers._vmd_update import AHEAD, SETTINGS, Nodes, Settings, ascend, update

JOIN = 2e-11  # halves are joined if the whole has less roughness than this
SPLIT = 1e-10  # a panel with more is split
REDO = 1e-9  # and if it has more than this, the iterations since the last check are done again
CHECK_EVERY = 32  # iterations, at most
DRIFT = 0.5  # filter widths that a centre may move between checks, so that it cannot cross a wide panel unnoticed


class Tree(NamedTuple):
    """The memory for one series at a time, and the tables of `_vmd_chebyshev`. In the kernel, each is an `Array`."""

    leaves: Any
    gains: Any  # (k + 2, panels, NODES): the modes, the residual and the pull, for a spectrum of ones
    saved: Any  # the gains at the last check
    positions: Any  # (panels, NODES), in bins
    weights: Any  # (panels, NODES)
    energy: Any  # (panels,): the sum of the squared spectrum over its bins
    roughness: Any  # (panels,), at the last check
    used: Any  # (panels,)
    columns: Any  # where the blocks of the panels in use begin, in a flat row
    saved_centres: Any  # (k,)
    to_halves: Any = chebyshev.TO_HALVES
    from_halves: Any = chebyshev.FROM_HALVES
    weights_from_halves: Any = chebyshev.WEIGHTS_FROM_HALVES
    last_terms: Any = chebyshev.LAST_TERMS
    last_terms_from_halves: Any = chebyshev.LAST_TERMS_FROM_HALVES


def new_tree(k: int, n: int) -> Tree:
    """A tree for k modes and at least n bins."""
    depth = ((n - 1) // NODES).bit_length()
    leaves = 1 << depth
    panels = 2 * leaves + 1  # an odd number keeps the rows from competing for one set of the processor's cache
    rows = aligned((2 * k + 6) * panels * NODES).reshape(-1, panels, NODES)
    positions, weights = rows[-2:]
    for level in range(depth):
        count = 1 << level
        positions[count : 2 * count] = (np.arange(count)[:, None] + (CHEBYSHEV + 1) / 2) * NODES * leaves / count - 0.5
    positions[leaves:-1] = np.arange(leaves * NODES).reshape(leaves, NODES)
    return Tree(
        leaves=leaves,
        gains=rows[: k + 2],
        saved=rows[k + 2 : -2],
        positions=positions,
        weights=weights,
        energy=np.zeros(panels),
        roughness=np.zeros(panels),
        used=np.zeros(panels, dtype=np.bool_),
        columns=np.full(leaves * NODES // LANES + AHEAD, NODES, dtype=np.int64),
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

    def rows(self) -> Iterator[Number]:
        return self.code.range(0, self.tree.gains.shape[0])

    def modes(self) -> Iterator[Number]:
        return self.code.range(0, self.centres.size)

    def in_use(self) -> Iterator[Number]:
        """The finest come first: they change the most."""
        for panel in self.code.range(self.tree.leaves * 2 - 1, 0, -1):
            with self.code.when(self.tree.used[panel]):
                yield panel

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
        for panel in code.range(1, tree.leaves * 2):
            tree.used[panel], energy[panel] = panel.equals(1), 0.0
        for column in code.range(0, tree.leaves * NODES, LANES):
            weights.at(tree.leaves).block(column).set(fill(code.builder, 0))
        for j in code.range(0, self.spectrum.size):
            weights.at(tree.leaves)[j] = square = self.spectrum[j] * self.spectrum[j]
            energy[tree.leaves + j // NODES] += square
        for panel in code.range(tree.leaves - 1, 0, -1):
            multiply(code, weights.at(panel * 2), tree.weights_from_halves.at(self.kind(panel)), weights.at(panel))
            energy[panel] = energy[panel * 2] + energy[panel * 2 + 1]
        for row in self.rows():
            for node in code.range(0, NODES):
                tree.gains.at(row, 1)[node] = row.equals(self.centres.size).choose(1, 0).as_float()

    def save(self) -> Nodes:
        """Keep the state, and list the blocks in use."""
        tree, blocks = self.tree, self.code.variable(0)
        for panel in self.in_use():
            for row in self.rows():
                copy(tree.gains.at(row, panel), tree.saved.at(row, panel))
            for column in range(0, NODES, LANES):
                tree.columns[blocks.get()] = panel * NODES + column
                blocks.set(blocks.get() + 1)
        for mode in self.modes():
            tree.saved_centres[mode] = self.centres[mode]
        return Nodes(blocks.get(), tree.columns, tree.positions, tree.weights)

    def restore(self) -> None:
        for panel in self.in_use():
            for row in self.rows():
                copy(self.tree.saved.at(row, panel), self.tree.gains.at(row, panel))
        for mode in self.modes():
            self.centres[mode] = self.tree.saved_centres[mode]

    def roughness(self, panel: Number) -> Number:
        """About the largest error that a panel makes in a gain, or in a mode's power as a share of that power."""
        tree, worst = self.tree, self.code.variable(0.0)
        for mode in self.modes():
            a, b = last_terms(tree.gains.at(mode, panel), tree.last_terms)
            c, d = last_terms(tree.gains.at(mode, panel), tree.last_terms, squared=True)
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
            for row in self.rows():
                multiply(code, tree.gains.at(row, panel), matrix, tree.gains.at(row, half))

    def join_if_smooth(self, panel: Number) -> None:
        code, tree, left, right = self.code, self.tree, panel * 2, panel * 2 + 1
        mode, hopeful = code.variable(0), code.variable(True)
        # Most attempts fail, and this tells so without the interpolation.
        with code.repeat_while(lambda: hopeful.get() & (mode.get() < self.centres.size)):
            a, b = last_terms(tree.gains.at(mode.get(), left), tree.last_terms_from_halves.at(0))
            c, d = last_terms(tree.gains.at(mode.get(), right), tree.last_terms_from_halves.at(1))
            hopeful.set(abs(a + c) + abs(b + d) <= JOIN)
            mode.set(mode.get() + 1)
        with code.when(hopeful.get()):
            for row in self.rows():
                multiply(code, tree.gains.at(row, left), tree.from_halves, tree.gains.at(row, panel))
            with code.when(self.roughness(panel) < JOIN):
                tree.used[panel], tree.used[left], tree.used[right] = True, False, False

    def check(self) -> Number:
        """Adapt the panels to the gains. Return whether the iterations since `save` stand; if not, undo them."""
        code, leaves, used, roughness = self.code, self.tree.leaves, self.tree.used, self.tree.roughness
        stand = code.variable(True)
        for panel in code.range(1, leaves):
            roughness[panel] = 0.0
            with code.when(used[panel]):
                roughness[panel] = self.roughness(panel)
            stand.set(stand.get() & (roughness[panel] <= REDO))
        with code.when(~stand.get()):
            self.restore()
        for panel in code.range(1, leaves):
            left, right, is_rough = panel * 2, panel * 2 + 1, roughness[panel] > SPLIT
            with code.when(is_rough):
                self.split(panel)
            # Leaves stay apart: interpolation from evenly spaced points is unstable.
            may_join = ~is_rough & stand.get() & (right < leaves) & used[left] & used[right]
            with code.when(may_join & (roughness[left] + roughness[right] < JOIN)):
                self.join_if_smooth(panel)
        return stand.get()

    def finish(self, modes: Array) -> None:
        """Split down to the bins, and multiply their gains by the spectrum. The rest of the last block is zero."""
        code, tree, n = self.code, self.tree, self.spectrum.size
        for panel in code.range(1, tree.leaves):
            with code.when(tree.used[panel]):
                self.split(panel)
        for mode in self.modes():
            gains, values, whole_blocks = tree.gains.at(mode, tree.leaves), modes.at(mode), n - n % LANES
            for column in code.range(0, whole_blocks, LANES):
                values.block(column).set(gains.block(column).get() * self.spectrum.block(column).get())
            for j in code.range(whole_blocks, values.size):
                values[j] = 0.0
            for j in code.range(whole_blocks, n):
                values[j] = gains[j] * self.spectrum[j]


@emitted
def _iterate(
    code: Code, spectrum: Array, modes: Array, centres: Array, moments: Array, settings: Settings, tree: Tree
) -> Number:
    panels, gains, k = _Panels(code, tree, spectrum, centres, moments), tree.gains, centres.size
    panels.begin()
    done, finished = code.variable(0), code.variable(False)
    with code.repeat_while(lambda: ~finished.get()):
        nodes, steps, due = panels.save(), code.variable(0), code.variable(False)
        with code.repeat_while(lambda: ~(due.get() | finished.get())):
            steps.set(steps.get() + 1)
            converged = update(code, gains, nodes, centres, moments, settings)
            finished.set(converged | (done.get() + steps.get() >= settings.max_iter))
            with code.when(settings.tau > 0):
                for panel in panels.in_use():
                    ascend(code, gains.at(k, panel), gains.at(k + 1, panel), settings.tau)
            # The gains sharpen fastest in the first iterations.
            due.set(steps.get().equals(CHECK_EVERY) | (steps.get() > done.get()))
            for mode in panels.modes():
                due.set(due.get() | (abs(centres[mode] - tree.saved_centres[mode]) * settings.steepness > DRIFT))
        stand = panels.check()
        done.set(done.get() + stand.choose(steps.get(), 0))
        finished.set(finished.get() & stand)
    panels.finish(modes)
    return done.get()


@compiled(i8(f8[::1], f8[:, ::1], f8[::1], f8[:, ::1], SETTINGS, numba.typeof(new_tree(1, NODES))))
def iterate(spectrum: Floats, modes: Floats, centres: Floats, moments: Floats, settings: Settings, tree: Tree) -> Any:
    """Leave the modes in the first rows of `modes`, update `centres`, and count the iterations. See `update`."""
    return _iterate((spectrum, modes, centres, moments, settings, tree))
