"""From a record and a schedule to each sample's lags and targets."""

from dataclasses import dataclass

import numpy as np

from hbench._pipeline.components import Components, Reading, same_count
from hbench._pipeline.run import Run
from hbench._pipeline.schedule import Schedule
from hbench._pipeline.transform import Transform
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

    @property
    def readings(self) -> list[Reading]:
        return [*self.inputs, *self.training, *([self.targets] if self.targets else [])]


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


def transformed(run: Run, record: Floats) -> tuple[Transform, Floats]:
    transform = Transform.learn(run.options.transform, record[:, : run.task.train_stop])
    return transform, transform.forward(record)


def _uses_component_targets(run: Run) -> bool:
    # Asked with a made-up count, since the true one is not known before the components are computed.
    return any(part.target is not None for part in run.framework.build().parts(2))


def make_recipe(run: Run, schedule: Schedule, record: Floats, rows: Ints) -> Recipe:
    timeline, plan, stop = schedule.timeline, schedule.plan, run.task.train_stop
    transform, series = transformed(run, record)
    spans, origins = plan.inputs[rows], timeline.origins[rows]
    inputs = [Reading(values, spans, origins, schedule.max_lag, slack=timeline.lead) for values in series]
    training = [Reading(values, np.array([[0, stop]]), np.array([stop - 1]), stop, slack=-1) for values in series]
    fitted = rows[timeline.targets[rows] < timeline.test_start]
    targets = None
    if len(fitted) and _uses_component_targets(run):
        targets = Reading(series[0], plan.targets[fitted], timeline.targets[fitted], 1)
    return Recipe(rows, transform, series, inputs, training, targets)


def full_recipe(run: Run, schedule: Schedule) -> Recipe:
    return make_recipe(run, schedule, run.task.series, np.arange(len(schedule.timeline.targets)))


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
    if recipe.targets:
        ends = components.read(recipe.targets)
        targets[fitted, : same_count([ends, *training])] = ends[:, :, 0]

    stop = training[0].shape[1]
    return Samples(rows, lags, targets, np.concatenate([np.array(training), series[:, None, :stop]], axis=1))
