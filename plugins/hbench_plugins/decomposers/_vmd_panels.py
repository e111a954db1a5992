"""VMD's iteration for long series, on a few hundred frequencies in place of all n.

Every mode is the spectrum times a gain, and the gain is a smooth function of frequency that depends on the data only
through the centres. So it is enough to iterate the gains at the Chebyshev nodes of some panels of bins. The spectrum
enters as weights on the nodes, which turn the sums over bins into sums over nodes.

The panels form a binary tree, numbered from 1, in which panel p has the halves 2p and 2p + 1. A leaf's nodes are its
bins, so it is exact. Every few iterations, the last Chebyshev coefficients tell how well each panel in use holds its
gains: a rough one is split, and smooth halves are joined. The modes are those from all bins, up to rounding.
"""

from typing import NamedTuple

import numba
import numpy as np
from numba.types import b1, f8, i8
from numpy.typing import NDArray

from hbench.contracts import Floats, Ints
from hbench_plugins._compile import compiled, inner
from hbench_plugins.decomposers._vmd_chebyshev import (
    CHEBYSHEV,
    FROM_HALVES,
    LAST_TERMS,
    LAST_TERMS_FROM_HALVES,
    NODES,
    TO_HALVES,
    WEIGHTS_FROM_HALVES,
    copy,
    last_terms,
    multiply,
)
from hbench_plugins.decomposers._vmd_compile import LANES, aligned
from hbench_plugins.decomposers._vmd_update import AHEAD, ascend, update

JOIN = 2e-13  # halves are joined if the whole has less roughness than this
SPLIT = 1e-12  # a panel with more is split
REDO = 1e-11  # and if it has more than this, the iterations since the last check are done again
CHECK_EVERY = 32  # iterations, at most
DRIFT = 0.5  # filter widths that a centre may move between checks, so that it cannot cross a wide panel unnoticed


class Tree(NamedTuple):
    """The memory for one series at a time."""

    leaves: int
    gains: Floats  # (k + 2, panels, NODES): the modes, the residual and the pull, for a spectrum of ones
    saved: Floats  # the gains at the last check
    positions: Floats  # (panels, NODES), in bins
    weights: Floats  # (panels, NODES)
    energy: Floats  # (panels,): the sum of the squared spectrum over its bins
    roughness: Floats  # (panels,), at the last check
    used: NDArray[np.bool_]  # (panels,)
    columns: Ints  # where the blocks of the panels in use begin, in a flat row
    moments: Floats  # (k, 2)
    saved_centres: Floats  # (k,)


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
        moments=np.zeros((k, 2)),
        saved_centres=np.zeros(k),
    )


@inner
def _begin(tree: Tree, spectrum: Floats) -> None:
    """Weigh every panel's nodes, and start from the root with empty modes."""
    weights, energy = tree.weights, tree.energy
    for panel in range(2 * tree.leaves - 1, 0, -1):
        tree.used[panel] = panel == 1
        if panel >= tree.leaves:
            first, total = (panel - tree.leaves) * NODES, 0.0
            for node in range(NODES):
                value = spectrum[first + node] if first + node < len(spectrum) else 0.0
                weights[panel, node] = value * value
                total += value * value
            energy[panel] = total
        else:
            kind = 1 if 2 * panel >= tree.leaves else 0
            multiply(weights[2 * panel : 2 * panel + 2], WEIGHTS_FROM_HALVES[kind], weights[panel])
            energy[panel] = energy[2 * panel] + energy[2 * panel + 1]
    for row in range(len(tree.gains)):
        for node in range(NODES):
            tree.gains[row, 1, node] = 1.0 if row == len(tree.moments) else 0.0


@inner
def _save(tree: Tree, centres: Floats) -> int:
    """Keep the state, list the blocks in use and count them. The finest come first: they change the most."""
    blocks = 0
    for panel in range(2 * tree.leaves - 1, 0, -1):
        if tree.used[panel]:
            for row in range(len(tree.gains)):
                copy(tree.gains[row, panel], tree.saved[row, panel])
            for column in range(panel * NODES, (panel + 1) * NODES, LANES):
                tree.columns[blocks] = column
                blocks += 1
    for mode in range(len(centres)):
        tree.saved_centres[mode] = centres[mode]
    return blocks


@inner
def _restore(tree: Tree, centres: Floats) -> None:
    for panel in range(2 * tree.leaves):
        if tree.used[panel]:
            for row in range(len(tree.gains)):
                copy(tree.saved[row, panel], tree.gains[row, panel])
    for mode in range(len(centres)):
        centres[mode] = tree.saved_centres[mode]


@inner
def _roughness(tree: Tree, panel: int) -> float:
    """About the largest error that a panel makes in a gain, or in a mode's power as a share of that power."""
    worst = 0.0
    for mode in range(len(tree.moments)):
        a, b, c, d = last_terms(tree.gains[mode, panel], LAST_TERMS)
        for error in (abs(a) + abs(b), (abs(c) + abs(d)) * tree.energy[panel] / abs(tree.moments[mode, 0])):
            if error > worst:  # false for the 0 / 0 of an empty spectrum
                worst = error
    return worst


@inner
def _split(tree: Tree, panel: int, n: int) -> None:
    kind = 1 if 2 * panel >= tree.leaves else 0
    tree.used[panel] = False
    for half in (2 * panel, 2 * panel + 1):
        first_leaf = half
        while first_leaf < tree.leaves:
            first_leaf *= 2
        tree.used[half] = (first_leaf - tree.leaves) * NODES < n  # else it lies beyond the last bin
        for row in range(len(tree.gains)):
            multiply(tree.gains[row, panel], TO_HALVES[kind, half & 1], tree.gains[row, half])


@inner
def _join_if_smooth(tree: Tree, panel: int) -> None:
    left, right = 2 * panel, 2 * panel + 1
    for mode in range(len(tree.moments)):  # most attempts fail, and this tells so without the interpolation
        a, b, _, _ = last_terms(tree.gains[mode, left], LAST_TERMS_FROM_HALVES[0])
        c, d, _, _ = last_terms(tree.gains[mode, right], LAST_TERMS_FROM_HALVES[1])
        if abs(a + c) + abs(b + d) > JOIN:
            return
    for row in range(len(tree.gains)):
        multiply(tree.gains[row, left : right + 1], FROM_HALVES, tree.gains[row, panel])
    if _roughness(tree, panel) < JOIN:
        tree.used[panel], tree.used[left], tree.used[right] = True, False, False


@inner
def _check(tree: Tree, centres: Floats, n: int) -> bool:
    """Adapt the panels to the gains. Return whether the iterations since `_save` stand; if not, undo them."""
    used, roughness, stand = tree.used, tree.roughness, True
    for panel in range(1, tree.leaves):
        roughness[panel] = _roughness(tree, panel) if used[panel] else 0.0
        stand = stand and roughness[panel] <= REDO
    if not stand:
        _restore(tree, centres)
    for panel in range(1, tree.leaves):
        left, right = 2 * panel, 2 * panel + 1
        if roughness[panel] > SPLIT:
            _split(tree, panel, n)
        # Leaves stay apart: interpolation from evenly spaced points is unstable.
        elif stand and right < tree.leaves and used[left] and used[right] and roughness[left] + roughness[right] < JOIN:
            _join_if_smooth(tree, panel)
    return stand


@compiled(i8(f8[::1], f8[:, ::1], f8[::1], f8, f8, f8, b1, i8, numba.typeof(new_tree(1, NODES))))
def iterate(
    spectrum: Floats,
    modes: Floats,
    centres: Floats,
    steepness: float,
    tau: float,
    slack: float,
    dc: bool,
    max_iter: int,
    tree: Tree,
) -> int:
    """Leave the modes in the first rows of `modes`, update `centres`, and count the iterations. See `update`."""
    n, k, gains = len(spectrum), len(centres), tree.gains
    _begin(tree, spectrum)
    done, finished = 0, False
    while not finished:
        grid = (tree.columns[: _save(tree, centres) + AHEAD], tree.positions, tree.weights)
        steps, due = 0, False
        while not (due or finished):
            steps += 1
            finished = update(gains, grid, centres, steepness, slack, dc, tree.moments) or done + steps >= max_iter
            for panel in range(2 * tree.leaves if tau > 0 else 0):
                if tree.used[panel]:
                    ascend(gains[k, panel], gains[k + 1, panel], tau)
            due = steps == CHECK_EVERY or steps > done  # the gains sharpen fastest in the first iterations
            for mode in range(k):
                due = due or abs(centres[mode] - tree.saved_centres[mode]) * steepness > DRIFT
        if _check(tree, centres, n):
            done += steps
        else:
            finished = False

    for panel in range(1, tree.leaves):
        if tree.used[panel]:
            _split(tree, panel, n)
    for mode in range(k):
        for j in range(n):
            modes[mode, j] = gains[mode, tree.leaves + j // NODES, j % NODES] * spectrum[j]
    return done
