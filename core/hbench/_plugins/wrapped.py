"""What a decomposer gets in place of one that it wraps. ``hbench.contracts.Wrapped`` describes the members."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from hbench._errors import InputError
from hbench._plugins.decomposing import component_count, decompose, fast_tails
from hbench._plugins.wrapping import under
from hbench.contracts import Floats, Ints

if TYPE_CHECKING:
    from hbench._plugins.specs import Spec


class WrappedDecomposer:
    def __init__(self, parameter: str, spec: "Spec") -> None:
        self._parameter, self._spec, self._built = parameter, spec, spec.build()
        self._who = f"the wrapped decomposer {spec.name}"
        if not hasattr(self._built, "decompose"):
            raise InputError(
                f"The decomposer {spec.name} from {spec.plugin.package} has no decompose. "
                f"hbench plugins check {spec.name} tells what to change."
            )
        self.min_length = int(getattr(self._built, "min_length", 1))
        self.threadsafe = bool(getattr(self._built, "threadsafe", False)) and hasattr(self._built, "tails")

    def decompose(self, values: Floats) -> Floats:
        return decompose(self._built, values, self._who).copy()  # a plugin may answer from a buffer that it reuses

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        spans = np.asarray(spans, dtype=np.int64)
        if hasattr(self._built, "tails"):
            by_stop = np.argsort(spans[:, 1], kind="stable")  # the order that a fast path is promised
            return fast_tails(self._built, values, spans[by_stop], tail, self._who)[np.argsort(by_stop)]
        rows = [self.decompose(values[start:stop])[:, -tail:].copy() for start, stop in spans]
        component_count(rows)
        return np.stack(rows)

    def learn(self, values: Floats) -> dict[str, Any]:
        learned = self._built.learn(np.array(values)) if hasattr(self._built, "learn") else None
        return {f"{self._parameter}.{name}": value for name, value in (learned or {}).items()}

    def with_learned(self, learned: Mapping[str, Any]) -> "WrappedDecomposer":
        return WrappedDecomposer(self._parameter, self._spec.fill(under(self._parameter, learned)))
