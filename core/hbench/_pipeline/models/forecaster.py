"""A framework's fitted models, taken together: the first fit on train, and the final one that predicts test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._pipeline.inputs.prepared import PreparedRun
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.inputs.transform import Transform
from hbench._pipeline.models.fitting import Fitted, fit
from hbench._pipeline.models.scaling import Scaler
from hbench._pipeline.run import Run
from hbench.contracts import Floats, Framework, Ints

Params = list[dict[str, Any]]  # per part


@dataclass(frozen=True, eq=False)
class Forecaster:
    framework: Framework
    transform: Transform
    models: list[Fitted]  # one per part
    fitted_rows: Ints

    def predict(self, tables: list[Table], rows: Ints) -> Floats:
        """Forecasts in the record's own unit."""
        parts = np.array([model.predict(table, rows) for model, table in zip(self.models, tables, strict=True)])
        combined = np.asarray(self.framework.combine(parts), dtype=np.float64)
        if combined.shape != (len(rows),):
            raise ValueError(f"the framework returned shape {combined.shape} for {len(rows)} samples")
        return self.transform.back(combined)


def _fit_parts(prepared: PreparedRun, params: Params, rows: Ints, held_out: Ints | None) -> Forecaster:
    run = prepared.run
    models = [
        fit(run.model.fill(chosen), table, rows, Scaler.learn(table, rows, run.options), held_out)
        for chosen, table in zip(params, prepared.tables, strict=True)
    ]
    return Forecaster(run.framework.build(), prepared.samples.transform, models, rows)


def _refits(run: Run, schedule: Schedule) -> bool:
    return run.options.refit and len(schedule.dev) > 0


def final_rows(run: Run, schedule: Schedule) -> Ints:
    """Those that the model which predicts test is fitted on."""
    return schedule.calibration if _refits(run, schedule) else schedule.first_fit


def fit_first(prepared: PreparedRun, tuned: Params) -> Forecaster:
    """On train. A model that stops early watches dev."""
    return _fit_parts(prepared, tuned, prepared.schedule.first_fit, prepared.schedule.dev)


def settled_params(tuned: Params, first: Forecaster) -> Params:
    """The tuned parameters, with those that the first models settled, such as the epoch at which they stopped."""
    return [{**chosen, **model.learned} for chosen, model in zip(tuned, first.models, strict=True)]


def fit_final(prepared: PreparedRun, tuned: Params, settled: Params, first: Forecaster | None) -> Forecaster:
    """On train and dev. A run that does not refit keeps its first models, which are fitted now if there are none."""
    if _refits(prepared.run, prepared.schedule):
        return _fit_parts(prepared, settled, prepared.schedule.calibration, None)
    return first or fit_first(prepared, tuned)


def finite(predicted: Floats) -> Floats:
    """A prediction that is not finite fails the run. Masking it would score the run on easier timestamps."""
    bad = np.count_nonzero(~np.isfinite(predicted))
    if bad:
        raise ValueError(f"{bad} of {len(predicted)} predictions are not finite")
    return predicted
