"""Stored runs with invented scores at many gauges, with outliers, for the report across gauges."""

from types import SimpleNamespace

import numpy as np

from hbench._tracking.format import Predictions
from report.made_up import run

LEAKY = "vmd odb sum m"


def gauge_runs(gauges=12, methods=12, tags=lambda gauge: {}, lead=1):
    """Gauge ``g000`` has an NSE near -40. ``vmd:k=N`` has an RMSE about 3 - N percent below the plain model's."""
    generator, runs = np.random.default_rng(lead), []
    for gauge in range(gauges):
        loss = generator.uniform(0.05, 0.7) if gauge else 41.0
        errors = {"persistence": 1.15, "climatology": 1.6, "plain m": 1.0, LEAKY: generator.uniform(0.2, 0.5)}
        errors |= {f"vmd:k={k} fsdb sum m": generator.normal(0.97 + k / 100, 0.004 * k) for k in range(1, methods - 3)}
        for label, error in errors.items():
            audit = "leaks-inputs" if label == LEAKY else "causal"
            runs.append(
                run(label, 1 - loss * error**2, dataset=f"g{gauge:03}", lead=lead, audit=audit, tags=tags(gauge))
            )
    return runs


def store_of(days=30):
    """Stands for a store, in which every run has the same predictions."""
    times = np.datetime_as_string(np.datetime64("2000-01-01") + np.arange(days)).tolist()
    flows = (10 + np.sin(np.arange(days + 1) / 3)).tolist()
    return SimpleNamespace(predictions=lambda run: Predictions(times, ["test"] * days, flows[1:], flows[:-1]))
