"""Models, those of a whole series too, and tuners."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hbench._space import Dimension
from hbench.contracts._arrays import Floats, Ints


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
