"""Scoring stored predictions again, in memory, where the runs of a task were scored by different code."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hbench._engine.planning.planned_run import plugin_key
from hbench._errors import InputError
from hbench._pipeline.scores.scoring import make_scorer, metric_key
from hbench._plugins.specs import Spec, parse_one
from hbench._report.ranking.current import metric_codes, without_scores
from hbench._report.ranking.significance import is_persistence
from hbench._tracking.client import StoreError
from hbench._tracking.format import Predictions, StoredRun
from hbench._tracking.store import Store


def _installed(store: Store, runs: list[StoredRun], keys: set[str]) -> dict[str, Spec]:
    """Those of the metrics that can be built here. A key is a spec as a rule, and else a run's config names it."""
    texts, found = list(keys), {}
    for run in {run.tags["hbench.scoring"]: run for run in runs if run.ok}.values():
        with suppress(StoreError):
            texts += store.config(run)["metrics"]
    for text in dict.fromkeys(texts):
        with suppress(InputError):
            spec = parse_one("metric", text)
            found[metric_key(spec)] = spec
    return {key: spec for key, spec in found.items() if key in keys and not make_scorer(spec).takes_quantiles}


def _scores(spec: Spec, key: str, past: Predictions, at_origin: dict[str, float]) -> dict[str, float]:
    last = [at_origin.get(time, np.nan) for time in past.time]
    columns, periods = np.array([past.observed, past.predicted, last]), np.array(past.period)
    scores = {f"{period}_{key}": make_scorer(spec)(*columns[:, periods == period]) for period in set(past.period)}
    return {name: value for name, value in scores.items() if np.isfinite(value)}


def _rescored(run: StoredRun, key: str, spec: Spec, past: Predictions, at_origin: dict[str, float]) -> StoredRun:
    """The run keeps its interval if its scores stay the same, as after an upgrade that left the formula alone."""
    scores = _scores(spec, key, past, at_origin)
    names = [f"{period}_{key}" for period in set(past.period)]
    old, new = ([values.get(name, np.nan) for name in names] for values in (run.metrics, scores))
    same = np.allclose(old, new, rtol=1e-9, atol=1e-12, equal_nan=True)
    tags = {
        "hbench.scoring": json.dumps(metric_codes(run) | {key: plugin_key(spec)[:8]}),
        "hbench.metrics": json.dumps(run.directions | {key: spec.build().better}),
        "hbench.undefined": "[]",  # those scores are left out already
    }
    return replace(
        run, metrics=run.metrics if same else without_scores(run, key).metrics | scores, tags=run.tags | tags
    )


def rescore(store: Store, runs: list[StoredRun], keys: set[str]) -> list[StoredRun]:
    """The runs of one task, scored by these metrics as installed now. A run that cannot be stays as it is."""
    specs = _installed(store, runs, keys)
    codes = {key: plugin_key(spec)[:8] for key, spec in specs.items()}
    at_origin: dict[str, float] = {}
    for run in runs:
        if run.ok and is_persistence(run) and not at_origin:
            with suppress(StoreError):
                persistence = store.predictions(run)
                at_origin = dict(zip(persistence.time, persistence.predicted, strict=True))

    def renewed(run: StoredRun) -> StoredRun:
        if outdated := [key for key, code in metric_codes(run).items() if codes.get(key, code) != code]:
            with suppress(Exception):  # missing predictions, or a metric that raises; the board then says what to do
                past = store.predictions(run)
                for key in outdated:
                    run = _rescored(run, key, specs[key], past, at_origin)
        return run

    return [renewed(run) for run in runs]
