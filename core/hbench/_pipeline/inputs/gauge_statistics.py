"""What a pooled model learns of each gauge from its training period: its units, and how it behaves."""

from dataclasses import dataclass

import numpy as np

from hbench._pipeline.inputs.samples import Samples
from hbench._pipeline.run import Run
from hbench.contracts import Floats

_RESPONSE_DELAYS = (0, 1, 2)  # steps from a covariate to the target's change


@dataclass(frozen=True, eq=False)
class Units:
    """A value in a gauge's own units is ``(value - zero) / size``. Outside a pool, they are 0 and 1."""

    zeros: Floats  # (series, components + 1)
    sizes: Floats  # (series,)


def _zero(values: Floats, size: Floats | float) -> Floats:
    """Zero itself for flow and rain, where it has a meaning. For a lake at 395 m, a little below its lowest level."""
    return np.asarray(np.clip(0.0, values.min(axis=-1) - size, values.max(axis=-1) + size))


def learn_units(run: Run, samples: Samples) -> Units:
    """Each series' size is its standard deviation in train."""
    training = samples.training
    if not run.options.pool:
        return Units(np.zeros(training.shape[:2]), np.ones(len(training)))
    series = training[:, -1]
    observed = np.isfinite(samples.record[0, : series.shape[1]])
    deviations = series[:, observed].std(axis=1)
    sizes = np.where(deviations > 1e-12 * np.abs(series).max(axis=1), deviations, 1.0)
    return Units(_zero(training, sizes[:, None]), sizes)


def _correlation(one: Floats, other: Floats) -> float:
    one, other = one - one.mean(), other - other.mean()
    scale = np.sqrt((one @ one) * (other @ other))
    return float(one @ other / scale) if scale > 0 else 0.0


def _runoff_ratio(run: Run, flow: Floats, covariates: Floats) -> float:
    """The share of the rain that leaves as flow, or 0 where the area, the unit or the rain is not known."""
    facts = run.task.catchment
    if facts.mm_per_unit is None or facts.rain is None:
        return 0.0
    rain = covariates[facts.covariates.index(facts.rain)].mean()
    return float(min(flow.mean() * facts.mm_per_unit / rain, 2.0)) if rain > 0 else 0.0


def gauge_statistics(run: Run, record: Floats) -> Floats:
    """Numbers that tell rivers apart, whatever their size and unit. Steps that lack any value are left out."""
    training = record[:, : run.task.train_stop]
    training = training[:, np.isfinite(training).all(axis=0)]
    if training.shape[1] <= 2 * len(_RESPONSE_DELAYS):
        raise ValueError("too few steps of train have the target and all covariates to tell what the gauge is like")
    deviations = training.std(axis=1)
    sizes = np.where(deviations > 0, deviations, 1.0)
    flow, *covariates = (training - _zero(training, sizes)[:, None]) / sizes[:, None]
    changes, small = np.diff(flow), 1e-3
    mean = np.abs(flow).mean() + small
    statistics = [
        np.log(mean),
        np.log(np.abs(changes).mean() / mean + small),  # Richards-Baker flashiness
        np.log(changes.std() + small),
        *(np.quantile(flow, [0.1, 0.5]) / mean),
        np.mean(changes > 0),
        _correlation(changes[1:], changes[:-1]),
    ]
    for values in covariates:
        responses = [_correlation(changes[delay:], values[1 : len(values) - delay]) for delay in _RESPONSE_DELAYS]
        statistics += [values.mean(), *responses]
    if covariates:
        statistics.append(_runoff_ratio(run, training[0], training[1:]))
    return np.array(statistics)
