"""One run, stage by stage: samples, lags, tuning, fitting, predictions and the audit. Start reading here."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._pipeline.audit import Verdict, audit, first_trial_spans
from hbench._pipeline.inputs.learning import transformed
from hbench._pipeline.inputs.parts import may_predict_components
from hbench._pipeline.inputs.prepared import prepare
from hbench._pipeline.inputs.samples import make_samples, predictor_spans, target_spans, training_spans
from hbench._pipeline.inputs.schedule import make_schedule
from hbench._pipeline.inputs.simulation import calibrated
from hbench._pipeline.inputs.spans import Decompositions, SpanSet, Tails
from hbench._pipeline.inputs.tables import Lags
from hbench._pipeline.models.forecaster import Forecaster, Params, finite
from hbench._pipeline.models.training import train
from hbench._pipeline.models.tuning import TunerTrial
from hbench._pipeline.pooling import PoolModel
from hbench._pipeline.run import Run
from hbench._pipeline.stopwatch import Stopwatch
from hbench.contracts import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What a run predicted and chose. Lists have one item per part of the framework."""

    targets: Ints
    predicted: Floats
    quantiles: Floats | None  # the model's own, for the targets of dev and test
    verdict: Verdict
    calibrated: Mapping[str, Any]
    lags: list[Lags]
    tuned: Params
    params: Params  # those, and what the model settled in its first fit
    trials: list[list[TunerTrial]]
    seconds: dict[str, float]


def spans_of_run(run: Run) -> list[SpanSet]:
    """The decompositions that ``execute`` will read, so that the engine can compute them first and share them."""
    schedule, series = make_schedule(run), transformed(run, run.task.record)[1]
    rows = np.arange(len(schedule.timeline.targets))
    return [
        *predictor_spans(schedule, series, rows),
        *training_spans(run, series),
        *(target_spans(schedule, series, rows) if may_predict_components(run.framework) else []),
        *first_trial_spans(run, schedule),
    ]


def execute(run: Run, tails: Iterable[Tails] = (), pool: PoolModel | None = None) -> Outcome:
    """Carry out a run whose decomposer has learned its parameters. Decompositions not in ``tails`` are computed.

    A pooled run is given its pool's models.
    """
    stage = Stopwatch()
    with stage("decompose"):
        run = calibrated(run)
        schedule = make_schedule(run)
        decompositions = Decompositions(run.decomposer.build(), tails)
        samples = make_samples(run, schedule, decompositions)

    with stage("select"):
        prepared = prepare(run, schedule, samples, pool.lags if pool else None)
        tables = prepared.tables

    trained = pool.trained if pool else train(run, schedule, tables)

    with stage("predict"):
        first, final = Forecaster.of(prepared, trained.first), Forecaster.of(prepared, trained.final)
        test = final.outputs(tables, schedule.test)
        train_and_dev = first.outputs(tables, schedule.calibration)  # by the models that never trained on dev
        outputs = finite(np.concatenate([train_and_dev, test]))

    with stage("audit"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those about altered records say nothing of the run
        verdict = audit(prepared, decompositions, final, test, pool.findings if pool else None)
    return Outcome(
        targets=schedule.timeline.targets,
        predicted=outputs[:, 0].copy(),
        quantiles=outputs[len(schedule.train) :, 1:] if outputs.shape[1] > 1 else None,
        verdict=verdict,
        calibrated=run.calibrated or {},
        lags=prepared.lags,
        tuned=trained.tuned,
        params=trained.params,
        trials=trained.trials,
        seconds=stage.seconds | trained.seconds,
    )
