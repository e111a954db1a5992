"""What a worker is asked to do."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hbench._leakage.verdicts import CAUSAL
from hbench._pipeline.inputs.spans import Need, Sheet, compute, same_count
from hbench._pipeline.execute import Outcome, execute
from hbench._pipeline.run import Run
from hbench._pipeline.scores.scoring import score
from hbench._pipeline.seeding import seeded
from hbench._plugins.specs import Spec
from hbench.contracts import Floats


@dataclass(frozen=True, eq=False)
class Batch:
    tails: Floats
    seconds: float


@dataclass(frozen=True, eq=False)
class Result:
    outcome: Outcome
    scores: dict[str, float]
    warnings: list[str]


def decompose_batch(spec: Spec, need: Need, warm_up: bool) -> Batch:
    """With ``warm_up``, the first span is left out of the time, since it pays for imports and compilation."""
    decomposer, split = spec.build(), int(warm_up and len(need.codes) > 1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        first = [compute(decomposer, replace(need, codes=need.codes[:1])).tails] if split else []
        start = time.perf_counter()
        rest = compute(decomposer, replace(need, codes=need.codes[split:])).tails
        seconds = (time.perf_counter() - start) * len(need.codes) / len(rest)
    same_count([*first, rest])
    return Batch(np.concatenate([*first, rest]), seconds)


def perform(run: Run, sheets: list[Sheet], metrics: Sequence[Spec]) -> Result:
    """Libraries' warnings are stored with the run: printed, those of a large grid would bury its results."""
    with warnings.catch_warnings(record=True) as caught, seeded(run.seed):
        warnings.simplefilter("default")
        outcome = execute(run, sheets)
        start = time.perf_counter()
        causal = outcome.verdict.audit == CAUSAL and not outcome.verdict.dev_optimistic
        scores = score(run.task, outcome.targets, outcome.predicted, metrics, causal)
        outcome.seconds["score"] = time.perf_counter() - start
    messages = dict.fromkeys(f"{each.category.__name__}: {each.message}" for each in caught)
    return Result(outcome, scores, list(messages)[:20])
