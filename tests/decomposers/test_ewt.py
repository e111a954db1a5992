import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hbench_plugins.decomposers.ewt import EWT
from support import flow


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("steps", "k", "smoothing"), [(365, 5, 10), (400, 5, 10), (201, 2, 5), (120, 8, 1)])
def test_the_coefficients_are_those_of_ewtpy(steps, k, smoothing):
    values = flow(steps).to_numpy()
    expected = pytest.importorskip("ewtpy").EWT1D(values, k, lengthFilter=smoothing)[0].T
    np.testing.assert_allclose(EWT(k, smoothing, additive=False).decompose(values), expected, atol=1e-7)


@given(st.integers(2, 200), st.integers(2, 12), st.integers(1, 15), st.integers(0, 9))
def test_k_components_add_up_to_the_series_however_few_peaks_it_has(steps, k, smoothing, seed):
    values = flow(steps, seed).to_numpy()
    components = EWT(k, smoothing).decompose(values)
    assert components.shape == (k, steps)
    np.testing.assert_allclose(components.sum(axis=0), values, atol=1e-11)


def test_a_level_and_two_tones_are_parted_slowest_first():
    steps = np.arange(600)
    parts = [3 + 0 * steps, 2 * np.cos(2 * np.pi * steps / 30), np.cos(2 * np.pi * steps / 5)]
    found = EWT(k=3, smoothing=1).decompose(sum(parts))
    np.testing.assert_allclose(found[:, 150:-150], np.array(parts)[:, 150:-150], atol=1e-3)


def test_a_spectrum_with_too_few_peaks_has_its_last_band_cut_into_equal_parts():
    spectra = np.array([[9, 1, 2, 3, 4, 3, 2, 1, 0.5, 0], [9, 8, 7, 6, 5, 4, 3, 2, 1, 0]])
    # The only peak is at bin 4. Midway from 0 is 2, which the reference code calls 3.
    expected = [[0.3, 0.3 + 0.7 / 3, 0.3 + 1.4 / 3], [0.25, 0.5, 0.75]]
    np.testing.assert_allclose(EWT(k=4, smoothing=1)._boundaries(spectra), expected)


@pytest.mark.parametrize("wet_days", [[], [55], [20, 50], [3, 27, 51]])
def test_the_unit_does_not_change_the_bands_of_a_dry_span(wet_days):
    values = np.zeros(60)
    values[wet_days] = 3.7
    np.testing.assert_allclose(EWT().decompose(35.3147 * values) / 35.3147, EWT().decompose(values), atol=1e-12)
