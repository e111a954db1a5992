"""Fitting one model on some rows of a table, and predicting others."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.models.scaling import Scaler
from hbench._plugins.parameters import takes
from hbench._plugins.specs import Spec, as_json
from hbench.contracts import Floats, Ints


@dataclass(frozen=True, eq=False)
class Fitted:
    model: Any
    scaler: Scaler

    @property
    def learned(self) -> dict[str, Any]:
        """The parameters that the model settled while it was fitted."""
        return dict(as_json(getattr(self.model, "learned_", None) or {}))

    def predict(self, table: Table, rows: Ints) -> Floats:
        """Forecasts of the part's target, in its own units."""
        stateful = takes(self.model.predict, "layout")
        given = table.take(np.arange(rows[-1] + 1) if stateful else rows)
        extras = {"layout": self.scaler.layout(given.layout)} if stateful else {}
        predicted = np.asarray(self.model.predict(self.scaler.x(given.x), **extras), dtype=np.float64)
        if predicted.size != len(given.x):
            raise ValueError(f"the model returned shape {predicted.shape} for {len(given.x)} rows, not one value each")
        forecast = self.scaler.back(predicted.ravel()) + given.offset
        return forecast[rows] if stateful else forecast


def fit(spec: Spec, table: Table, rows: Ints, scaler: Scaler, held_out: Ints | None = None) -> Fitted:
    """Fit a new model on ``rows``. One that stops early may watch ``held_out``."""
    model, given = spec.build(), table.take(rows)
    extras: dict[str, Any] = {}
    if takes(model.fit, "layout"):
        extras["layout"] = scaler.layout(given.layout)
    if takes(model.fit, "validation"):
        watched = held_out is not None and len(held_out)
        extras["validation"] = (scaler.x(table.x[held_out]), scaler.y(table.y[held_out])) if watched else None
    model.fit(scaler.x(given.x), scaler.y(given.y), **extras)
    return Fitted(model, scaler)
