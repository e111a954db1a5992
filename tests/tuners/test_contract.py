"""What every tuner owes its caller."""

import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hbench.contracts import Choice, Integer, Real
from hbench_plugins.tuners import hbench_tuners

pytestmark = pytest.mark.filterwarnings("error")

TUNERS = hbench_tuners()
MIXED = {"rate": Real(1e-3, 1, log=True), "depth": Integer(1, 9), "kind": Choice(("a", None, [1, 2]))}
DIMENSIONS = [*MIXED.values(), Real(-5, 5), Integer(-1, 0), Integer(1, 500, log=True), Choice((True,))]


@pytest.fixture(params=TUNERS)
def name(request):
    return request.param


def bowl(point):
    return (math.log10(point["rate"]) + 1) ** 2 + (point["depth"] - 4) ** 2 / 9 + (point["kind"] is not None)


def calls(name, objective=bowl, space=MIXED, budget=20, seed=0):
    points = []

    def recorded(point):
        points.append(point)
        return objective(point)

    TUNERS[name]().minimize(recorded, space, budget, seed)
    return points


@pytest.mark.parametrize("tuner", TUNERS)
@settings(max_examples=15)
@given(
    dimensions=st.lists(st.sampled_from(DIMENSIONS), min_size=1, max_size=5),
    budget=st.integers(1, 16),
    seed=st.integers(0, 2**40),
)
def test_trials_are_distinct_points_of_the_space_within_the_budget(tuner, dimensions, budget, seed):
    space = {f"p{axis}": dimension for axis, dimension in enumerate(dimensions)}
    noise = np.random.default_rng(seed)
    points = calls(tuner, lambda point: noise.normal(), space, budget, seed)
    assert 1 <= len(points) <= budget
    assert len({repr(point) for point in points}) == len(points)
    for point in points:
        assert list(point) == list(space)
        assert all(point[key] in space[key] and not isinstance(point[key], np.generic) for key in space)


@pytest.mark.parametrize("budget", [1, 2, 3, 40])
def test_the_whole_budget_is_spent_on_a_real_range(name, budget):
    assert len(calls(name, lambda point: point["x"] ** 2, {"x": Real(-1, 2)}, budget)) == budget


def test_a_small_space_is_tried_in_full_and_once(name):
    points = calls(name, lambda point: point["n"], {"n": Integer(1, 4), "kind": Choice(("a", "b"))}, budget=1000)
    assert sorted((point["n"], point["kind"]) for point in points) == [(n, kind) for n in (1, 2, 3, 4) for kind in "ab"]


def test_an_empty_space_has_one_point(name):
    assert calls(name, lambda point: 1.0, {}) == [{}]


def test_the_seed_decides_the_trials(name):
    first = calls(name, seed=1)
    assert calls(name, seed=1) == first
    assert (calls(name, seed=2) == first) == (name == "grid")


@pytest.mark.parametrize(
    "objective",
    [
        pytest.param(lambda point: math.inf, id="all fail"),
        pytest.param(lambda point: math.nan, id="all NaN"),
        pytest.param(lambda point: math.inf if point["depth"] > 3 else bowl(point), id="most fail"),
        pytest.param(lambda point: math.inf if point["depth"] > 3 else 1.0, id="fail or flat"),
        pytest.param(lambda point: 0.0, id="flat"),
        pytest.param(lambda point: 10.0 ** (60 * point["depth"] - 300), id="wild"),
    ],
)
def test_failed_or_useless_trials_do_not_end_the_search(name, objective):
    assert len(calls(name, objective, budget=27)) == 27


def test_an_interrupt_reaches_the_caller_with_standard_output_intact(name, capsys):
    def interrupt(point):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        calls(name, interrupt)
    print("after", end="")  # noqa: T201
    assert capsys.readouterr().out == "after"


def test_only_the_objective_prints_and_no_file_is_written(name, capsys, tmp_path):
    points = calls(name, lambda point: print(end=".") or bowl(point))  # noqa: T201
    assert capsys.readouterr() == ("." * len(points), "")
    assert not list(tmp_path.iterdir())


def test_the_global_generators_belong_to_the_caller(name):
    def seed_globals():
        random.seed(5)
        np.random.seed(5)

    def draw():
        return random.random(), np.random.random()

    drawn = []
    seed_globals()
    points = calls(name, lambda point: drawn.append(draw()) or bowl(point))
    drawn.append(draw())
    seed_globals()
    assert drawn == [draw() for _ in drawn]
    assert calls(name, lambda point: seed_globals() or bowl(point)) == points
