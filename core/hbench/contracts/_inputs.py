"""What turns a record into a model's inputs: decomposers, samplers, selectors and frameworks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from hbench.contracts._arrays import Floats, Ints


class Decomposer(Protocol):
    """Splits a series into components.

    The same values always give the same components, and their number does not depend on the values or their length.
    The input is finite, may be read-only, and must be left unchanged.

    Optional members:

    ``min_length: int``
        The fewest values that ``decompose`` accepts.
    ``learn(values) -> dict``
        Parameters of the factory that are chosen from data, such as ``{"k": 8}``. hbench calls it with the training
        period alone and builds the decomposer again with the result.
    ``tails(values, spans, tail) -> array (len(spans), components, tail)``
        A fast path for many spans. Row ``i`` equals ``decompose(values[start:stop])[:, -tail:]`` for
        ``start, stop = spans[i]``, whichever other spans are asked for. ``spans`` is an integer array sorted by
        stop. Every span holds at least ``tail`` values.
    ``threadsafe: bool``
        True if ``tails`` may be called from several threads at once and releases the GIL.
    """

    def decompose(self, values: Floats) -> Floats:
        """Return an array of shape (components, len(values))."""


class Wrapped(Protocol):
    """Any decomposer, as hbench hands it to one that wraps it. It has all these members, whichever the plugin has.

    A parameter ``inner: Wrapped`` takes a decomposer's name, and ``inner: Annotated[Wrapped, "vmd"]`` has a default.
    That decomposer's parameters become the wrapper's, as in ``inner.k=4``, and its code counts as the wrapper's.
    """

    min_length: int
    threadsafe: bool

    def decompose(self, values: Floats) -> Floats:
        """As a ``Decomposer``'s."""

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        """By the plugin's fast path, or else span by span. The spans may come in any order."""

    def learn(self, values: Floats) -> dict[str, Any]:
        """What it chooses from these values, such as ``{"inner.k": 8}``. The wrapper's ``learn`` must return this."""

    def with_learned(self, learned: Mapping[str, Any]) -> Wrapped:
        """It, built again with what ``learn`` returned, for a wrapper whose own ``learn`` needs its components."""


@dataclass(frozen=True)
class Timeline:
    """The samples of a run, as positions in the record. A sample belongs to the period of its target.

    Attributes:
        length: The number of steps in the record.
        dev_start: The first position of the dev period.
        test_start: The first position of the test period.
        lead: Steps from a sample's origin to its target.
        history: How many values, up to and including the origin, a span for predictors must hold.
        targets: The position that each sample forecasts, ascending.
    """

    length: int
    dev_start: int
    test_start: int
    lead: int
    history: int
    targets: Ints

    @property
    def origins(self) -> Ints:
        """The last position that each sample may know."""
        return self.targets - self.lead

    @property
    def known(self) -> int:
        """The number of values known at the first test origin."""
        return self.test_start - self.lead + 1


@dataclass(frozen=True)
class Plan:
    """Which stretch of the record is decomposed for each sample. A span is a half-open ``(start, stop)``.

    Attributes:
        inputs: Shape (samples, 2). Lags are read from this span's components, backwards from the origin.
        targets: Shape (samples, 2). Component targets are read from this span's components, at the target.
        validation: How a tuner validates unless the user says otherwise.
    """

    inputs: Ints
    targets: Ints
    validation: Literal["dev", "forward", "kfold"] = "dev"


class Sampler(Protocol):
    """Decides what is decomposed for each sample. It sees positions, never values."""

    def plan(self, timeline: Timeline) -> Plan:
        """Return one span for predictors and one for component targets per sample."""


@dataclass(frozen=True)
class Training:
    """The training period, as one model would see it. A channel is one component of one series.

    Attributes:
        lags: Shape (samples, channels, max_lag). ``lags[:, c, j]`` is lag ``j + 1``; lag 1 is the value at the origin.
        target: Shape (samples,). What the model is to predict.
        series: Shape (channels, steps). Each channel over the training period, decomposed at once.
        covariate: Shape (channels,). True for the channels of a covariate.
        lead: Steps from origin to target.
    """

    lags: Floats
    target: Floats
    series: Floats
    covariate: NDArray[np.bool_]
    lead: int


class Selector(Protocol):
    """Chooses the lags that a model receives.

    Optional member:

    ``partial_autocorrelation(series) -> array``
        The PACF from lag 1 as the selector estimates it, which ``hbench decompose --plot`` draws.
    """

    @property
    def max_lag(self) -> int:
        """The longest lag that ``select`` may return."""

    def select(self, training: Training) -> Sequence[Sequence[int]]:
        """Return the lags, from 1 to ``max_lag``, of each channel. Some channels may get none, but not all."""


@dataclass(frozen=True)
class Part:
    """One regression within a framework.

    Attributes:
        components: The components whose lags are the predictors. Each brings the same component of every covariate.
        target: The component to predict, or None for the series itself.
        branched: Whether each component is a branch of its own in the model's ``Layout``.
    """

    components: tuple[int, ...]
    target: int | None = None
    branched: bool = False


class Framework(Protocol):
    """Turns components into one forecast. hbench selects, scales, tunes and fits one model per part.

    Optional members:

    ``objection(model) -> str | None``
        Why this framework makes no sense with that (unfitted) model. Such runs are skipped with the reason.
    ``search_space``
        Further parameters of the model to tune under this framework.
    """

    def parts(self, components: int) -> Sequence[Part]:
        """Return the regressions to fit."""

    def combine(self, predictions: Floats) -> Floats:
        """Reduce an array of shape (parts, samples) to one forecast per sample."""
