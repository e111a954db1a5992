import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import vmdpy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hbench
from hbench_plugins.decomposers import _vmd_kernel
from hbench_plugins.decomposers.vmd import VMD


def river(n, seed=0):
    """Storms that recede, on a seasonal base flow."""
    storms = np.random.default_rng(seed).gamma(0.2, 60, n)
    return 10 + 5 * np.sin(np.arange(n) / 58) + np.convolve(storms, 0.8 ** np.arange(40))[:n]


def waves(n, *frequencies):
    """Cosines that mirror smoothly, where 2 n f is whole."""
    return np.cos(2 * np.pi * np.outer(frequencies, np.arange(n) + 0.5))


def reference(values, vmd):
    """vmdpy's modes, sorted, and how many iterations made them."""
    init = {"zero": 0, "uniform": 1}[vmd.init]
    modes, _, centres = vmdpy.VMD(values, vmd.alpha, vmd.tau, vmd.k, vmd.dc, init, vmd.tol)
    return modes[np.argsort(centres[-1])], len(centres) - 1


def without_alternation(modes):
    signs = (-1.0) ** np.arange(modes.shape[1])
    return modes - np.outer(modes @ signs / len(signs), signs)


@pytest.mark.parametrize(
    ("n", "vmd"),
    [
        (400, VMD()),
        (1300, VMD()),
        (2050, VMD(k=3, alpha=100)),
        (1100, VMD(k=2, alpha=500, tau=0.1, dc=True)),
        (200, VMD(k=1)),
        (202, VMD(k=5, alpha=10, tau=0.3)),
        (150, VMD(k=6, dc=True)),
        (150, VMD(k=11, alpha=3000, init="zero")),
        (4, VMD(k=2)),
    ],
)
def test_modes_match_vmdpy(n, vmd):
    values = river(n)
    expected, iterations = reference(values, vmd)
    difference = replace(vmd, tol=0, max_iter=iterations).decompose(values) - expected
    limit = 1e-7 * values.std() if n > _vmd_kernel.LONGEST_OVER_BINS else 1e-9
    assert np.abs(without_alternation(difference)).max() < limit
    if n > 100 and vmd.alpha >= 100:  # else vmdpy's alternating term alone can be more than 1%
        assert np.abs(vmd.decompose(values) - expected).max() < 0.01 * values.std()


@pytest.mark.parametrize("n", [300, 1200])
@pytest.mark.parametrize("unit", [1, 1e-3])
def test_it_stops_when_vmdpy_does_and_returns_the_last_iterate(n, unit):
    values, vmd = river(n) * unit, VMD(k=2, alpha=200, tol=1e-7)
    next_to_last = reference(values, vmd)[1]
    assert next_to_last < 400
    assert_array_equal(vmd.decompose(values), replace(vmd, tol=0, max_iter=next_to_last + 1).decompose(values))


def test_the_default_limit_gives_the_iterate_that_vmdpy_gives_at_its_limit():
    assert reference(river(40), VMD(k=2, tol=0))[1] == VMD().max_iter


def test_the_filter_has_alpha_without_a_factor_two():
    wave = waves(100, 0.05)
    assert_allclose(VMD(k=1, alpha=400, dc=True).decompose(wave[0]), wave / (1 + 400 * 0.05**2), atol=1e-13)


@pytest.mark.parametrize("n", [3, 101, 1025])
def test_an_odd_length_keeps_its_newest_value(n):
    """One step by hand, on the complex spectrum of the mirrored series."""
    values = river(n)
    spectrum = np.fft.rfft(np.concatenate([values, values[::-1]]))
    frequencies = np.fft.rfftfreq(2 * n)
    first = spectrum / (1 + 50 * frequencies**2)
    second = (spectrum - first) / (1 + 50 * (frequencies - 0.25) ** 2)
    expected = np.fft.irfft([first, second])[:, :n]
    limit = 1e-9 * values.std() if n > _vmd_kernel.LONGEST_OVER_BINS else 1e-10
    assert_allclose(VMD(k=2, alpha=50, max_iter=1).decompose(values), expected, rtol=0, atol=limit)


def test_no_mode_has_vmdpys_alternating_term():
    """A lone mode held at frequency 0 is a fixed filter of the mirrored series."""
    values, vmd = river(60), VMD(k=1, alpha=10, dc=True)
    spectrum = np.fft.rfft(np.concatenate([values, values[::-1]]))
    expected = np.fft.irfft(spectrum / (1 + 10 * np.fft.rfftfreq(120) ** 2))[None, :60]
    assert_allclose(vmd.decompose(values), expected, rtol=0, atol=1e-11)
    assert np.abs(reference(values, vmd)[0] - expected).min() > 1e-4


def test_modes_come_out_lowest_frequency_first():
    parts = waves(200, 0.1, 0.2) * [[1], [2]]
    found_first, found_second = vmdpy.VMD(parts.sum(axis=0), 50, 0, 2, 0, 0, 1e-12)[2][-1]
    assert found_first > found_second
    assert_allclose(VMD(k=2, alpha=50, init="zero", tol=1e-12).decompose(parts.sum(axis=0)), parts, atol=1e-5)


def test_modes_add_up_only_with_tau_or_a_residual():
    values = river(200)
    modes = VMD(k=4, alpha=100).decompose(values)
    gap = np.abs(modes.sum(axis=0) - values).max()
    assert gap > 0.1 * values.std()
    assert np.abs(VMD(k=4, alpha=100, tau=1).decompose(values).sum(axis=0) - values).max() < gap / 100
    with_residual = VMD(k=4, alpha=100, residual=True).decompose(values)
    assert_array_equal(with_residual[:4], modes)
    assert_allclose(with_residual.sum(axis=0), values, rtol=1e-13)


@pytest.mark.parametrize(("number", "name"), [(0, "zero"), (1, "uniform"), (2, "random")])
def test_init_takes_the_reference_codes_numbers(number, name):
    values = river(80)
    assert_array_equal(hbench.decompose(values, f"vmd:k=3:init={number}"), VMD(k=3, init=name).decompose(values))


def test_the_random_start_follows_init_seed():
    first, again, other = (VMD(init="random", init_seed=seed, max_iter=3).decompose(river(80)) for seed in (1, 1, 2))
    assert_array_equal(first, again)
    assert np.abs(first - other).max() > 0.1


@pytest.mark.parametrize("n", [2, 51, 365, 1500])
@pytest.mark.parametrize("level", [0.0, 0.1, 395.3])
def test_a_constant_is_all_in_the_first_mode(n, level):
    modes = VMD().decompose(np.full(n, level))
    assert_allclose(modes[0], level)
    assert_allclose(modes[1:], 0, atol=1e-10)


def test_a_river_that_starts_dry_gives_finite_components():
    values = np.concatenate([np.zeros(40), river(30)])
    tails = hbench.stepwise(values, "vmd:residual=true", start=7, tail=7, jobs=1)
    assert not tails[:34].any()
    assert_allclose(tails[:, :, -1].sum(axis=1), values[6:], atol=1e-10)


@given(
    vmd=st.builds(
        VMD,
        k=st.integers(1, 9),
        tau=st.sampled_from([0.0, 0.2]),
        init=st.sampled_from([0, 1, 2]),
        max_iter=st.just(60),
        residual=st.booleans(),
    ),
    tail=st.sampled_from([1, 2, 7, 128, 129]),
    data=st.data(),
)
def test_a_tail_depends_on_its_own_span_alone(vmd, tail, data):
    """So nothing carries over from the span before, neither a warm start nor what it left in memory."""
    values, shortest = river(2500), max(tail, 2)
    stops = sorted(data.draw(st.lists(st.integers(shortest, 2500), min_size=1, max_size=5)))
    spans = np.array([[data.draw(st.integers(0, stop - shortest)), stop] for stop in stops])
    for (start, stop), row in zip(spans, vmd.tails(values, spans, tail), strict=True):
        assert_array_equal(row, vmd.tails(values[start:stop].copy(), np.array([[0, stop - start]]), tail)[0])
        assert_allclose(row, vmd.decompose(values[start:stop])[:, -tail:], rtol=0, atol=1e-9)


def test_the_order_and_company_of_spans_change_no_bit():
    """Spans of similar length share one tree of panels, in which nothing may be left over."""
    values = river(2500)
    spans = np.array([[start, start + n] for n in (365, 650, 900, 1000, 1300, 1900) for start in (0, 1, 500)])
    together = VMD().tails(values, spans, 7)
    assert_array_equal(VMD().tails(values, spans[::-1], 7)[::-1], together)
    assert_array_equal([VMD().tails(values, span[None], 7)[0] for span in spans], together)


def test_threads_change_no_bit():
    one, three = (hbench.stepwise(river(1100), "vmd:k=3", start=950, tail=3, jobs=jobs) for jobs in (1, 3))
    assert_array_equal(one, three)


SERIES = {
    "river": river(4200),
    "lake": 395 + np.convolve(river(4200), 0.98 ** np.arange(200))[:4200] / 2000,
    "noise": np.random.default_rng(0).normal(size=4200),
    "peaks": waves(4200, 0.0477, 0.27).sum(axis=0) + river(4200) / 1e4,
}


@pytest.mark.parametrize("name", SERIES)
@pytest.mark.parametrize("n", [641, 1025, 2048, 3001, 4097])
@pytest.mark.parametrize("vmd", [VMD(), VMD(k=3, alpha=100), VMD(k=5, alpha=30000, init=2), VMD(k=2, tau=0.1, dc=True)])
def test_panels_give_the_modes_that_all_bins_give(name, n, vmd, monkeypatch):
    values = SERIES[name][:n]
    on_panels = vmd.decompose(values)
    monkeypatch.setattr(_vmd_kernel, "LONGEST_OVER_BINS", n)
    assert_allclose(on_panels, vmd.decompose(values), rtol=0, atol=1e-7 * values.std())


@pytest.mark.parametrize("n", [1000, 5000])
def test_memory_holds_a_few_copies_of_the_modes_and_no_history(n):
    values = river(n)
    size = VMD().decompose(values).nbytes
    tracemalloc.start()
    VMD(tol=0).decompose(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * size  # vmdpy's history alone takes 2,000 times the size


def test_values_too_large_to_square_are_refused():
    with pytest.raises(hbench.InputError, match="larger unit"):
        VMD().decompose(river(50) * 1e200)


@pytest.mark.parametrize("spec", ["k=0", "alpha=0", "tau=4", "tol=-1", "init=3", "init=warm", "max_iter=0", "min_r=1"])
def test_a_bad_parameter_is_refused_by_name(spec):
    with pytest.raises(hbench.InputError, match=spec.partition("=")[0]):
        hbench.decompose(river(50), f"vmd:{spec}")


def test_a_single_value_is_refused():
    with pytest.raises(hbench.InputError, match="at least 2 values"):
        VMD().decompose(np.ones(1))


def test_fixed_parameters_learn_nothing():
    assert VMD().learn(river(50)) == {}


def test_auto_parameters_must_be_learned_first():
    with pytest.raises(hbench.InputError, match="learn"):
        VMD(k="auto").decompose(river(50))


@pytest.mark.parametrize("frequencies", [(0.02, 0.3), (0.02, 0.15, 0.35), (0.01, 0.11, 0.22, 0.33, 0.44)])
def test_auto_k_counts_the_bands_of_a_series(frequencies):
    values = waves(600, *frequencies).sum(axis=0)
    assert VMD(k="auto").learn(values) == {"k": len(frequencies)}
    assert len(hbench.decompose(values, "vmd:k=auto")) == len(frequencies)


def test_auto_k_says_when_it_finds_no_aliasing(caplog):
    assert VMD(k="auto", alpha=1e6).learn(np.random.default_rng(0).normal(size=400)) == {"k": 20}
    assert "no aliasing" in caplog.text


def correlation(values, k, alpha):
    return np.corrcoef(VMD(k=k, alpha=alpha).decompose(values).sum(axis=0), values)[0, 1]


def test_auto_alpha_is_the_largest_that_rebuilds_the_series():
    values = river(200)
    learned = VMD(k=4, alpha="auto", min_r=0.99).learn(values)
    assert list(learned) == ["alpha"]
    assert correlation(values, 4, learned["alpha"]) >= 0.99 > correlation(values, 4, 2.5 * learned["alpha"])


def test_auto_k_and_alpha_take_the_fewest_modes_that_rebuild_the_series():
    values = river(200)
    learned = VMD(k="auto", alpha="auto", min_r=0.9999).learn(values)
    assert correlation(values, learned["k"], learned["alpha"]) >= 0.9999 > correlation(values, learned["k"] - 1, 5)


def test_auto_alpha_says_when_it_falls_short(caplog):
    assert VMD(k=1, alpha="auto").learn(np.random.default_rng(0).normal(size=200)) == {"alpha": 5}
    assert "no correlation of 0.999" in caplog.text


@pytest.mark.parametrize("vmd", [VMD(k="auto"), VMD(k="auto", alpha="auto")])
def test_auto_parameters_cope_with_a_dry_training_period(vmd):
    assert not replace(vmd, **vmd.learn(np.zeros(60))).decompose(np.zeros(60)).any()
