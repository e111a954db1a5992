"""The extreme learning machine."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from annotated_types import Ge, Le

from hbench.contracts import Floats, Integer, Real, tunable
from hbench_plugins.models._numerics import dot_rows


@tunable(units=Integer(5, 300, log=True), alpha=Real(1e-8, 10, log=True))
@dataclass
class ELM:
    """Extreme learning machine: a random hidden layer, and output weights by least squares.

    `H = sigmoid(XW + b)`, and the output weights minimise `|y - H beta|² + alpha |beta|²`. The source is the
    rainfall-runoff paper, which leaves the distribution of W and b open: here they are uniform on [-1, 1].

    - `units`: hidden neurons.
    - `alpha`: 0 gives the paper's Moore-Penrose solution, whose huge weights can forecast wildly for a flood larger
      than any fitted. The default is a small penalty against that.
    - `seed`: draws W and b.
    """

    units: Annotated[int, Ge(1), Le(5000)] = 50
    alpha: Annotated[float, Ge(0)] = 0.01
    seed: Annotated[int, Ge(0)] = 0

    def fit(self, x: Floats, y: Floats) -> Self:
        random = np.random.default_rng(self.seed)
        self.weights_ = random.uniform(-1, 1, (x.shape[1], self.units))
        self.biases_ = random.uniform(-1, 1, self.units)
        # The penalty is one more row per unit, which avoids squaring the condition number.
        rows = np.vstack([self._hidden(x), np.sqrt(self.alpha) * np.eye(self.units)])
        self.beta_ = np.linalg.lstsq(rows, np.concatenate([y, np.zeros(self.units)]))[0]
        return self

    def predict(self, x: Floats) -> Floats:
        return dot_rows(self._hidden(x), self.beta_)

    def _hidden(self, x: Floats) -> Floats:
        from scipy.special import expit

        return expit(dot_rows(x, self.weights_) + self.biases_)
