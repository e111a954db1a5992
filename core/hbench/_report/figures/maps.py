"""The ground on which gauges are drawn: Natural Earth's outlines around them, which tools/make_outlines.py made."""

import gzip
import json
import math
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import numpy as np

from hbench._report.figures.charts import BaseMap, Limits, Outline

CREDIT = "Outlines: Natural Earth"
# The colour and width of each layer, from the lowest.
_LOOKS = {
    "rivers": ("#c5dff0", 0.7),
    "states": ("#d3d8de", 0.7),
    "borders": ("#8a939f", 0.8),
    "coasts": ("#6b7683", 0.8),
}
_LEAST_MARGIN = 2  # degrees around the gauges
_SURROUNDINGS = 20  # degrees beyond the first view, for a wide window and for zooming out

Position = tuple[float, float]  # longitude and latitude


@cache
def _layers() -> dict[str, list[np.ndarray]]:
    """Each layer's lines, of shape (points, 2)."""
    stored = json.loads(gzip.decompress((files(__package__) / "outlines.json.gz").read_bytes()))
    return {
        name: [np.reshape(steps, (-1, 2)).cumsum(axis=0) * stored["scale"] + stored["translate"] for steps in lines]
        for name, lines in stored["layers"].items()
    }


def _western_edge(longitudes: list[float]) -> float:
    """-180, unless the gauges fit into half the globe across the date line, as New Zealand's and Samoa's do."""
    ordered = np.sort(longitudes)
    gaps = np.diff(ordered, prepend=ordered[0])
    return float(ordered[gaps.argmax()]) if gaps.max() > 180 else -180


def _view(values: list[float]) -> Limits:
    margin = max(_LEAST_MARGIN, 0.06 * (max(values) - min(values)))
    return min(values) - margin, max(values) + margin


def _outline(name: str, x_limits: Limits, y_limits: Limits) -> Outline:
    """The parts of a layer's lines that lie near the view."""
    gap = np.full((1, 2), np.nan)
    world = np.concatenate([part for line in _layers()[name] for part in (line, gap)])
    points = np.concatenate([world + np.array([turn, 0]) for turn in (-360, 0, 360)])
    low, high = np.transpose([x_limits, y_limits])
    near = ((points >= low - _SURROUNDINGS) & (points <= high + _SURROUNDINGS)).all(axis=1)
    # The first point beyond stays too, to end a long straight border, and the one after it becomes the gap.
    drawn = near | np.roll(near, 1) | np.roll(near, -1)
    points[~drawn] = np.nan
    kept = points[drawn | np.roll(drawn, 1)].round(2)
    x, y = ([None if math.isnan(value) else value for value in side] for side in kept.T.tolist())
    return Outline(x, y, *_LOOKS[name])


def base_map(positions: Sequence[Position | None]) -> BaseMap | None:
    """None if no position is known."""
    known = [each for each in positions if each]
    if not known:
        return None
    edge = _western_edge([longitude for longitude, _ in known])
    x = [each and (each[0] + 360 * (each[0] < edge)) for each in positions]
    y = [each and each[1] for each in positions]
    x_limits, y_limits = (_view([value for value in side if value is not None]) for side in (x, y))
    stretch = 1 / math.cos(math.radians(min(abs(sum(y_limits) / 2), 75)))
    return BaseMap(x, y, x_limits, y_limits, stretch, [_outline(name, x_limits, y_limits) for name in _LOOKS])
