"""Checks of a tuner."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from hbench._authoring.checks.tools import is_whole, require
from hbench._plugins.specs import Spec
from hbench.contracts import Choice, Dimension, Integer, Real

Point = dict[str, Any]

_SPACE: dict[str, Dimension] = {
    "shift": Real(-2.0, 3.0),
    "rate": Real(1e-4, 10.0, log=True),
    "depth": Integer(2, 9),
    "shape": Choice(("flat", "steep", None)),
}
_BUDGET = 24  # enough for a model-based search to get past its random start


class _Overrun(BaseException):
    """Ends a tuner that would go on and on. Not an Exception, which the tuner might catch."""


def _slope(point: Point) -> float:
    """Lowest at the edges of the space, to draw a search across them."""
    return float(sum(value for value in point.values() if isinstance(value, int | float)))


def _search(
    spec: Spec, budget: int = _BUDGET, space: Mapping[str, Dimension] = _SPACE, loss: Callable[[Point], float] = _slope
) -> list[Point]:
    """The points that the tuner tries, up to the first one beyond its budget."""
    points: list[Point] = []

    def objective(point: Point) -> float:
        require(isinstance(point, Mapping), f"It passed the objective a {type(point).__name__}, not a dict.")
        points.append(dict(point))
        if len(points) > budget:
            raise _Overrun
        return loss(point)

    with suppress(_Overrun):
        spec.build().minimize(objective, dict(space), budget, 0)
    require(points, f"With a budget of {budget}, it never called the objective.")
    return points


def _require_within(points: list[Point], space: Mapping[str, Dimension]) -> None:
    for point in points:
        require(point.keys() == space.keys(), f"It tried {point} in a space of {', '.join(space)}.")
        for name, dimension in space.items():
            inside = point[name] in dimension and (is_whole(point[name]) or not isinstance(dimension, Integer))
            require(inside, f"It tried {name}={point[name]!r}, which is not in {dimension}.")


def calls_objective(spec: Spec) -> None:
    """Let minimize(objective, space, budget, seed) call objective with a dict that has a value per name in space."""
    _search(spec)


def bounds(spec: Spec) -> None:
    """Give each dimension a value within it, and an Integer an int, as dimension.from_unit(place) always does."""
    _require_within(_search(spec), _SPACE)


def budget(spec: Spec) -> None:
    """Count the calls and stop at the budget, also in the middle of a first design or a generation."""
    for allowed in (1, 7, _BUDGET):
        require(len(_search(spec, allowed)) <= allowed, f"With a budget of {allowed}, it made more calls than that.")


def small_space(spec: Spec) -> None:
    """Cope with a single dimension, and with fewer points than the budget: repeat them, or stop early."""
    spaces: list[dict[str, Dimension]] = [{"shift": Real(0.0, 1.0)}, {"depth": Integer(1, 3)}]
    for space in spaces:
        _require_within(_search(spec, 12, space), space)


def failed_trials(spec: Spec) -> None:
    """A failed trial returns inf. Go on searching, and keep inf out of any model of the objective."""
    for loss in (lambda point: math.inf if point["shift"] < 0.5 else _slope(point), lambda point: math.inf):
        _require_within(_search(spec, loss=loss), _SPACE)


def deterministic(spec: Spec) -> None:
    """Draw only from the seed that minimize is given, as with np.random.default_rng(seed)."""
    require(_search(spec) == _search(spec), "The same seed gave different trials.")


BASIC = (calls_objective, bounds)
FURTHER = (budget, small_space, failed_trials, deterministic)
