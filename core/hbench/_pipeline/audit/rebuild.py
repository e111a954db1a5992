"""Rebuilding a run's tables from an altered record, and comparing them with the originals."""

from collections.abc import Iterable

import numpy as np

from hbench._leakage.changes import SINGLE_PRECISION, TOLERANCE, differs, spread
from hbench._leakage.futures import Trial, altered
from hbench._pipeline.inputs.prepared import PreparedRun, prepare
from hbench._pipeline.inputs.samples import Samples, make_samples
from hbench._pipeline.inputs.spans import Decompositions, Tails
from hbench._pipeline.run import Run
from hbench.contracts import Floats, Ints


def altered_record(run: Run, trial: Trial) -> Floats:
    """The record as it was read is altered, so gap filling and the transform are part of the experiment."""
    return altered(run.task.record, trial, run.task.covariate_lead)


def when(run: Run, position: int) -> str:
    return str(np.datetime_as_string(run.task.times[position], unit="auto"))


def series_sizes(prepared: PreparedRun) -> Floats:
    """Per series, the spread against which a change is judged."""
    return spread(prepared.samples.series, axis=1)[:, 0]


def component_sizes(prepared: PreparedRun, rebuilt: PreparedRun) -> Floats:
    """The same for components, but larger if some were computed in single precision."""
    rounding = SINGLE_PRECISION * np.abs(rebuilt.samples.series).max(axis=1) * prepared.samples.is_single_precision
    return np.maximum(series_sizes(prepared), rounding / TOLERANCE)


def rebuild_samples(
    prepared: PreparedRun,
    decompositions: Decompositions,
    record: Floats,
    rows: Ints,
    *,
    with_targets: bool = False,
    instead: Iterable[Tails] = (),
) -> Samples:
    """Some rows. Spans with the same values as before are reused, unless ``instead`` holds them."""
    run, schedule = prepared.run, prepared.schedule
    for_this_trial = Decompositions(decompositions.decomposer, [*instead, *decompositions.tails])
    return make_samples(run, schedule, for_this_trial, record=record, rows=rows, with_targets=with_targets)


def rebuild_tables(prepared: PreparedRun, samples: Samples) -> PreparedRun:
    """With the lags that the run chose."""
    return prepare(prepared.run, prepared.schedule, samples, prepared.lags)


def predictors_differ(prepared: PreparedRun, rebuilt: PreparedRun) -> bool:
    sizes, rows = component_sizes(prepared, rebuilt) / prepared.units.sizes, rebuilt.samples.rows
    for table, again in zip(prepared.tables, rebuilt.tables, strict=True):
        series = table.layout.series
        assert series is not None
        if differs(table.x.take(rows, axis=0), again.x, np.where(series < 0, 1.0, sizes[series])):
            return True
        if differs(table.offset[rows], again.offset, sizes[0]):
            return True
    return False
