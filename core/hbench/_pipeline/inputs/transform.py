"""The transforms that a series can go through before it is decomposed. All keep the sign, so levels may be negative."""

from dataclasses import dataclass

import numpy as np

from hbench.contracts import Floats


@dataclass(frozen=True)
class Transform:
    """``sqrt`` is sign(x) sqrt|x|. ``log`` is sign(x) ln(1 + |x| / knee), which is finite at zero flow."""

    name: str
    knees: Floats  # (series, 1)

    @classmethod
    def learn(cls, name: str, training: Floats) -> "Transform":
        """The knee of each series is 1% of its mean size in training."""
        sizes = np.abs(training).mean(axis=1, keepdims=True)
        return cls(name, np.where(sizes > 0, 0.01 * sizes, 1.0))

    def forward(self, series: Floats) -> Floats:
        if self.name == "none":
            return series
        size = np.abs(series)
        return np.copysign(np.sqrt(size) if self.name == "sqrt" else np.log1p(size / self.knees), series)

    def of_target(self, values: Floats) -> Floats:
        """Any values in the target's unit."""
        return Transform(self.name, self.knees[0]).forward(values)

    def back(self, target: Floats) -> Floats:
        if self.name == "none":
            return target
        size = np.abs(target)
        return np.copysign(size**2 if self.name == "sqrt" else np.expm1(size) * self.knees[0], target)
