"""The files of a run that hold a value per step. Their text is slow to make, so what runs share is made once."""

import io
import json
import math
from functools import lru_cache

import numpy as np

from hbench._engine.planning.datasets import Data, columns
from hbench._engine.planning.planned_run import PlannedRun
from hbench._pipeline.scores.quantiles import LEVELS
from hbench._pipeline.task import PERIODS
from hbench._tracking import format
from hbench.contracts import Floats, Ints


@lru_cache(maxsize=8)
def _row_starts(data: Data) -> list[str]:
    """For each step, its line of predictions.csv up to the prediction. Only steps with an observation are ever used."""
    stops = (data.dev_start, data.test_start, len(data.times))
    periods = [
        period for period, start, stop in zip(PERIODS, (0, *stops), stops, strict=False) for _ in range(start, stop)
    ]
    rows = zip(data.times, periods, columns(data.record)[0].tolist(), strict=True)
    return [f"\n{time},{period},{observed!r}," for time, period, observed in rows]


def predictions_csv(planned: PlannedRun, targets: Ints, predicted: Floats) -> str:
    """Numbers are written so that they read back exactly."""
    starts, pieces = _row_starts(planned.data), [""] * (2 * len(targets))
    pieces[0::2] = [starts[target] for target in targets.tolist()]
    pieces[1::2] = map(repr, predicted.tolist())
    return f"time,period,observed,predicted{''.join(pieces)}\n"


def quantiles_csv(planned: PlannedRun, targets: Ints, quantiles: Floats) -> str:
    """For the last of the targets, which are those of dev and test. Seven digits keep the file small."""
    times, numbers = planned.data.times, ",%.7g" * len(LEVELS)
    rows = zip(targets[len(targets) - len(quantiles) :].tolist(), quantiles.tolist(), strict=True)
    heading = ",".join(["time", *(f"q{level:.2f}" for level in LEVELS)])
    return "\n".join([heading, *(times[target] + numbers % tuple(values) for target, values in rows), ""])


def quantiles_from_csv(text: str) -> Floats:
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, usecols=range(1, len(LEVELS) + 1), ndmin=2)


@lru_cache(maxsize=8)
def record_json(data: Data) -> str:
    values = [[None if math.isnan(value) else value for value in column] for column in columns(data.record).tolist()]
    return json.dumps({"format": format.FORMAT, "times": data.times, "columns": values}, separators=(",", ":"))
