"""What a worker is asked to do."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hbench._leakage.verdicts import CAUSAL
from hbench._pipeline.execute import Outcome, execute
from hbench._pipeline.inputs.decomposer import component_count
from hbench._pipeline.inputs.spans import SpanSet, Tails, compute_tails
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


def perform(run: Run, tails: list[Tails], metrics: Sequence[Spec]) -> ScoredOutcome:
    """Libraries' warnings are stored with the run: printed, those of a large grid would bury its results."""
    with warnings.catch_warnings(record=True) as caught, seeded(run.seed):
        warnings.simplefilter("default")
        outcome = execute(run, tails)
        start = time.perf_counter()
        causal = outcome.verdict.audit == CAUSAL and not outcome.verdict.dev_optimistic
        scores = score(run.task, outcome.targets, outcome.predicted, metrics, causal)
        outcome.seconds["score"] = time.perf_counter() - start
    messages = dict.fromkeys(f"{each.category.__name__}: {each.message}" for each in caught)
    return ScoredOutcome(outcome, scores, list(messages)[:20])
