"""The same lags for every channel."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge

from hbench.contracts import Training


@dataclass(frozen=True)
class Fixed:
    """The latest values of every channel.

    Lag 1 is the value at the origin. Nothing is learned from the data.

    - `lags`: how many values each channel gives.
    """

    lags: Annotated[int, Ge(1)] = 7

    @property
    def max_lag(self) -> int:
        return self.lags

    def select(self, training: Training) -> list[list[int]]:
        return [list(range(1, self.lags + 1)) for _ in training.covariate]
