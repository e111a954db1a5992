"""The calls that a run makes of its decomposer."""

from typing import Any

import numpy as np

from hbench._errors import InputError, suggest
from hbench._plugins.decomposing import component_count, decompose, fast_tails
from hbench._plugins.specs import Spec, as_json
from hbench.contracts import Floats

__all__ = ["component_count", "decompose", "fast_tails", "learn"]


def learn(spec: Spec, training: Floats) -> dict[str, Any]:
    """The parameters that a decomposer chooses from the training period."""
    decomposer = spec.build()
    learned = dict(as_json(decomposer.learn(np.array(training)) or {})) if hasattr(decomposer, "learn") else {}
    for name in learned.keys() - spec.params.keys():
        raise InputError(
            f'The decomposer {spec} learned "{name}", which it does not take. {suggest(name, spec.params)}'
        )
    return learned
