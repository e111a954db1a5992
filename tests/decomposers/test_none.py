import numpy as np

from hbench_plugins.decomposers.none import Undecomposed


def test_the_only_component_is_a_copy_of_the_series():
    values = np.array([3.0, 1.0, 4.0])
    components = Undecomposed().decompose(values)
    assert components.tolist() == [[3.0, 1.0, 4.0]]
    assert not np.shares_memory(components, values)


def test_tails_are_the_last_values_of_each_span():
    tails = Undecomposed().tails(np.arange(10.0), np.array([[0, 2], [3, 7], [0, 10]]), 2)
    assert tails.tolist() == [[[0, 1]], [[5, 6]], [[8, 9]]]
