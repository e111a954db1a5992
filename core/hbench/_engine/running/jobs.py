"""What a worker is asked to do."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hbench._leakage.verdicts import CAUSAL
from hbench._pipeline.execute import Outcome, execute
from hbench._pipeline.inputs.decomposer import component_count
from hbench._pipeline.inputs.simulation import calibrate
from hbench._pipeline.inputs.spans import SpanSet, Tails, compute_tails
from hbench._pipeline.inputs.tables import Lags
from hbench._pipeline.pooling import Contribution, PoolModel, contribute, train_pool
from hbench._pipeline.run import Run
from hbench._pipeline.scores.scoring import score
from hbench._pipeline.seeding import seeded
from hbench._plugins.specs import Spec
from hbench.contracts import Floats


@dataclass(frozen=True, eq=False)
class Batch:
    components: Floats  # (spans, components, tail)
    seconds: float


@dataclass(frozen=True, eq=False)
class ScoredOutcome:
    outcome: Outcome
    scores: dict[str, float]
    warnings: list[str]


def decompose_batch(spec: Spec, batch: SpanSet, warm_up: bool) -> Batch:
    """With ``warm_up``, the first span is left out of the time, since it pays for imports and compilation."""
    decomposer, untimed = spec.build(), int(warm_up and len(batch) > 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = [compute_tails(decomposer, batch.take(slice(1))).components] if untimed else []
        start = time.perf_counter()
        rest = compute_tails(decomposer, batch.take(slice(untimed, None))).components
        seconds = (time.perf_counter() - start) * len(batch) / len(rest)
    component_count([*first, rest])
    return Batch(np.concatenate([*first, rest]), seconds)


@dataclass(frozen=True, eq=False)
class FittedPool:
    model: PoolModel
    warnings: list[str]


def _messages(caught: list[warnings.WarningMessage]) -> list[str]:
    return [f"{each.category.__name__}: {each.message}" for each in caught]


def perform(run: Run, tails: list[Tails], metrics: Sequence[Spec], pool: FittedPool | None = None) -> ScoredOutcome:
    """Libraries' warnings are stored with the run: printed, those of a large grid would bury its results."""
    with warnings.catch_warnings(record=True) as caught, seeded(run.seed):
        warnings.simplefilter("default")
        outcome = execute(run, tails, pool.model if pool else None)
        start = time.perf_counter()
        causal = outcome.verdict.audit == CAUSAL and not outcome.verdict.dev_optimistic
        scores = score(run.task, outcome.targets, outcome.predicted, metrics, causal, outcome.quantiles)
        outcome.seconds["score"] = time.perf_counter() - start
    messages = dict.fromkeys([*(pool.warnings if pool else []), *_messages(caught)])
    return ScoredOutcome(outcome, scores, list(messages)[:20])


def calibrate_seeded(run: Run) -> dict[str, Any]:
    with warnings.catch_warnings(), seeded(run.seed):
        warnings.simplefilter("ignore")
        return calibrate(run)


def contribute_seeded(lags: list[Lags] | None, run: Run, tails: list[Tails], metrics: Sequence[Spec]) -> Contribution:
    """It has ``perform``'s arguments after the lags, and leaves warnings to that job, which builds the same rows."""
    with warnings.catch_warnings(), seeded(run.seed):
        warnings.simplefilter("ignore")
        return contribute(run, tails, lags)


def fit_pool(run: Run, contributions: list[Contribution], names: list[str]) -> FittedPool:
    with warnings.catch_warnings(record=True) as caught, seeded(run.seed):
        warnings.simplefilter("default")
        model = train_pool(run, contributions, names)
    return FittedPool(model, list(dict.fromkeys(_messages(caught))))
