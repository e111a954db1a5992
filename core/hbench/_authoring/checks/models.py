"""Checks of a model. As in a run, its methods get ``layout`` and ``validation`` only if they name them."""

from dataclasses import replace
from typing import Any

import numpy as np

from hbench._authoring.checks import tools
from hbench._authoring.checks.general import require_parameters, require_space
from hbench._authoring.checks.tools import agree, finite_array, optional, require, river
from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.scores.quantiles import LEVELS
from hbench._plugins.parameters import takes
from hbench._plugins.specs import Spec
from hbench.contracts import Choice, Floats, Layout

_HELD_OUT = 30


def _table(rows: int = 150, channels: int = 2, lags: int = 3) -> Table:
    """Daily rows, scaled to about [-1, 1], whose first channel is the target's own past."""
    series = np.array([river(rows + lags, seed) for seed in range(channels)]) / 30 - 1
    origins = np.arange(rows) + lags - 1
    channel, lag = np.repeat(np.arange(channels), lags), np.tile(np.arange(1, lags + 1), channels)
    times = (np.datetime64("2001-01-01") + origins + 1).astype("datetime64[s]")
    layout = Layout(channel, lag, np.zeros_like(channel), own=0, lead=1, origins=origins, times=times)
    return Table(series[channel, origins[:, None] - lag + 1], series[0, origins + 1], np.zeros(rows), layout)


def _split(table: Table) -> tuple[Table, Table]:
    rows = np.arange(len(table.x))
    return table.take(rows[:-_HELD_OUT]), table.take(rows[-_HELD_OUT:])


def _fit(spec: Spec, train: Table, dev: Table | None = None) -> Any:
    model = spec.build()
    offered = {"layout": train.layout, "validation": dev and (dev.x, dev.y)}
    model.fit(train.x, train.y, **{name: value for name, value in offered.items() if takes(model.fit, name)})
    return model


def _predict(model: Any, table: Table) -> Floats:
    extras = {"layout": table.layout} if takes(model.predict, "layout") else {}
    result = model.predict(table.x, **extras)
    column = np.ndim(result) == 2 and np.shape(result)[1] == 1
    return finite_array(result, (len(table.x), 1) if column else (len(table.x),), "predict").ravel()


def _forecast(spec: Spec, table: Table) -> Floats:
    return _predict(_fit(spec, *_split(table)), table)


def shape(spec: Spec) -> None:
    """Let fit(x, y) take rows of shape (samples, columns), and predict(x) return one finite number per row."""
    _forecast(spec, _table())


def one_column(spec: Spec) -> None:
    """A selector may choose a single lag: allow for x of shape (samples, 1)."""
    _forecast(spec, _table(channels=1, lags=1))


def one_row(spec: Spec) -> None:
    """A real forecast is a single row: keep its axis, with ravel() rather than squeeze()."""
    train, dev = _split(_table())
    _predict(_fit(spec, train, dev), dev.take(np.array([0])))


def short_length(spec: Spec) -> None:
    """A tuner's first fold is small: cope with 25 rows, and limit neighbours, batches or orders to the rows given."""
    _forecast(spec, _table(rows=25 + _HELD_OUT))


def constant_input(spec: Spec) -> None:
    """A component can be constant: guard any division by a spread, and solve with lstsq rather than an inverse."""
    table = _table()
    _forecast(spec, replace(table, x=np.where(table.layout.channel == 1, 0.5, table.x)))
    _forecast(spec, replace(table, x=np.zeros_like(table.x), y=np.zeros_like(table.y)))


def _fit_and_predict(spec: Spec, train: Table, dev: Table) -> None:
    _predict(_fit(spec, train, dev), dev)


def read_only_input(spec: Spec) -> None:
    """Copy x and y, with np.array, before writing to them or passing them to a library that may."""
    tools.call_read_only(_fit_and_predict, spec, *_split(_table()))


def input_unchanged(spec: Spec) -> None:
    """Work on copies: write x = x - mean, not x -= mean."""
    tools.require_unchanged(_fit_and_predict, spec, *_split(_table()))


def deterministic(spec: Spec) -> None:
    """Give the factory a parameter seed or random_state, which receives the run's seed, and draw only from that."""
    model = _fit(spec, *_split(_table()))
    first = _predict(model, _table())
    require(agree(first, _predict(model, _table())), "One fitted model predicted the same rows differently.")
    require(agree(first, _forecast(spec, _table())), "Two fits on the same rows predict differently.")


def later_rows(spec: Spec) -> None:
    """Predict each row from that row and earlier ones. Learn any mean or scale in fit, never in predict."""
    table = _table()
    model = _fit(spec, *_split(table))
    before = _predict(model, _table())
    for cut, shift in ((len(table.x) - _HELD_OUT, 3.0), (len(table.x) - 12, -3.0), (len(table.x) - 1, 3.0)):
        altered = _table()
        altered.x[cut:] = shift - altered.x[cut:]
        same = agree(before[:cut], _predict(model, altered)[:cut])
        require(same, "A prediction changed when only later rows did.")


def refit(spec: Spec) -> None:
    """Let learned_, if there is one, hold parameters of the factory, and let fit work with validation=None."""
    table = _table()
    learned = getattr(_fit(spec, *_split(table)), "learned_", None) or {}
    require_parameters(spec, learned, "learned_")
    _predict(_fit(spec.fill(learned), table), _table())


def _quantiles(model: Any, table: Table) -> Floats:
    method = optional(model, "predict_quantiles")
    result = method(table.x, LEVELS.copy(), **({"layout": table.layout} if takes(method, "layout") else {}))
    return finite_array(result, (len(table.x), len(LEVELS)), "predict_quantiles")


def quantiles(spec: Spec) -> None:
    """Let predict_quantiles(x, levels) return a rising row for each row of x, from that row and earlier ones alone."""
    optional(spec.build(), "predict_quantiles")
    train, dev = _split(_table())
    model = _fit(spec, train, dev)
    before = _quantiles(model, _table())
    require((np.diff(before) >= 0).all(), "A quantile is below that of a lower level.")
    require(agree(before, _quantiles(model, _table())), "The same rows got different quantiles.")
    _quantiles(model, dev.take(np.array([0])))
    altered = _table()
    altered.x[-12:] = 3 - altered.x[-12:]
    require(agree(before[:-12], _quantiles(model, altered)[:-12]), "A quantile changed when only later rows did.")


def search_space(spec: Spec) -> None:
    """Map parameters of the factory to Real, Integer or Choice from hbench.contracts, with values that it takes."""
    space = optional(spec.plugin.factory, "search_space")
    require_space(space)
    for name in (name for name in space if name not in spec.given):
        dimension = space[name]
        for value in dimension.values if isinstance(dimension, Choice) else (dimension.low, dimension.high):
            require_parameters(spec, {name: value}, "search_space")


BASIC = (shape,)
FURTHER = (
    *(one_column, one_row, short_length, constant_input, read_only_input, input_unchanged),
    *(deterministic, later_rows, refit, quantiles, search_space),
)
