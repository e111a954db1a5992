"""A framework's fitted models, taken together."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._pipeline.models.fitting import Fitted, fit
from hbench._pipeline.run import Run
from hbench._pipeline.models.scaling import Scaler
from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.inputs.transform import Transform
from hbench.contracts import Floats, Framework, Ints


@dataclass(frozen=True, eq=False)
class Forecaster:
    framework: Framework
    transform: Transform
    models: list[Fitted]  # one per part

    def predict(self, tables: list[Table], rows: Ints) -> Floats:
        """Forecasts in the record's own unit."""
        parts = np.array([model.predict(table, rows) for model, table in zip(self.models, tables, strict=True)])
        combined = np.asarray(self.framework.combine(parts), dtype=np.float64)
        if combined.shape != (len(rows),):
            raise ValueError(f"the framework returned shape {combined.shape} for {len(rows)} samples")
        return self.transform.back(combined)


def fit_forecaster(
    run: Run,
    transform: Transform,
    tables: list[Table],
    params: list[dict[str, Any]],
    rows: Ints,
    held_out: Ints | None = None,
) -> Forecaster:
    models = [
        fit(run.model.fill(chosen), table, rows, Scaler.learn(table, rows, run.options), held_out)
        for chosen, table in zip(params, tables, strict=True)
    ]
    return Forecaster(run.framework.build(), transform, models)


def finite(predicted: Floats) -> Floats:
    """A prediction that is not finite fails the run. Masking it would score the run on easier timestamps."""
    bad = np.count_nonzero(~np.isfinite(predicted))
    if bad:
        raise ValueError(f"{bad} of {len(predicted)} predictions are not finite")
    return predicted
