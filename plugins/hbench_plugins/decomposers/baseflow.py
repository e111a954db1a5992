"""Baseflow separation by a recursive digital filter."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from hbench.contracts import Floats, Ints
from hbench_plugins.decomposers._spans import by_length, require_length, stretches, whole

BATCH = 1 << 16  # values that are filtered in one call
USUAL_ALPHA = {"lyne-hollick": 0.925, "eckhardt": 0.98}
USUAL_BFI_MAX = 0.8

Share = Annotated[float, Gt(0), Lt(1)]


@dataclass(frozen=True)
class Baseflow:
    """Baseflow, by the filter of Lyne and Hollick or that of Eckhardt, and the quickflow above it.

    With q the flow, a = `alpha` and B = `bfi_max`, the baseflow b is

        lyne-hollick:  b[t] = a b[t-1] + (1 - a) (q[t] + q[t-1]) / 2,               from b[0] = q[0]
        eckhardt:      b[t] = ((1 - B) a b[t-1] + (1 - a) B q[t]) / (1 - a B),      from b[0] = B q[0]

    and at every step it is kept from rising above q. One pass runs forward and reads no later value, so it is causal
    even on the whole record. Each further pass filters the baseflow of the one before in the opposite direction. So
    the usual three passes are not causal, unless a stepwise sampler applies them.

    Source: Lyne and Hollick (1979), with the alpha of Nathan and McMahon (1990); Eckhardt (2005). The defaults are for
    daily flow in its own units. `passes=2` and `method=eckhardt` give the results of the baseflow package.

    Parameters:

    - method: the filter.
    - passes: how often `lyne-hollick` is applied: forward, backward, forward and so on. `eckhardt` has one pass.
    - alpha: the nearer to 1, the more slowly baseflow changes. For `eckhardt` it is the recession constant. By default
      it is 0.925 for `lyne-hollick` and 0.98 for `eckhardt`.
    - bfi_max: for `eckhardt`, the largest share of the flow that can be baseflow in the long run. Eckhardt suggests 0.8
      for perennial streams on porous aquifers, 0.5 for ephemeral ones, and 0.25 for perennial ones on hard rock.
    """

    method: Literal["lyne-hollick", "eckhardt"] = "lyne-hollick"
    passes: Annotated[int, Ge(1), Le(100)] = 1
    alpha: Share | None = None
    bfi_max: Share = USUAL_BFI_MAX

    threadsafe: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.method == "eckhardt" and self.passes != 1:
            raise ValueError("Eckhardt's filter has one pass. Leave out passes, or use method=lyne-hollick.")
        if self.method == "lyne-hollick" and self.bfi_max != USUAL_BFI_MAX:
            raise ValueError("bfi_max belongs to Eckhardt's filter. Add method=eckhardt, or leave it out.")

    def decompose(self, values: Floats) -> Floats:
        return self.tails(values, whole(values), len(values))[0]

    def tails(self, values: Floats, spans: Ints, tail: int) -> Floats:
        from hbench_plugins.decomposers._baseflow_kernel import filter_rows

        require_length("baseflow", spans, 1)

        def components(batch: Ints) -> Floats:
            flows = stretches(values, batch)
            baseflows = flows.copy()
            for done in range(self.passes):
                filter_rows(baseflows[:, ::-1] if done % 2 else baseflows, *self._coefficients())
            return np.stack([baseflows[:, -tail:], flows[:, -tail:] - baseflows[:, -tail:]], axis=1)

        return by_length(components, spans, BATCH)

    def _coefficients(self) -> tuple[float, float, float, float]:
        """Of q[0] in b[0], and of b[t-1], q[t] and q[t-1] in b[t]."""
        alpha, most = self.alpha or USUAL_ALPHA[self.method], self.bfi_max
        if self.method == "lyne-hollick":
            return 1.0, alpha, (1 - alpha) / 2, (1 - alpha) / 2
        return most, (1 - most) * alpha / (1 - alpha * most), (1 - alpha) * most / (1 - alpha * most), 0.0
