"""Lag selection, and the table of predictors and targets that each of a framework's models gets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hbench._pipeline.inputs.extras import Extras
from hbench._pipeline.inputs.gauge_statistics import Units
from hbench._pipeline.inputs.samples import Samples
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.run import Run
from hbench.contracts import Floats, Ints, Layout, Part, Training

Lags = list[list[int]]  # per channel
_RAW = -1  # the undecomposed series, on the components' axis


@dataclass(frozen=True, eq=False)
class Table:
    """One model's rows, before scaling. The part's forecast is the prediction of ``y`` plus ``offset``.

    In a pool all three are in the gauge's own units, which ``zero`` and ``size`` take back to the series'.
    """

    x: Floats
    y: Floats
    offset: Floats
    layout: Layout
    zero: float = 0.0
    size: float = 1.0

    def layout_of(self, rows: Ints) -> Layout:
        layout = self.layout
        gauge = None if layout.gauge is None else layout.gauge[rows]
        return replace(layout, origins=layout.origins[rows], times=layout.times[rows], gauge=gauge)

    def take(self, rows: Ints) -> "Table":
        x, layout = self.x.take(rows, axis=0), self.layout_of(rows)
        return replace(self, x=x, y=self.y[rows], offset=self.offset[rows], layout=layout)


def _components(run: Run, part: Part) -> list[int]:
    return [*part.components, *([_RAW] if run.options.raw_lags else [])]


def _channels(run: Run, part: Part) -> tuple[Ints, Ints]:
    """Each channel's series and component. The target series comes first."""
    components = _components(run, part)
    count = len(run.task.series)
    return np.arange(count).repeat(len(components)), np.array(components * count)


def _target(part: Part) -> int:
    return _RAW if part.target is None else part.target


def _own_channel(run: Run, samples: Samples, part: Part) -> int | None:
    of_target_series = _components(run, part)
    if _target(part) in of_target_series:
        return of_target_series.index(_target(part))
    return 0 if samples.components == 1 else None  # a single component stands for the series


def training_data(run: Run, schedule: Schedule, samples: Samples, part: Part) -> Training:
    sources, components = _channels(run, part)
    rows = schedule.first_fit
    _, series_count, width, max_lag = samples.lags.shape
    places = (rows[:, None] * series_count + sources) * width + components % width  # one index is quicker than three
    return Training(
        lags=samples.lags.reshape(-1, max_lag).take(places, axis=0),
        target=samples.targets[rows, _target(part)],
        series=samples.training[sources, components],
        covariate=sources > 0,
        lead=run.task.lead,
    )


def select_lags(run: Run, schedule: Schedule, samples: Samples, part: Part) -> Lags:
    training = training_data(run, schedule, samples, part)
    lags = [sorted({int(lag) for lag in chosen}) for chosen in run.selector.build().select(training)]
    flat = [lag for chosen in lags for lag in chosen]
    if len(lags) != len(training.series) or not flat or min(flat) < 1 or max(flat) > schedule.max_lag:
        raise ValueError(
            f"the selector {run.selector} must return a list of lags from 1 to its max_lag for each of "
            f"{len(training.series)} channels, not all empty, but it returned {lags}"
        )
    own = _own_channel(run, samples, part)
    if own is not None and getattr(run.model.build(), "univariate", False):
        lags[own] = sorted({1, *lags[own]})
    return lags


def make_table(
    run: Run,
    schedule: Schedule,
    samples: Samples,
    part: Part,
    lags: Sequence[Sequence[int]],
    extras: Extras,
    units: Units,
) -> Table:
    task, timeline = run.task, schedule.timeline
    sources, components = _channels(run, part)
    channel = np.repeat(np.arange(len(lags)), [len(chosen) for chosen in lags])
    lag = np.array([each for chosen in lags for each in chosen], dtype=np.int64)
    channels_per_series = len(lags) // len(task.series)
    branch = channel % channels_per_series if part.branched else np.zeros_like(channel)
    series, component = sources[channel], components[channel]  # per column
    place = np.arange(samples.lags[0].size).reshape(samples.lags[0].shape)  # of each value among a sample's lags
    x = samples.lags.reshape(len(samples.lags), -1).take(place[series, component, lag - 1], axis=1)

    if added := len(extras.series):  # these columns are no lags, so they have no channel and no branch
        x = np.hstack([x, extras.values])
        channel, branch = np.append(channel, [-1] * added), np.append(branch, [-1] * added)
        lag = np.append(lag, [0] * added)
        series, component = np.append(series, extras.series), np.append(component, [_RAW] * added)

    target = _target(part)
    latest, y = samples.lags[:, 0, :, 0], samples.targets[:, target]  # of each of the target series' components
    if run.options.pool:
        has_unit = series >= 0
        x -= np.where(has_unit, units.zeros[series, component], 0.0)
        x /= np.where(has_unit, units.sizes[series], 1.0)
        latest, y = (latest - units.zeros[0]) / units.sizes[0], (y - units.zeros[0, target]) / units.sizes[0]

    offset = np.zeros(len(x))
    if run.options.change:
        offset = latest[:, target]
        # Other values become differences from lag 1 too: a tree cannot subtract one column from another.
        has_lag_1 = np.isin(channel, channel[lag == 1]) | (channel < 0)
        older = (series == 0) & has_lag_1 & (lag != 1)
        x[:, older] -= latest[:, component[older]]

    origins, times = timeline.origins[samples.rows], task.times[timeline.targets[samples.rows]]
    gauge = np.full(len(x), run.place_in_pool) if run.options.pool else None
    layout = Layout(channel, lag, branch, _own_channel(run, samples, part), task.lead, origins, times, series, gauge)
    return Table(x, y - offset, offset, layout, float(units.zeros[0, target]), float(units.sizes[0]))
