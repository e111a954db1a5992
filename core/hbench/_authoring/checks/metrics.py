"""Checks of a metric."""

import re
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from hbench._authoring.checks import tools
from hbench._authoring.checks.tools import is_whole, optional, require, river
from hbench._pipeline.scores.bootstrap import BlockResamples
from hbench._pipeline.scores.quantiles import LEVELS
from hbench._pipeline.scores.scoring import RESERVED, make_scorer, metric_key
from hbench._plugins.parameters import takes
from hbench._plugins.specs import Spec
from hbench.contracts import Floats, Quantiles

_BADNESS: dict[str, Callable[[float], float]] = {"higher": np.negative, "lower": float, "zero": abs}


def _pair(error: float = 0.2) -> tuple[Floats, Floats]:
    """Observations, and a forecast whose bias and scatter both grow with ``error``."""
    observed = river(200)
    return observed, observed * (1 + error * np.random.default_rng(1).normal(1, 1, len(observed)))


def _quantiles(predicted: Floats) -> Quantiles:
    """From 18% below each forecast to 18% above it. A poor forecast is too high, so its intervals are also wider."""
    return Quantiles(LEVELS.copy(), predicted[:, None] * (0.8 + 0.4 * LEVELS))


def _score(metric: Any, observed: Floats, predicted: Floats, quantiles: Quantiles | None = None) -> float:
    offered = {"persistence": np.roll(observed, 1), "quantiles": quantiles or _quantiles(predicted)}
    score = metric(observed, predicted, **{name: value for name, value in offered.items() if takes(metric, name)})
    number = isinstance(score, Real) or (isinstance(score, np.ndarray) and score.ndim == 0)
    require(number, f"It returned a {type(score).__name__}.")
    return float(score)


def better(spec: Spec) -> None:
    """Set better to "higher", "lower" or "zero"."""
    value = spec.build().better
    require(isinstance(value, str) and value in _BADNESS, f"better is {value!r}.")


def number(spec: Spec) -> None:
    """Let __call__(observed, predicted) return one float, which is finite for an ordinary forecast."""
    score = _score(spec.build(), *_pair())
    require(np.isfinite(score), f"It scored an ordinary forecast as {score}.")


def key(spec: Spec) -> None:
    """Set key to a name of letters, digits and underscores that hbench does not log by itself."""
    name = metric_key(spec)
    require(name not in RESERVED, f'Its key is "{name}", and {", ".join(RESERVED)} are taken.')
    require(re.fullmatch(r"[A-Za-z0-9_.-]{1,200}", name), f'Its key is "{name}".')


def direction(spec: Spec) -> None:
    """Correct better, or the formula's sign: the leaderboard ranks by it."""
    metric = spec.build()
    close, far = (_score(metric, *_pair(error)) for error in (0.001, 0.5))
    badness = _BADNESS[metric.better]
    require(
        not badness(close) > badness(far),
        f'better is "{metric.better}", but a nearly perfect forecast scores {close:g} and a poor one {far:g}.',
    )


def undefined(spec: Spec) -> None:
    """Return math.nan where the score is undefined, as for constant or zero flows, rather than raise an error."""
    observed, predicted = _pair()
    for level in (3.5, 0.0):
        flat = np.full_like(observed, level)
        for flows, forecast in ((flat, predicted), (observed, flat), (flat, flat)):
            _score(spec.build(), flows.copy(), forecast.copy())


def short_length(spec: Spec) -> None:
    """A period may have only two samples: return a score or math.nan."""
    observed, predicted = _pair()
    _score(spec.build(), observed[:2], predicted[:2])


def input_unchanged(spec: Spec) -> None:
    """Other metrics get the same arrays: write np.sort(observed), not observed.sort()."""
    observed, predicted = _pair()
    tools.require_unchanged(partial(_score, spec.build()), observed, predicted, _quantiles(predicted))


def deterministic(spec: Spec) -> None:
    """Keep no state between calls, and draw nothing at random without a fixed seed."""
    metric = spec.build()
    scores = [_score(each, *_pair()) for each in (metric, metric, spec.build())]
    require(np.allclose(scores, scores[0], rtol=1e-9, atol=0), "The same forecast got different scores.")


def left_out(spec: Spec) -> None:
    """Let left_out(observed) return how many of the values the score ignores."""
    observed = np.where(np.arange(200) % 4, river(200), 0.0)
    count = optional(spec.build(), "left_out")(observed)
    require(is_whole(count) and 0 <= count <= len(observed), f"left_out returned {count!r} for 200 values.")


def resampled(spec: Spec) -> None:
    """Let resampled return what __call__ does for each resample. Set it to None if it is inherited and does not fit."""
    optional(spec.build(), "resampled")
    scorer, (observed, predicted) = make_scorer(spec), _pair()
    resamples = BlockResamples.draw(len(observed), 7)
    for flows in (observed, np.where(np.arange(len(observed)) % 4, observed.round(), 0.0)):  # with ties and zeros too
        test = np.vstack([flows, predicted, np.roll(flows, 1), _quantiles(predicted).values.T])
        at_once = scorer.at_once(test, resamples)
        for index in np.flatnonzero(np.isfinite(at_once)).tolist():
            alone = scorer(*test.take(resamples.rows(index), axis=1))
            require(
                np.isclose(at_once[index], alone, rtol=1e-6, atol=1e-12),
                f"resampled gave {at_once[index]:g} for a resample to which __call__ gives {alone:g}.",
            )


BASIC = (better, number)
FURTHER = (key, direction, undefined, short_length, input_unchanged, deterministic, left_out, resampled)
