"""The steps of ``pso``, ``gwo`` and ``tpe``, against their formulas and other libraries."""

import subprocess
import sys

import numpy as np
import optuna
import pytest

from hbench.contracts import Choice, Integer, Real
from hbench_plugins.tuners import gwo, hbench_tuners
from hbench_plugins.tuners._cube import latin_hypercube, reflect
from support import invoke

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = {"x": Real(0, 1), "y": Real(0, 1)}


def bowl(places):
    return np.sum((np.asarray(places) - [0.4, 0.62]) ** 2, axis=-1)


def tried(name, budget, seed=0, space=SQUARE, loss=bowl, **parameters):
    points = []

    def objective(point):
        points.append(list(point.values()))
        return loss(points[-1])

    hbench_tuners()[name](**parameters).minimize(objective, space, budget, seed)
    return points


@pytest.mark.parametrize("name", ["gwo", "pso"])
def test_a_swarm_gathers_near_the_optimum_within_thirty_trials(name):
    distances = np.sqrt(bowl([tried(name, 30, seed) for seed in range(20)]))
    assert np.median(distances[:, -5:]) < np.median(distances[:, :5]) / 3


@pytest.mark.parametrize("name", ["gwo", "pso"])
@pytest.mark.parametrize(("population", "size"), [(None, 5), (12, 12), (50, 30)])
def test_a_swarm_starts_with_one_member_in_each_slice_of_a_range(name, population, size):
    points = np.array(tried(name, 30, population=population))
    assert len(points) == 30
    assert sorted((points[:size, 0] * size).astype(int)) == list(range(size))


def test_particles_move_by_the_formula():
    inertia, cognitive, social, fastest = 0.6, 1.1, 1.7, 0.15
    rng = np.random.default_rng(0)
    places = own_best = latin_hypercube(4, 2, rng)
    draws, velocities, expected = np.random.default_rng(rng.integers(2**32)), 0, places.tolist()
    for _ in range(6):
        pulls = draws.random((2, 4, 2))
        to_own, to_best = own_best - places, own_best[bowl(own_best).argmin()] - places
        velocities = inertia * velocities + cognitive * pulls[0] * to_own + social * pulls[1] * to_best
        velocities = np.clip(velocities, -fastest, fastest)
        places = places + velocities
        own_best = np.where((bowl(places) < bowl(own_best))[:, None], places, own_best)
        expected += [place for place in places.tolist() if place not in expected]  # the best may stand still
    weights = {"inertia": inertia, "cognitive": cognitive, "social": social, "max_velocity": fastest}
    np.testing.assert_allclose(tried("pso", len(expected), population=4, **weights), expected)


def test_wolves_move_as_those_of_niapy():
    """The expected places are from one ``run_iteration`` of NiaPy 2.7.1 on [-0.5, 0.5], which clips at the bounds."""
    wolves, leaders = np.array([[0.1, 0.8], [0.6, 0.3], [0.9, 0.55]]), np.array([[0.4, 0.7], [0.65, 0.5], [0.2, 0.35]])
    moved = gwo._encircle(wolves, leaders, 1.5, np.random.default_rng(7))
    expected = [[0.4014698048, 0.3335164876], [0.556078714, 0.5447573729], [1.0, 0.5451347592]]
    np.testing.assert_allclose(np.clip(moved, 0, 1), expected, atol=1e-9)


def test_the_pack_follows_the_three_best_points_so_far_and_its_reach_falls_with_the_budget():
    points = np.array(tried("gwo", 20, population=4))
    rng = np.random.default_rng(0)
    np.testing.assert_array_equal(points[:4], latin_hypercube(4, 2, rng))
    for spent, reach in [(4, 1.6), (8, 1.2), (12, 0.8), (16, 0.4)]:
        leaders = np.array(sorted(points[:spent], key=bowl)[:3])
        moved = gwo._encircle(points[spent - 4 : spent], leaders, reach, rng)
        np.testing.assert_allclose(points[spent : spent + 4], reflect(moved))


def test_on_whole_numbers_the_leaders_are_three_different_points(monkeypatch):
    encircle, followed = gwo._encircle, []

    def noting(wolves, leaders, *rest):
        followed.append({Integer(1, 30).from_unit(place) for place in leaders[:, 0]})
        return encircle(wolves, leaders, *rest)

    monkeypatch.setattr(gwo, "_encircle", noting)
    tried("gwo", 20, space={"n": Integer(1, 30)}, loss=lambda values: abs(values[0] - 11.3))
    assert {len(leaders) for leaders in followed} == {3}


def test_tpe_covers_a_small_space_without_asking_its_densities_again_and_again(monkeypatch):
    asked, before_trial = [], optuna.samplers.TPESampler.before_trial
    monkeypatch.setattr(optuna.samplers.TPESampler, "before_trial", lambda *given: asked.append(before_trial(*given)))
    points = tried("tpe", 12, space={"n": Integer(1, 12, log=True)}, loss=sum)
    assert sorted(points) == [[n] for n in range(1, 13)]
    assert 0 < len(asked) <= 5 * 13


def test_tpe_tries_what_optuna_tries_on_its_own_kinds_of_dimension():
    def loss(values):
        rate, depth, trees, kind = values
        return (np.log10(rate) + 1) ** 2 + abs(depth - 2) / 9 + abs(np.log(trees / 40)) + (kind != "b")

    def objective(trial):
        rate, depth = trial.suggest_float("0", 1e-4, 10, log=True), trial.suggest_int("1", -3, 9)
        return loss([rate, depth, trial.suggest_int("2", 1, 500, log=True), trial.suggest_categorical("3", [*"abc"])])

    seed = int(np.random.default_rng(5).integers(2**32))
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=30)
    dimensions = [Real(1e-4, 10, log=True), Integer(-3, 9), Integer(1, 500, log=True), Choice(("a", "b", "c"))]
    points = tried("tpe", 30, 5, dict(zip("wxyz", dimensions, strict=True)), loss)
    assert points == [pytest.approx(list(trial.params.values())) for trial in study.trials]


@pytest.mark.parametrize("name", ["gwo", "pso", "tpe"])
def test_a_search_leaves_the_half_where_trials_fail(name):
    def loss(place):
        return np.inf if place[1] < 0.5 else (place[0] - 0.4) ** 2 + (place[1] - 0.8) ** 2

    last_points = np.array([tried(name, 30, seed, loss=loss)[-10:] for seed in range(5)])
    assert np.mean(last_points[:, :, 1] < 0.5) < 0.25


def test_the_libraries_load_late_and_print_nothing_and_optuna_stays_as_talkative_as_it_was():
    code = """
import sys
from hbench.contracts import Real
from hbench_plugins.tuners import hbench_tuners

assert not {"optuna", "pymoo"} & sys.modules.keys()
for name in ("pso", "tpe"):
    hbench_tuners()[name]().minimize(lambda point: point["x"], {"x": Real(0, 1)}, 8, 0)
import optuna
assert optuna.logging.get_verbosity() == optuna.logging.INFO
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_without_pymoo_a_grid_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymoo", None)
    refused = invoke("grid", "--models", "svr", "--tuners", "pso", "--jobs", "0", status=2)
    assert 'pip install ".[pso]"' in refused.stderr
    assert "The tuner pso cannot be used: pymoo is not installed" in refused.stderr
