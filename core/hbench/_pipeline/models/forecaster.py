"""A framework's fitted models, taken together: the first fit on train, and the final one that predicts test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._pipeline.inputs.prepared import PreparedRun
from hbench._pipeline.inputs.schedule import FitRows
from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.inputs.transform import Transform
from hbench._pipeline.models.fitting import Fitted, fit
from hbench._pipeline.models.scaling import Scaler
from hbench._pipeline.run import Run
from hbench._pipeline.scores.quantiles import LEVELS
from hbench.contracts import Floats, Framework, Ints

Params = list[dict[str, Any]]  # per part


@dataclass(frozen=True, eq=False)
class Forecaster:
    framework: Framework
    transform: Transform
    models: list[Fitted]  # one per part

    @classmethod
    def of(cls, prepared: PreparedRun, models: list[Fitted]) -> "Forecaster":
        return cls(prepared.run.framework.build(), prepared.samples.transform, models)

    def _combined(self, parts: Floats) -> Floats:
        combined = np.asarray(self.framework.combine(parts), dtype=np.float64)
        if combined.shape != parts.shape[1:]:
            raise ValueError(f"the framework returned shape {combined.shape} for {parts.shape[1]} samples")
        return self.transform.back(combined)

    def predict(self, tables: list[Table], rows: Ints) -> Floats:
        """Forecasts in the record's own unit."""
        return self._combined(
            np.array([model.predict(table, rows) for model, table in zip(self.models, tables, strict=True)])
        )

    def quantiles(self, tables: list[Table], rows: Ints, levels: Floats = LEVELS) -> Floats | None:
        """The model's own, of shape (rows, levels). Those of several parts do not add up, so they are not used."""
        if len(self.models) > 1 or not hasattr(self.models[0].model, "predict_quantiles"):
            return None
        by_level = self.models[0].quantiles(tables[0], rows, levels).T
        return np.sort(np.column_stack([self._combined(values[None]) for values in by_level]), axis=1)

    def outputs(self, tables: list[Table], rows: Ints) -> Floats:
        """Per row, the forecast and then any quantiles."""
        predicted, quantiles = self.predict(tables, rows), self.quantiles(tables, rows)
        return predicted[:, None] if quantiles is None else np.column_stack([predicted, quantiles])


def _fit_parts(run: Run, tables: list[Table], params: Params, rows: Ints, held_out: Ints | None) -> list[Fitted]:
    return [
        fit(run, chosen, table, rows, Scaler.learn(table, rows, run.options), held_out)
        for chosen, table in zip(params, tables, strict=True)
    ]


def _refits(run: Run, schedule: FitRows) -> bool:
    return run.options.refit and len(schedule.held_out) > 0


def final_rows(run: Run, schedule: FitRows) -> Ints:
    """Those that the model which predicts test is fitted on."""
    return schedule.learned_from if _refits(run, schedule) else schedule.first_fit


def fit_first(run: Run, schedule: FitRows, tables: list[Table], tuned: Params) -> list[Fitted]:
    """On train. A model that stops early watches dev."""
    return _fit_parts(run, tables, tuned, schedule.first_fit, schedule.held_out)


def settled_params(tuned: Params, first: list[Fitted]) -> Params:
    """The tuned parameters, with those that the first models settled, such as the epoch at which they stopped."""
    return [{**chosen, **model.learned} for chosen, model in zip(tuned, first, strict=True)]


def fit_final(
    run: Run, schedule: FitRows, tables: list[Table], tuned: Params, settled: Params, first: list[Fitted] | None
) -> list[Fitted]:
    """On train and dev. A run that does not refit keeps its first models, which are fitted now if there are none."""
    if _refits(run, schedule):
        return _fit_parts(run, tables, settled, schedule.learned_from, None)
    return first or fit_first(run, schedule, tables, tuned)


def finite(predicted: Floats) -> Floats:
    """A prediction that is not finite fails the run. Masking it would score the run on easier timestamps."""
    bad = np.count_nonzero(~np.isfinite(predicted).reshape(len(predicted), -1).all(axis=1))
    if bad:
        raise ValueError(f"{bad} of {len(predicted)} predictions are not finite")
    return predicted
