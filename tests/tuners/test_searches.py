"""How well each tuner searches, and what is peculiar to it."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.stats import mannwhitneyu
from skopt.acquisition import gaussian_ei
from skopt.benchmarks import branin
from skopt.learning import GaussianProcessRegressor

from hbench.contracts import Choice, Integer, Real
from hbench_plugins.tuners import _surrogate, csa, hbench_tuners

pytestmark = pytest.mark.filterwarnings("error")

TUNERS = hbench_tuners()
SEARCHERS = ["bogp", "csa", "gwo", "pso", "sceua", "sfs"]


def ackley(x):
    return 20 + math.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - np.exp(np.mean(np.cos(2 * np.pi * x)))


def mixed(x):
    return (math.log10(x[0]) + 1) ** 2 + (x[1] - 12) ** 2 / 100 + (x[2] != 2)


# No optimum lies at the centre or on a bound, where a biased search would find it by luck.
PROBLEMS = {
    "branin": (branin, [Real(-5, 10), Real(0, 15)]),
    "rosenbrock": (rosen, [Real(-2, 2)] * 3),
    "ackley": (ackley, [Real(-10, 30)] * 3),
    "sphere": (lambda x: x @ x, [Real(-2, 6)] * 5),
    "mixed": (mixed, [Real(1e-5, 10, log=True), Integer(1, 50), Choice((1, 2, 3))]),
    "failing": (lambda x: x @ x if x[0] < 1 else math.inf, [Real(-2, 6)] * 3),
}


def search(name, function, dimensions, budget, seed=0, **parameters):
    """The points tried, as lists, and the lowest loss."""
    points, losses = [], []

    def objective(point):
        points.append(list(point.values()))
        losses.append(function(np.array(points[-1])))
        return losses[-1]

    space = {f"x{axis}": dimension for axis, dimension in enumerate(dimensions)}
    TUNERS[name](**parameters).minimize(objective, space, budget, seed)
    return points, min(losses)


def grid(dimensions, budget):
    return search("grid", len, dimensions, budget)[0]


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("name", SEARCHERS)
def test_each_search_beats_random_at_an_equal_budget(name, problem):
    budget, seeds = (40, 5) if name == "bogp" else (100, 20)
    ours = [search(name, *PROBLEMS[problem], budget, seed)[1] for seed in range(seeds)]
    chance = [search("random", *PROBLEMS[problem], budget, seed)[1] for seed in range(40)]
    assert mannwhitneyu(ours, chance, alternative="less").pvalue < 0.05


def test_random_draws_evenly_in_the_logarithm_and_a_larger_budget_continues_them():
    points, _ = search("random", len, [Real(1e-4, 1, log=True)], 2000)
    assert np.histogram(np.log10(points), bins=4, range=(-4, 0))[0] == pytest.approx([500] * 4, abs=70)
    assert search("random", len, [Real(1e-4, 1, log=True)], 10)[0] == points[:10]


def test_the_grid_is_every_combination_from_end_to_end():
    expected = list(itertools.product([0.01, 0.1, 1, 10], [0, 1, 2]))
    np.testing.assert_allclose(grid([Real(0.01, 10, log=True), Real(0, 2)], budget=14), expected)


@pytest.mark.parametrize(("budget", "levels"), [(1, [1, 1, 1]), (30, [3, 3, 3]), (100, [5, 5, 4])])
def test_the_grid_is_as_fine_as_the_budget_allows(budget, levels):
    points = grid([Real(0, 1)] * 3, budget)
    assert [len(set(axis)) for axis in zip(*points, strict=True)] == levels
    assert len(points) == math.prod(levels)


def test_a_coarse_grid_tries_every_choice_and_avoids_the_ends_of_ranges():
    points = grid([Real(0, 8), Real(0, 8), Choice((1, 2, 3, 4, 5))], budget=10)
    assert points == [[x, 4, choice] for x in (2, 6) for choice in (1, 2, 3, 4, 5)]


def test_the_grid_loses_no_whole_number_to_rounding():
    assert grid([Integer(1, 12, log=True)], budget=50) == [[n] for n in range(1, 13)]


def test_bogp_restarts_share_the_budget_and_each_starts_with_its_own_latin_hypercube():
    points, _ = search("bogp", lambda x: (x[0] - 1) ** 2, [Real(0, 5)], budget=36, restarts=3, initial=5)
    assert len(points) == 36
    for own in np.reshape(points, (3, 12)):
        assert sorted(own[:5].astype(int)) == [0, 1, 2, 3, 4]
        assert np.abs(own[5:] - 1).min() < 0.05


@pytest.mark.parametrize(
    ("name", "parameter"),
    [
        *[("bogp", "restarts"), ("bogp", "initial"), ("csa", "chains"), ("sceua", "complexes"), ("tpe", "initial")],
        *((name, "population") for name in ("gwo", "pso", "sfs")),
    ],
)
def test_a_size_far_beyond_the_budget_is_cut_to_it(name, parameter):
    assert len(search(name, *PROBLEMS["branin"], budget=4, **{parameter: 10**12})[0]) == 4


def test_the_surrogate_has_the_expected_improvement_of_scikit_optimize():
    rng = np.random.default_rng(0)
    places, candidates = rng.random((15, 2)), rng.random((200, 2))
    losses = np.sin(5 * places).sum(axis=1) + rng.normal(0, 0.2, 15)
    surrogate = _surrogate.Surrogate([Real(0, 1)] * 2)
    surrogate.observe(places, losses)
    targets = _surrogate._warp(losses)
    peer = GaussianProcessRegressor(surrogate._kernel, optimizer=None, noise="gaussian").fit(places, targets)
    expected = gaussian_ei(candidates, peer, y_opt=targets.min(), xi=0)
    assert expected.max() > 0.01
    np.testing.assert_allclose(surrogate.expected_improvement(candidates), expected, atol=1e-6)


def test_the_worst_annealing_chain_is_the_likeliest_to_go_uphill():
    losses = 1000 + 2 * np.log([1, 2, 5])
    assert csa._acceptance(losses, temperature=2) == pytest.approx([1 / 8, 2 / 8, 5 / 8])


def test_the_simplex_stage_pins_down_what_annealing_alone_only_nears():
    def typical(annealing):
        bowl = (lambda x: x @ x, [Real(-2, 6)] * 2)
        return np.median([search("csa", *bowl, 100, seed, annealing=annealing)[1] for seed in range(9)])

    assert typical(0.4) < 1e-4 < typical(1)


def test_sceua_searches_in_threads_do_not_disturb_each_other():
    def run(seed):
        return search("sceua", *PROBLEMS["rosenbrock"], 60, seed)

    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(run, range(6)))
    assert together == [run(seed) for seed in range(6)]
