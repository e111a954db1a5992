"""What the two wavelet decomposers share: their parameters and the choice of a level."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge, Le

from hbench.contracts import Floats

Level = Annotated[int, Ge(1), Le(20)] | Literal["auto"]


@dataclass(frozen=True)
class WaveletDecomposer:
    """A discrete wavelet of PyWavelets, and a level that may be left to the length of the training period."""

    wavelet: str
    level: Level

    def __post_init__(self) -> None:
        import pywt

        if str(self.wavelet).lower() not in pywt.wavelist(kind="discrete"):
            known = set(pywt.wavelist(kind="discrete"))
            families = [names for family in pywt.families() if (names := pywt.wavelist(family))[0] in known]
            choices = ", ".join(names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}" for names in families)
            raise ValueError(f"{self.wavelet!r} is not a discrete wavelet of PyWavelets. Choose from {choices}.")

    def learn(self, values: Floats) -> dict[str, int]:
        """Fix ``level=auto`` from the number of these values."""
        return {"level": self._level_for(len(values))} if self.level == "auto" else {}

    def _level_for(self, n: int) -> int:
        return max(int(math.log10(n)), 1) if self.level == "auto" else self.level

    def _fixed_level(self) -> int:
        if self.level == "auto":
            raise ValueError(
                "level=auto gives each span its own number of components. Set level, or apply learn first."
            )
        return self.level
