"""Grouping components by their sample entropy."""

import numpy as np

from hbench.contracts import Floats

PATTERN = 2  # m, the number of consecutive values that are compared
CLOSENESS = 0.2  # r, in standard deviations


def sample_entropy(values: Floats) -> float:
    """-log of the chance that two stretches which are alike for m values stay alike for one more.

    Two are alike if no pair of their values differs by more than r (Richman and Moorman 2000). Where no two stay
    alike, it is taken that one pair does, so that the result is finite.
    """
    from scipy.spatial import KDTree

    if len(values) <= PATTERN + 1 or not np.ptp(values):
        return 0.0
    stretches = np.lib.stride_tricks.sliding_window_view(values, PATTERN + 1)

    def pairs_alike(size: int) -> int:
        tree = KDTree(stretches[:, :size])
        with_themselves = tree.count_neighbors(tree, CLOSENESS * values.std(), p=np.inf)
        return max(int(with_themselves - len(stretches)) // 2, 1)

    return float(np.log(pairs_alike(PATTERN) / pairs_alike(PATTERN + 1)))


def group_by_entropy(components: Floats, count: int) -> list[list[int]]:
    """The components of each group, by Ward's clustering of their entropies, in the order of their first members."""
    from scipy.cluster.hierarchy import cut_tree, ward

    if count == len(components):
        return [[component] for component in range(count)]
    entropies = np.array([[sample_entropy(component)] for component in components])
    group_of_component = cut_tree(ward(entropies), count)[:, 0]
    return sorted(np.flatnonzero(group_of_component == group).tolist() for group in np.unique(group_of_component))
