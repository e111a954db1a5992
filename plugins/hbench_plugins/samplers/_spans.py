"""The spans that the samplers are made of. Each function returns shape (samples, 2)."""

from typing import Annotated

import numpy as np
from annotated_types import Ge

from hbench.contracts import Ints, Timeline

Window = Annotated[int, Ge(2)] | None


def first(timeline: Timeline, stop: int) -> Ints:
    """The record's first ``stop`` values, for every sample."""
    return np.tile([0, stop], (len(timeline.targets), 1))


def whole_record(timeline: Timeline) -> Ints:
    return first(timeline, timeline.length)


def up_to(positions: Ints, window: int | None) -> Ints:
    """The record up to and including each position, or the last ``window`` values of that."""
    stops = positions + 1
    starts = np.zeros_like(stops) if window is None else np.maximum(stops - window, 0)
    return np.column_stack([starts, stops])


def at_once_then(timeline: Timeline, stop: int, later: Ints) -> Ints:
    """The record's first ``stop`` values for the samples with a target among them, and ``later`` for the rest."""
    return np.where((timeline.targets < stop)[:, None], first(timeline, stop), later)
