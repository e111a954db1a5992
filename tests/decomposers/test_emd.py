"""EMD, and what it shares with EEMD, CEEMDAN and ICEEMDAN."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import PyEMD
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from hbench_plugins.decomposers.ceemdan import CEEMDAN
from hbench_plugins.decomposers.eemd import EEMD
from hbench_plugins.decomposers.emd import EMD
from hbench_plugins.decomposers.iceemdan import ICEEMDAN

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FLOW = np.random.default_rng(0).gamma(2, 5, 300) * (1.5 + np.sin(np.arange(300) / 2))
SHAPES = {
    "noise": lambda rng, n: rng.normal(size=n),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "ties": lambda rng, n: np.repeat(rng.normal(size=n), rng.integers(1, 4, n))[:n],
    "dry spells": lambda rng, n: np.maximum(rng.normal(size=n), 0),
    "any unit": lambda rng, n: rng.gamma(1, size=n) * 10.0 ** rng.integers(-4, 9),
}


@pytest.fixture(
    params=[EMD(imfs=4), *(kind(imfs=4, trials=3) for kind in (EEMD, CEEMDAN, ICEEMDAN))],
    ids=lambda d: type(d).__name__,
)
def method(request):
    return request.param


def assert_matches_emd_signal(values):
    peer = PyEMD.EMD()
    with np.errstate(divide="ignore", invalid="ignore"):
        peer.emd(values)
    imfs, residual = peer.get_imfs_and_residue()
    expected = np.vstack([imfs if len(imfs) else np.zeros(len(values)), residual])
    assert_allclose(EMD().decompose(values), expected, rtol=0, atol=1e-9 * np.abs(values).max())


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=60)
@given(n=st.integers(3, 30) | st.integers(60, 135), seed=st.integers(0, 10**6))
def test_the_imfs_are_those_of_emd_signal(shape, n, seed):
    assert_matches_emd_signal(SHAPES[shape](np.random.default_rng(seed), n))


@pytest.mark.parametrize("station", ["Huaxian", "Xianyang", "Zhangjiashan"])
def test_the_imfs_of_real_records_are_those_of_emd_signal(data_dir, station):
    assert_matches_emd_signal(pd.read_csv(next(data_dir.rglob("MonthlyRunoffWeiRiver.csv")))[station].to_numpy())


def test_a_spline_of_thousands_of_knots_does_not_overflow():
    values = np.sin(np.arange(20_000) * 1.1) + np.sin(np.arange(20_000) / 9)
    assert_allclose(EMD(imfs=1).decompose(values), PyEMD.EMD().emd(values, max_imf=1), atol=1e-10)


def test_two_tones_and_a_trend_come_apart():
    t = np.arange(1000)
    fast, slow, trend = np.sin(2 * np.pi * t / 16), 2 * np.sin(2 * np.pi * t / 128), t / 500
    components = EMD(imfs=2).decompose(fast + slow + trend)
    middle = slice(400, 600)  # the ends disturb a few periods of the slow tone
    assert_allclose(components[:, middle], np.array([fast, slow, trend])[:, middle], atol=0.05)


def test_surplus_imfs_stay_in_the_residual_and_missing_ones_are_zero():
    found = EMD().decompose(FLOW)
    assert_allclose(EMD(imfs=2).decompose(FLOW), [found[0], found[1], found[2:].sum(axis=0)], atol=1e-10)
    padded = EMD(imfs=len(found) + 1).decompose(FLOW)
    assert_array_equal(padded, np.insert(found, [-1, -1], 0, axis=0))


def test_every_prefix_has_the_learned_number_of_components_and_they_add_up(method):
    auto = replace(method, imfs="auto")
    learned = replace(auto, **auto.learn(FLOW[:100]))
    assert_array_equal(learned.decompose(FLOW[:100]), auto.decompose(FLOW[:100]))
    assert len(auto.decompose(FLOW[:12])) < learned.imfs + 1 < len(auto.decompose(FLOW))
    for n in [*range(1, 20), 99, 101, 300]:
        components = learned.decompose(FLOW[:n])
        assert components.shape == (learned.imfs + 1, n)
        assert_allclose(components.sum(axis=0), FLOW[:n], atol=1e-10)


def test_a_number_of_imfs_that_the_user_set_is_not_learned(method):
    assert method.learn(FLOW) == {}


def test_tails_refuse_a_number_of_imfs_that_is_not_fixed(method):
    with pytest.raises(ValueError, match="Set imfs"):
        replace(method, imfs="auto").tails(FLOW, np.array([[0, 50]]), 3)


def test_a_tail_depends_on_its_own_span_alone(method):
    spans = np.array([[0, 8], [3, 11], [0, 57], [40, 100], [41, 101], [0, 300]])
    for (start, stop), row in zip(spans, method.tails(FLOW, spans, 8), strict=True):
        assert_array_equal(row, method.decompose(FLOW[start:stop])[:, -8:])
        masked = np.full(len(FLOW), np.nan)
        masked[start:stop] = FLOW[start:stop]
        assert_array_equal(row, method.tails(masked, np.array([[start, stop]]), 8)[0])


def test_threads_give_the_rows_of_a_single_call(method):
    spans = np.array([[0, stop] for stop in range(200, 300)])
    assert method.threadsafe
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda part: method.tails(FLOW, part, 5), np.split(spans, 10)))
    assert_array_equal(np.concatenate(parts), method.tails(FLOW, spans, 5))


@pytest.mark.parametrize("n", [1, 2, 3, 9, 120])
def test_the_backends_agree(method, n):
    assert_allclose(replace(method, backend="pyemd").decompose(FLOW[:n]), method.decompose(FLOW[:n]), atol=1e-9)


@pytest.mark.parametrize("backend", ["numba", "pyemd"])
def test_a_pandas_series_gives_the_components_of_its_values(method, backend):
    method = replace(method, backend=backend)
    series = pd.Series(FLOW[:40], index=np.arange(40)[::-1])
    assert_array_equal(method.decompose(series), method.decompose(FLOW[:40]))


@pytest.mark.parametrize("backend", ["numba", "pyemd"])
@pytest.mark.parametrize("level", [0.0, 0.1, -7e5])
def test_a_constant_is_all_residual(method, backend, level):
    components = replace(method, imfs="auto", backend=backend).decompose(np.full(51, level))
    assert_array_equal(components, [np.zeros(51), np.full(51, level)])


def test_read_only_strided_and_integer_input_is_accepted(method):
    counts = FLOW.astype(int)
    view = counts.astype(float)[::3]
    view.flags.writeable = False
    expected = method.decompose(view.copy())
    assert_array_equal(method.decompose(view), expected)
    assert_array_equal(method.decompose(counts[::3]), expected)


def test_the_compiled_loop_is_loaded_from_disk_by_the_next_process():
    EMD().decompose(FLOW)
    script = "from hbench_plugins.decomposers._emd_kernel import _extract; print(len(_extract.stats.cache_hits))"
    assert subprocess.check_output([sys.executable, "-c", script], encoding="utf-8").strip() == "1"


def test_the_loop_compiles_where_no_cache_can_be_written():
    script = "from hbench_plugins.decomposers.emd import EMD; print(EMD().decompose([0, 2] * 5)[-1].mean())"
    # This locator serves only notebook cells, so Numba finds no folder, as it does when all are read-only.
    environment = {**os.environ, "NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    assert float(subprocess.check_output([sys.executable, "-c", script], env=environment)) == pytest.approx(1)
