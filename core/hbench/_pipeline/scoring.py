"""From predictions to the numbers that are logged."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hbench._pipeline import uncertainty
from hbench._pipeline.task import PERIODS, Task
from hbench._plugins.parameters import show, takes
from hbench._plugins.specs import Spec
from hbench.contracts import Floats, Ints

# Logged for every run, whatever its metrics: samples scored, mean squared error, 1 - loss / loss of persistence, and
# the share of observations inside the forecast interval.
RESERVED = ("count", "loss", "skill", "coverage")


def metric_key(spec: Spec) -> str:
    values = "_".join(show(value) for value in spec.params.values())
    return str(getattr(spec.build(), "key", None) or spec.name.replace("-", "_") + values)


def errors_in_test(task: Task, targets: Ints, predicted: Floats) -> Floats:
    return (task.series[0, targets] - predicted)[targets >= task.test_start]


def _scorer(spec: Spec) -> Callable[[Floats, Floats, Floats], float]:
    metric = spec.build()
    if takes(metric, "persistence"):
        return lambda observed, predicted, last: float(metric(observed, predicted, persistence=last))
    return lambda observed, predicted, last: float(metric(observed, predicted))


def score(task: Task, targets: Ints, predicted: Floats, metrics: Sequence[Spec], causal: bool) -> dict[str, float]:
    """Scores by name, such as ``test_nse`` and its interval ``test_nse_low``. Undefined ones are left out."""
    columns = np.array([task.series[0, targets], predicted, task.series[0, targets - task.lead]])
    periods = {name: columns[:, task.periods(targets) == index] for index, name in enumerate(PERIODS)}
    keys, scorers = [metric_key(spec) for spec in metrics], [_scorer(spec) for spec in metrics]
    scores: dict[str, float] = {}
    for period, (observed, forecast, last) in periods.items():
        scores[f"{period}_count"] = len(observed)
        if not len(observed):
            continue
        loss, naive = np.mean((observed - forecast) ** 2), np.mean((observed - last) ** 2)
        scores[f"{period}_loss"], scores[f"{period}_skill"] = loss, 1 - loss / naive if naive else math.nan
        for spec, key, scorer in zip(metrics, keys, scorers, strict=True):
            scores[f"{period}_{key}"] = scorer(observed.copy(), forecast.copy(), last.copy())
            if left_out := getattr(spec.build(), "left_out", None):
                scores[f"{period}_{key}_left_out"] = left_out(observed)

    observed, forecast, last = test = np.ascontiguousarray(periods["test"])
    block = uncertainty.block_length(observed, forecast, task.lead)
    draws = (test.take(rows, axis=1) for rows in uncertainty.resamples(len(observed), block))
    resampled = np.array([[scorer(*draw) for scorer in scorers] for draw in draws])
    for key, column in zip(keys, resampled.T, strict=True):
        scores[f"test_{key}_low"], scores[f"test_{key}_high"] = uncertainty.score_interval(
            column, len(observed) / block
        )
    scores["p_persistence"] = uncertainty.diebold_mariano(observed - forecast, observed - last, task.lead)
    if causal and periods["dev"].size:
        lower, upper = uncertainty.conformal(periods["dev"][0], periods["dev"][1], forecast)
        if np.isfinite(lower).all():
            scores["test_coverage"] = np.mean((lower <= observed) & (observed <= upper))
    return {name: float(value) for name, value in scores.items() if math.isfinite(value)}
