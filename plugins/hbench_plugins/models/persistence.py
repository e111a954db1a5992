"""The forecast that nothing changes."""

from dataclasses import dataclass
from typing import ClassVar, Self

from hbench.contracts import Floats, Layout
from hbench_plugins.models._columns import at_origin


@dataclass(frozen=True)
class Persistence:
    """Baseline: the last known value.

    The forecast of y(t) at lead h is y(t - h). Nothing is learned, and there are no parameters. Every grid adds it.
    """

    baseline: ClassVar[bool] = True
    raw: ClassVar[bool] = True
    univariate: ClassVar[bool] = True

    def fit(self, x: Floats, y: Floats) -> Self:
        return self

    def predict(self, x: Floats, layout: Layout | None = None) -> Floats:
        return at_origin(x, layout)
