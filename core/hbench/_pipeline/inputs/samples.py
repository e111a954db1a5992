"""From a record and a schedule to each sample's lags and targets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hbench._pipeline.inputs.decomposer import component_count
from hbench._pipeline.inputs.learning import transformed
from hbench._pipeline.inputs.parts import make_parts, predicts_components
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.inputs.spans import Decompositions, SpanSet, span_sets
from hbench._pipeline.inputs.transform import Transform
from hbench._pipeline.run import Run
from hbench.contracts import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """Some of a schedule's samples. Each axis of components ends with the undecomposed series."""

    rows: Ints
    record: Floats  # (series, steps), as it was read
    transform: Transform
    series: Floats  # (series, steps), filled and transformed
    lags: Floats  # (samples, series, components + 1, max_lag); lag 1 comes first
    targets: Floats  # (samples, components + 1); NaN in test, which no model may see
    training: Floats  # (series, components + 1, training steps), decomposed at once for the selector

    @property
    def components(self) -> int:
        return self.lags.shape[2] - 1

    @cached_property
    def is_single_precision(self) -> NDArray[np.bool_]:
        """Per series, whether some component was computed in single precision."""
        some_components = self.lags[:: max(len(self.lags) // 50, 1), :, :-1, 0]
        is_single = (some_components == some_components.astype(np.float32)) & (some_components != 0)
        return np.asarray(is_single.all(axis=0).any(axis=1))


def predictor_spans(schedule: Schedule, series: Floats, rows: Ints) -> list[SpanSet]:
    spans, origins = schedule.plan.inputs.take(rows, axis=0), schedule.timeline.origins[rows]
    slack = schedule.timeline.lead  # so that spans which end at their target are not each kept whole
    return [each for values in series for each in span_sets(values, spans, origins, schedule.max_lag, slack)]


def training_spans(run: Run, series: Floats) -> list[SpanSet]:
    stop = run.task.train_stop
    return [SpanSet(values, np.array([[0, stop]]), stop) for values in series]


def _before_test(schedule: Schedule, rows: Ints) -> Ints:
    return rows[schedule.timeline.targets[rows] < schedule.timeline.test_start]


def target_spans(schedule: Schedule, series: Floats, rows: Ints) -> list[SpanSet]:
    fitted = _before_test(schedule, rows)
    return span_sets(series[0], schedule.plan.targets.take(fitted, axis=0), schedule.timeline.targets[fitted], 1)


def make_samples(
    run: Run,
    schedule: Schedule,
    decompositions: Decompositions,
    *,
    record: Floats | None = None,
    rows: Ints | None = None,
    with_targets: bool = True,
) -> Samples:
    """By default all the samples, from the task's own record. The audit asks for some, from an altered one."""
    timeline, stop = schedule.timeline, run.task.train_stop
    rows = np.arange(len(timeline.targets)) if rows is None else rows
    record = run.task.record if record is None else record
    transform, series = transformed(run, record)
    decompositions.add([*predictor_spans(schedule, series, rows), *training_spans(run, series)])

    spans, origins = schedule.plan.inputs.take(rows, axis=0), timeline.origins[rows]
    oldest_first = [decompositions.read(values, spans, origins, schedule.max_lag) for values in series]
    training = [decompositions.read(values, np.array([[0, stop]]), np.array([stop - 1]), stop)[0] for values in series]
    count = component_count([*oldest_first, *training])

    lags = np.empty((len(rows), len(series), count + 1, schedule.max_lag))
    lag_positions = origins[:, None] - np.arange(schedule.max_lag)
    for index, values in enumerate(series):
        lags[:, index, :count] = oldest_first[index][:, :, ::-1]
        lags[:, index, count] = values[lag_positions]

    targets = np.full((len(rows), count + 1), np.nan)
    fitted = _before_test(schedule, rows) if with_targets else rows[:0]  # the rows ascend, so these come first
    targets[: len(fitted), count] = series[0, timeline.targets[fitted]]
    if len(fitted) and predicts_components(make_parts(run, count)):
        decompositions.add(target_spans(schedule, series, rows))
        spans = schedule.plan.targets.take(fitted, axis=0)
        at_targets = decompositions.read(series[0], spans, timeline.targets[fitted], 1)
        targets[: len(fitted), : component_count([at_targets, *training])] = at_targets[:, :, 0]

    with_series = np.concatenate([np.array(training), series[:, None, :stop]], axis=1)
    return Samples(
        rows=rows, record=record, transform=transform, series=series, lags=lags, targets=targets, training=with_series
    )
