"""One run, stage by stage: samples, lags, tuning, fitting, predictions and the audit. Start reading here."""

import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from hbench._pipeline.audit import Verdict, audit, first_trial_spans
from hbench._pipeline.inputs.learning import transformed
from hbench._pipeline.inputs.parts import may_predict_components
from hbench._pipeline.inputs.prepared import prepare
from hbench._pipeline.inputs.samples import make_samples, predictor_spans, target_spans, training_spans
from hbench._pipeline.inputs.schedule import make_schedule
from hbench._pipeline.inputs.spans import Decompositions, SpanSet, Tails
from hbench._pipeline.inputs.tables import Lags
from hbench._pipeline.models.forecaster import Params, finite, fit_final, fit_first, settled_params
from hbench._pipeline.models.tuning import TunerTrial, tune_parts
from hbench._pipeline.run import Run
from hbench.contracts import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """What a run predicted and chose. Lists have one item per part of the framework."""

    targets: Ints
    predicted: Floats
    verdict: Verdict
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


def execute(run: Run, tails: Iterable[Tails] = ()) -> Outcome:
    """Carry out a run whose decomposer has learned its parameters. Decompositions not in ``tails`` are computed."""
    seconds: dict[str, float] = {}

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        seconds[name] = time.perf_counter() - start

    with stage("decompose"):
        schedule = make_schedule(run)
        decompositions = Decompositions(run.decomposer.build(), tails)
        samples = make_samples(run, schedule, decompositions)

    with stage("select"):
        prepared = prepare(run, schedule, samples)
        tables = prepared.tables

    with stage("tune"):
        trials = tune_parts(prepared)
        tuned = [min(each, key=lambda trial: trial.loss).params if each else {} for each in trials]

    run.model.build()  # a library's first import is no part of the time to fit
    with stage("fit"):
        first = fit_first(prepared, tuned)
        params = settled_params(tuned, first)
        final = fit_final(prepared, tuned, params, first)

    with stage("predict"):
        test = final.predict(tables, schedule.test)
        train_and_dev = first.predict(tables, schedule.calibration)  # by the models that never trained on dev
        predicted = finite(np.concatenate([train_and_dev, test]))

    with stage("audit"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # those about altered records say nothing of the run
        verdict = audit(prepared, decompositions, final, test)
    return Outcome(
        targets=schedule.timeline.targets,
        predicted=predicted,
        verdict=verdict,
        lags=prepared.lags,
        tuned=tuned,
        params=params,
        trials=trials,
        seconds=seconds,
    )
