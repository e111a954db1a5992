"""Lag selection, and the table of predictors and targets that each of a framework's models gets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hbench._pipeline.inputs.samples import Samples
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.run import Run
from hbench.contracts import Floats, Ints, Layout, Part, Training

Lags = list[list[int]]  # per channel
_RAW = -1  # the undecomposed series, on the components' axis


@dataclass(frozen=True, eq=False)
class Table:
    """One model's rows, before scaling. The part's forecast is the prediction of ``y`` plus ``offset``."""

    x: Floats
    y: Floats
    offset: Floats
    layout: Layout

    def take(self, rows: Ints) -> "Table":
        layout = replace(self.layout, origins=self.layout.origins[rows], times=self.layout.times[rows])
        return Table(self.x.take(rows, axis=0), self.y[rows], self.offset[rows], layout)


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


def _season(times: NDArray[np.datetime64], hourly: bool) -> Floats:
    """Two harmonics of the year and, for steps shorter than a day, one of the day."""
    day = np.timedelta64(1, "D")
    year_phase = (times - times.astype("datetime64[Y]")) / day / 365.25
    phases = [year_phase, 2 * year_phase, *([(times - times.astype("datetime64[D]")) / day] if hourly else [])]
    return np.column_stack([wave(2 * np.pi * phase) for phase in phases for wave in (np.sin, np.cos)])


def make_table(run: Run, schedule: Schedule, samples: Samples, part: Part, lags: Sequence[Sequence[int]]) -> Table:
    task, timeline = run.task, schedule.timeline
    sources, components = _channels(run, part)
    channel = np.repeat(np.arange(len(lags)), [len(chosen) for chosen in lags])
    lag = np.array([each for chosen in lags for each in chosen], dtype=np.int64)
    channels_per_series = len(lags) // len(task.series)
    branch = channel % channels_per_series if part.branched else np.zeros_like(channel)
    place = np.arange(samples.lags[0].size).reshape(samples.lags[0].shape)  # of each value among a sample's lags
    x = samples.lags.reshape(len(samples.lags), -1).take(place[sources[channel], components[channel], lag - 1], axis=1)

    offset = np.zeros(len(x))
    if run.options.change:
        offset = samples.lags[:, 0, _target(part), 0]
        # Older values become differences from lag 1 too: a tree cannot subtract one column from another.
        of_target_series = sources[channel] == 0
        has_lag_1 = np.isin(channel, channel[lag == 1])
        older = of_target_series & has_lag_1 & (lag > 1)
        x[:, older] -= samples.lags[:, 0, components[channel[older]], 0]

    times = task.times[timeline.targets[samples.rows]]
    if run.options.season:
        season = _season(times, hourly=bool(task.times[1] - task.times[0] < np.timedelta64(1, "D")))
        x = np.hstack([x, season])
        added = season.shape[1]  # these columns are no lags, so they have no channel and no branch
        channel, branch = np.append(channel, [-1] * added), np.append(branch, [-1] * added)
        lag = np.append(lag, [0] * added)
    own = _own_channel(run, samples, part)
    layout = Layout(channel, lag, branch, own, task.lead, timeline.origins[samples.rows], times)
    return Table(x, samples.targets[:, _target(part)] - offset, offset, layout)
