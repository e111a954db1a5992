"""Fitting one model on some rows of a table, and predicting others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.models.scaling import Scaler
from hbench._pipeline.run import Run
from hbench._plugins.parameters import takes
from hbench._plugins.specs import as_json
from hbench.contracts import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Any
    scaler: Scaler

    @property
    def learned(self) -> dict[str, Any]:
        """The parameters that the model settled while it was fitted."""
        return dict(as_json(getattr(self.model, "learned_", None) or {}))

    def _ask(self, method: Any, table: Table, rows: Ints, width: int, *arguments: Any) -> Floats:
        """What a method of the model returns for the rows, in the unit of the part's target: (rows, width)."""
        stateful = takes(method, "layout")
        given = table.take(np.arange(rows[-1] + 1) if stateful else rows)
        extras = {"layout": self.scaler.layout(given.layout)} if stateful else {}
        predicted = np.asarray(method(self.scaler.x(given.x), *arguments, **extras), dtype=np.float64)
        if predicted.size != len(given.x) * width or (width > 1 and predicted.shape != (len(given.x), width)):
            wanted = "one value" if width == 1 else f"{width} quantiles"
            raise ValueError(f"the model returned shape {predicted.shape} for {len(given.x)} rows, not {wanted} each")
        forecast = self.scaler.back(predicted.reshape(-1, width)) + given.offset[:, None]
        return (forecast[rows] if stateful else forecast) * table.size + table.zero

    def predict(self, table: Table, rows: Ints) -> Floats:
        return self._ask(self.model.predict, table, rows, 1)[:, 0]

    def quantiles(self, table: Table, rows: Ints, levels: Floats) -> Floats:
        return self._ask(self.model.predict_quantiles, table, rows, len(levels), levels.copy())


class _Simulated:
    """Stands in for a model of a whole series, whose forecast is the last column of its table."""

    def predict(self, x: Floats) -> Floats:
        return x[:, -1]


def fit(run: Run, params: dict[str, Any], table: Table, rows: Ints, scaler: Scaler, held_out: Ints | None) -> Fitted:
    """Fit a new model on ``rows``. One that stops early may watch ``held_out``."""
    if run.simulates:
        return Fitted(_Simulated(), scaler)
    model = run.model.fill(params).build()
    extras: dict[str, Any] = {}
    if takes(model.fit, "layout"):
        extras["layout"] = scaler.layout(table.layout_of(rows))
    if takes(model.fit, "validation"):
        watched = held_out is not None and len(held_out)
        extras["validation"] = (scaler.x(table.x[held_out]), scaler.y(table.y[held_out])) if watched else None
    model.fit(scaler.x(table.x.take(rows, axis=0)), scaler.y(table.y[rows]), **extras)
    return Fitted(model, scaler)
