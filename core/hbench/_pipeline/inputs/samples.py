"""From a record and a schedule to each sample's lags and targets."""

from dataclasses import dataclass

import numpy as np

from hbench._pipeline.inputs.spans import Components, Reading, same_count
from hbench._pipeline.inputs.learning import transformed
from hbench._pipeline.inputs.parts import may_predict_components, predicts_components
from hbench._pipeline.run import Run
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.inputs.transform import Transform
from hbench._plugins.specs import Spec
from hbench.contracts import Floats, Ints


@dataclass(frozen=True, eq=False)
class Recipe:
    """What must be read from decompositions to build some of a run's samples from one version of the record."""

    rows: Ints
    transform: Transform
    series: Floats  # transformed
    inputs: list[Reading]  # one per series
    training: list[Reading]  # one per series: the training period at once, for the selector
    targets: Reading | None  # for the calibration samples among the rows, which come first
    framework: Spec  # says whether the targets are read

    @property
    def readings(self) -> list[Reading]:
        targets = [self.targets] if self.targets and may_predict_components(self.framework) else []
        return [*self.inputs, *self.training, *targets]


@dataclass(frozen=True, eq=False)
class Samples:
    """Arrays with one row per sample. The components' axis ends with the undecomposed series."""

    rows: Ints
    lags: Floats  # (samples, series, components + 1, max_lag); lag 1 comes first
    targets: Floats  # (samples, components + 1); NaN in test, which no model may see
    training: Floats  # (series, components + 1, training steps)

    @property
    def components(self) -> int:
        return self.lags.shape[2] - 1


def make_recipe(run: Run, schedule: Schedule, record: Floats, rows: Ints) -> Recipe:
    """``record`` is the task's own, with its gaps, or an altered copy of it."""
    timeline, plan, stop = schedule.timeline, schedule.plan, run.task.train_stop
    transform, series = transformed(run, record)
    spans, origins = plan.inputs[rows], timeline.origins[rows]
    inputs = [Reading(values, spans, origins, schedule.max_lag, slack=timeline.lead) for values in series]
    training = [Reading(values, np.array([[0, stop]]), np.array([stop - 1]), stop, slack=-1) for values in series]
    fitted = rows[timeline.targets[rows] < timeline.test_start]
    targets = Reading(series[0], plan.targets[fitted], timeline.targets[fitted], 1) if len(fitted) else None
    return Recipe(rows, transform, series, inputs, training, targets, run.framework)


def full_recipe(run: Run, schedule: Schedule) -> Recipe:
    return make_recipe(run, schedule, run.task.record, np.arange(len(schedule.timeline.targets)))


def make_samples(schedule: Schedule, recipe: Recipe, components: Components) -> Samples:
    timeline, series, rows = schedule.timeline, recipe.series, recipe.rows
    decomposed = [components.read(reading)[:, :, ::-1] for reading in recipe.inputs]
    training = [components.read(reading)[0] for reading in recipe.training]
    count = same_count([*decomposed, *training])

    lags = np.empty((len(rows), len(series), count + 1, schedule.max_lag))
    positions = timeline.origins[rows, None] - np.arange(schedule.max_lag)
    for index, values in enumerate(series):
        lags[:, index, :count], lags[:, index, count] = decomposed[index], values[positions]

    targets = np.full((len(rows), count + 1), np.nan)
    fitted = timeline.targets[rows] < timeline.test_start
    targets[fitted, count] = series[0, timeline.targets[rows[fitted]]]
    if recipe.targets and predicts_components(recipe.framework.build().parts(count)):
        ends = components.read(recipe.targets)
        targets[fitted, : same_count([ends, *training])] = ends[:, :, 0]

    stop = training[0].shape[1]
    return Samples(rows, lags, targets, np.concatenate([np.array(training), series[:, None, :stop]], axis=1))
