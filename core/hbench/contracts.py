"""What hbench asks of each kind of plugin, and the values that it hands over.

A hook returns ``{name: factory}``. The factory's keyword arguments are the plugin's parameters: their annotations and
defaults drive parsing, validation and help. Annotations may be ``int``, ``float``, ``bool``, ``str``, ``Literal``,
unions of those with ``None``, and ``Annotated`` with the bounds of the ``annotated-types`` package. A factory refuses
other bad values by raising ``ValueError``. A parameter named ``seed`` or ``random_state`` receives the run's seed
unless the user sets it. The first line of the factory's docstring is its summary.

A plugin need not inherit from the protocols below: it only has to look like one.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from hbench._space import Choice, Dimension, Integer, Real, tunable

if TYPE_CHECKING:
    from os import PathLike
    from pathlib import Path

    import pandas as pd

__all__ = [
    "Choice",
    "Dataset",
    "Decomposer",
    "Dimension",
    "File",
    "Floats",
    "Framework",
    "History",
    "Integer",
    "Ints",
    "Layout",
    "Metric",
    "Model",
    "Part",
    "Plan",
    "Quantiles",
    "Reader",
    "Real",
    "Resamples",
    "Sampler",
    "Selector",
    "SeriesModel",
    "Simulation",
    "Suite",
    "Timeline",
    "Training",
    "Tuner",
    "Wrapped",
    "tunable",
]

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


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
        """By the plugin's fast path, or else span by span."""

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


@dataclass(frozen=True)
class Layout:
    """What the columns and rows of a model's input are.

    Attributes:
        channel: Per column, its channel, numbered from 0; -1 for a column that is no lag (season, PCA scores).
        lag: Per column, its lag; 0 for a column that is no lag.
        branch: Per column, its branch. All are 0 unless the part is branched; -1 for a column that is no lag.
        own: The channel that is the past of the model's own target, or None if there is none.
        lead: Steps from origin to target.
        origins: Per row, its origin's position in the record, ascending, with holes at gaps and between folds.
        times: Per row, the time of its target.
        series: Per column, the series whose unit it has: 0 for the target, 1 for the first covariate, and -1 for none.
        gauge: Per row, the number of its gauge under ``--pool``, and otherwise None. The gauges follow one another,
            each in time order, and a hole in ``origins`` parts them.
    """

    channel: Ints
    lag: Ints
    branch: Ints
    own: int | None
    lead: int
    origins: Ints
    times: NDArray[np.datetime64]
    series: Ints | None = None
    gauge: Ints | None = None


class Model(Protocol):
    """Any scikit-learn regressor. Rows are in time order, and a prediction must not depend on later rows.

    hbench passes these keyword arguments only to methods that name them:

    ``layout`` (``fit`` and ``predict``)
        The ``Layout`` of the input. A ``predict`` that takes it gets the earlier rows too, so it can carry a state.
    ``validation`` (``fit``)
        ``(x, y)`` of held-out rows for early stopping, or None when there are none.

    Optional members of the model:

    ``learned_: dict``
        Parameters of the factory that ``fit`` settled, such as the epoch at which it stopped. The refit uses them.
    ``predict_quantiles(x, levels) -> array (rows, levels)``
        The model's own quantiles, at ascending levels between 0 and 1. It gets ``layout`` if it names it. A model
        without this member gets its quantiles from its errors on dev.
    ``raw: bool``
        The model gets its input and target in their own units: no scaling, PCA, differencing or season columns.
    ``univariate: bool``
        The model reads only the past of its own target, so it always gets lag 1 of it, and is skipped without one.

    Optional members of the factory:

    ``search_space: Mapping[str, Dimension]``
        The parameters to tune; see ``tunable``.
    ``baseline: bool``
        Every grid adds this model, on the undecomposed series.
    """

    def fit(self, x: Floats, y: Floats, /) -> Any:
        """Learn from rows of shape (samples, columns)."""

    def predict(self, x: Floats, /) -> Any:
        """Return one number per row."""


@dataclass(frozen=True)
class History:
    """An unbroken record, as it was read: no transform, no scaling, and NaN where a value is missing.

    Attributes:
        times: One per step, evenly spaced.
        target: Shape (steps,).
        covariates: Each of shape (steps,), by the name of its column.
        mm_per_unit: The depth over the catchment, in mm per step, of one unit of the target. None unless the target is
            a flow of a known unit and, where that is needed, the area is known.
        latitude: Of the gauge, in degrees north, or None.
    """

    times: NDArray[np.datetime64]
    target: Floats
    covariates: Mapping[str, Floats]
    mm_per_unit: float | None = None
    latitude: float | None = None


@dataclass(frozen=True)
class Simulation:
    """What a model of a whole series gives for some origins. Under ``--simulators`` all of it is another's input.

    Attributes:
        predicted: Shape (origins,). The forecast, in the target's unit.
        flows: Shape (origins, any). More values in that unit, such as the simulation at the origin itself.
        states: Shape (origins, any). Values that mean the same at every gauge, such as how full a store is.
    """

    predicted: Floats
    flows: Floats | None = None
    states: Floats | None = None


class SeriesModel(Protocol):
    """A model of a whole series, such as a rainfall-runoff model. It comes from ``hbench_models``, as any model does.

    Optional members:

    ``learn(history) -> dict``
        Parameters of the factory that are calibrated. hbench calls it with the training period alone, keeps the result
        in its cache, and builds the model again with it.
    ``describe(history) -> str``
        A sentence for the user on how the record is read, such as which column is the rain. It raises ``ValueError``
        for a record that the model cannot use. It is called before any work, so it must be quick.
    """

    def simulate(self, history: History, origins: Ints, lead: int, concurrent: bool) -> Simulation:
        """Forecast ``lead`` steps beyond each origin. The origins ascend, and ``history`` reaches past the last target.

        An origin's result may depend on the values up to that origin and, if ``concurrent``, on the covariates up to
        its target. It must not depend on later values, nor on which other origins are asked for. The audit tests that.
        """


class Tuner(Protocol):
    """Minimises an objective over a search space."""

    def minimize(
        self, objective: Callable[[dict[str, Any]], float], space: Mapping[str, Dimension], budget: int, seed: int
    ) -> None:
        """Call ``objective`` at most ``budget`` times, with points of ``space``; the same seed gives the same calls.

        hbench records every call and keeps the best point. A trial that failed returns ``inf``.
        """


class Resamples(Protocol):
    """The test period, drawn again many times for a score's interval. Both methods take one value per sample."""

    def mean(self, values: NDArray[Any]) -> Floats:
        """Each resample's mean of the values, of shape (resamples,). This is far quicker than ``take``."""

    def take(self, values: NDArray[Any]) -> NDArray[Any]:
        """A new array of the values that each resample holds, in its order, of shape (resamples, samples)."""


@dataclass(frozen=True)
class Quantiles:
    """A forecast's distribution.

    Attributes:
        levels: Shape (levels,): 0.05, 0.10 and so on to 0.95.
        values: Shape (samples, levels), rising along each row.
    """

    levels: Floats
    values: Floats


class Metric(Protocol):
    """Scores predictions. It returns NaN where the score is undefined.

    A ``__call__`` that names a ``persistence`` argument also gets the value at each sample's origin. One that names
    ``quantiles`` gets the forecasts' ``Quantiles``, and is undefined for a period that has none.

    Optional members:

    ``key: str``
        The score's name in results. By default it is the plugin's name followed by its parameters' values: ``ppts5``.
    ``left_out(observed) -> int``
        How many values the score ignores, such as zero flows in a relative error.
    ``resampled(observed, predicted, resamples) -> array (resamples,)``
        A fast path for the score's interval, in place of 400 calls: what ``__call__`` returns for each of the
        ``Resamples``. For the mean absolute error it is ``resamples.mean(abs(observed - predicted))``. It gets
        ``persistence`` and ``quantiles`` if ``__call__`` does. Where it returns NaN, hbench calls the metric on that
        resample. It also does so for the lowest and the highest score, and for all resamples if those two disagree.
    """

    @property
    def better(self) -> Literal["higher", "lower", "zero"]:
        """Which scores are better: higher ones, lower ones, or those nearer to zero."""

    def __call__(self, observed: Floats, predicted: Floats) -> float:
        """Return the score."""


class Dataset(Protocol):
    """A named, credited record. Building one is cheap: only ``load`` touches files.

    Optional members:

    ``unit``, ``step``, ``source``, ``credit``, ``split``
        Text. ``step`` is a word such as ``daily``, and ``split`` is the default for ``--split``.
    ``columns``
        The names of the columns, target first. A ``load`` that takes ``columns`` then gets only those that are wanted.
    ``gauge_name: str``, ``latitude``, ``longitude``, ``area_km2: float``
        The gauge, its position in degrees north and east, and the area that drains to it. Each is read after ``load``,
        and is None where it is not known.

    Optional member of the factory:

    ``id_pattern: str``
        A regular expression, which makes the plugin a family of datasets. Its name ends in ``ID``, as in ``basin-ID``.
        Any id that matches can stand there, as in ``basin-0042``, and becomes the factory's first argument. That
        argument's default is an example, on which the checks try the family.
    """

    def load(self) -> pd.DataFrame | pd.Series:
        """Return values indexed by time, NaN where missing. The first column is the target, the rest are covariates."""


class Suite(Protocol):
    """A named list of datasets, which ``--datasets`` takes in place of them all. Building one is cheap.

    Optional members:

    ``split: str``
        The default for ``--split``, in place of each dataset's own.
    ``source``, ``credit``
        Text.
    """

    @property
    def datasets(self) -> Sequence[str | PathLike[str]]:
        """Each is what ``--datasets`` takes: the name of a dataset or a suite, a file, a folder or a pattern."""


class File(Protocol):
    """What a reader is given: a file, already out of its gzip or zip archive.

    ``encoding`` is the one that the layout usually has. It is used unless the text is Unicode or the user names
    another. Every line of text ends in a newline alone.
    """

    @property
    def name(self) -> str:
        """The file's name, without its folder."""

    @property
    def folder(self) -> Path | None:
        """Where the file lies, or its archive. None for a reader's example."""

    @property
    def content(self) -> bytes:
        """All its bytes."""

    def head(self, encoding: str | None = None) -> str:
        """The whole lines among its first 16,384 bytes. This is quick, and does not fail on a binary file."""

    def text(self, encoding: str | None = None) -> str:
        """All its text."""


class Reader(Protocol):
    """Reads one layout of file, such as an agency's. hbench asks every reader before it tries its general one.

    Optional members:

    ``example: str | bytes``
        A small file in the layout, with made-up values, on which the checks try the reader.
    ``describe(file) -> dict``
        Any of ``target``, the column to forecast unless the user names another, its ``unit``, and the gauge's
        ``gauge_name``, ``latitude``, ``longitude`` and ``area_km2``.
    """

    def recognises(self, file: File) -> bool:
        """Whether the file is in this layout for certain. It is asked of every file, so look only at the head."""

    def read(self, file: File) -> pd.DataFrame:
        """Return a row per time and station, with one column of datetimes. Raise ``ValueError`` for a faulty file.

        The other columns hold values or labels, such as the station. A value is a number, or its text with a decimal
        point, and is NaN where missing. A heading may end in its unit, as in ``flow (m3/s)``. The index is ignored.
        hbench then applies the user's options, such as ``--where`` and ``--target``, as it does to any table.
        """
