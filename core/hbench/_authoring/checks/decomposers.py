"""Checks of a decomposer. As in a run, it learns its parameters first and is then built again."""

from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any

import numpy as np

from hbench._authoring.checks import tools
from hbench._authoring.checks.general import require_parameters
from hbench._authoring.checks.tools import NotApplicable, agree, finite_array, optional, require, river
from hbench._plugins.specs import Spec, as_json
from hbench.contracts import Floats, Ints

_FAST_PATH_TOLERANCE = 1e-6  # another order of arithmetic may round differently


def _shortest(decomposer: Any) -> int:
    return int(getattr(decomposer, "min_length", 2))


def _series(decomposer: Any, extra: int = 0, seed: int = 0) -> Floats:
    """A series that is comfortably long, and of even length but for ``extra``."""
    return river(max(240, 4 * _shortest(decomposer)) + extra, seed)


def _learned(spec: Spec) -> Any:
    decomposer = spec.build()
    return as_json(decomposer.learn(_series(decomposer)) or {}) if hasattr(decomposer, "learn") else {}


@lru_cache(maxsize=1)  # learning can take many decompositions
def _settled(spec: Spec) -> Spec:
    return spec.fill(_learned(spec))


def _decompose(decomposer: Any, values: Floats) -> Floats:
    call = f"decompose, given {len(values)} values,"
    return finite_array(decomposer.decompose(values.copy()), ("components", len(values)), call)


def _tails(decomposer: Any, values: Floats, spans: Ints, tail: int) -> Floats:
    known = values[: spans[-1, 1]]
    known.flags.writeable = False
    return finite_array(decomposer.tails(known, spans.copy(), tail), (len(spans), "components", tail), "tails")


def _spans(decomposer: Any, length: int) -> Ints:
    """Prefixes, then windows, with neighbours and gaps among both."""
    half = length // 2
    stops = [max(_shortest(decomposer), 36), half, half + 1, half + 2, half + 9]
    windows = [(stop - half, stop) for stop in (length - 8, length - 7, length)]
    return np.array([*((0, stop) for stop in stops), *windows])


def learn(spec: Spec) -> None:
    """Let learn return a dict of the factory's own parameters, and the same one for the same values."""
    optional(spec.build(), "learn")
    learned = _learned(spec)
    require_parameters(spec, learned, "learn")
    require(learned == _learned(spec), "learn chose differently on the same values.")


def shape(spec: Spec) -> None:
    """Return finite numbers, with a row per component and a column per value, as np.stack([trend, rest]) does."""
    decomposer = _settled(spec).build()
    _decompose(decomposer, _series(decomposer))


def odd_length(spec: Spec) -> None:
    """If the method needs an even length, pad the start and cut the padding off again. Never drop the newest value."""
    decomposer = _settled(spec).build()
    _decompose(decomposer, _series(decomposer, extra=1))


def short_length(spec: Spec) -> None:
    """Handle short series, or set min_length to the fewest values that decompose accepts."""
    decomposer = _settled(spec).build()
    shortest = _shortest(decomposer)
    for length in (shortest, shortest + 1, 2 * shortest + 4):
        _decompose(decomposer, river(length))


def constant_input(spec: Spec) -> None:
    """Rivers freeze and run dry. Return finite components of a constant series: guard any division by its spread."""
    decomposer = _settled(spec).build()
    for level in (3.5, 0.0):
        _decompose(decomposer, np.full_like(_series(decomposer), level))


def read_only_input(spec: Spec) -> None:
    """Copy the input, with np.array(values), before writing to it or passing it to a library that may."""
    decomposer = _settled(spec).build()
    tools.call_read_only(decomposer.decompose, _series(decomposer))


def input_unchanged(spec: Spec) -> None:
    """Work on a copy: write values = values - mean, not values -= mean."""
    decomposer = _settled(spec).build()
    tools.require_unchanged(decomposer.decompose, _series(decomposer))


def deterministic(spec: Spec) -> None:
    """Keep no state between calls. Take a parameter seed, and make np.random.default_rng(seed) within each call."""
    decomposer = _settled(spec).build()
    values = _series(decomposer)
    first = _decompose(decomposer, values)
    _decompose(decomposer, _series(decomposer, seed=1))
    again = [_decompose(each, values) for each in (decomposer, _settled(spec).build())]
    require(all(agree(first, each) for each in again), "The same values gave other components on a later call.")


def component_count(spec: Spec) -> None:
    """Fix the number by a parameter, or choose it once in learn. Merge surplus components, and pad with zeros."""
    decomposer = _settled(spec).build()
    values = _series(decomposer)
    steps = np.arange(len(values), dtype=np.float64)
    noise = np.random.default_rng(0).normal(size=len(values))
    short = values[: max(_shortest(decomposer), 36)]
    counts = set()
    for series in (values, short, river(3 * len(values), seed=1), noise, steps, np.sin(steps), np.ones_like(steps)):
        try:
            counts.add(len(_decompose(decomposer, series)))
        except Exception:
            if np.ptp(series):  # a constant series has a check of its own
                raise
    require(len(counts) == 1, f"It returned {min(counts)} components for one series and {max(counts)} for another.")


def fast_path(spec: Spec) -> None:
    """Make row i of tails equal decompose(values[start:stop])[:, -tail:] whatever the other spans, or remove tails."""
    decomposer = _settled(spec).build()
    optional(decomposer, "tails")
    values = _series(decomposer)
    spans = _spans(decomposer, len(values))
    one_by_one = [_decompose(decomposer, values[start:stop]) for start, stop in spans]
    everything = list(range(len(spans)))
    for rows, tail in ((everything, 7), (everything[:5], 1), ([2], 7), (everything[5:], 3), ([0, 4], int(spans[0, 1]))):
        for row, fast in zip(rows, _tails(decomposer, values, spans[rows], tail), strict=True):
            require(
                agree(one_by_one[row][:, -tail:], fast, _FAST_PATH_TOLERANCE),
                f"tails differs from decompose on the span {tuple(spans[row].tolist())} with tail={tail}.",
            )


def threads(spec: Spec) -> None:
    """Let calls of tails share no buffer or other state, or remove threadsafe."""
    decomposer = _settled(spec).build()
    if not (getattr(decomposer, "threadsafe", False) and hasattr(decomposer, "tails")):
        raise NotApplicable("It has no threadsafe tails.")
    series = [_series(decomposer, seed=seed) for seed in range(4)]

    def tails(values: Floats) -> Floats:
        return _tails(decomposer, values, _spans(decomposer, len(values))[1:3], 7)

    alone = [tails(values) for values in series]
    with ThreadPoolExecutor(len(series)) as pool:
        require(all(map(agree, alone, pool.map(tails, series))), "tails gave other results on several threads.")


BASIC = (learn, shape)
FURTHER = (
    *(odd_length, short_length, constant_input, read_only_input, input_unchanged),
    *(deterministic, component_count, fast_path, threads),
)
