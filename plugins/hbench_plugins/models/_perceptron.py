"""A small network of rectified units, trained by AdamW on any loss.

scikit-learn's network takes no loss of one's own, and PyTorch is an extra. At this size NumPy is as quick.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hbench.contracts import Floats, Ints
from hbench_plugins.models._flow_inputs import Singles

Gradient = Callable[[Singles, Ints], Floats]  # from the outputs for some rows to the slope of each one's loss

_WARM_UP = 0.03  # the share of the steps over which the learning rate rises
_NEGLIGIBLE = 1e-18  # values on their way to zero are set to it, since the smallest floats are very slow


@dataclass(frozen=True)
class Regimen:
    """How a network is trained."""

    steps: int
    batch: int
    learning_rate: float
    decay: float


class Perceptron:
    """Each gauge adds a learned vector of its own to the first layer. All weights lie in one array."""

    def __init__(self, sizes: list[int], gauges: int, generator: np.random.Generator) -> None:
        self._sizes, self._gauges = sizes, gauges
        self.values = np.zeros(sum((rows + 1) * columns for rows, columns in pairwise(sizes)) + gauges * sizes[1], "f4")
        for weights, _ in self._parts(self.values)[0][:-1]:  # the last layer starts at zero
            weights[:] = generator.normal(0, len(weights) ** -0.5, weights.shape)

    def _parts(self, values: Singles) -> tuple[list[tuple[Singles, Singles]], Singles]:
        """Views of each layer's weights and biases, and of the gauges' vectors."""
        layers, start = [], 0
        for rows, columns in pairwise(self._sizes):
            block = values[start : start + (rows + 1) * columns].reshape(rows + 1, columns)
            layers.append((block[:-1], block[-1]))
            start += block.size
        return layers, values[start:].reshape(self._gauges, -1)

    def activations(self, x: Singles, gauge: Ints) -> list[Singles]:
        """Of every layer, from the inputs to the outputs."""
        (layers, of_gauges), found = self._parts(self.values), [x]
        for depth, (weights, biases) in enumerate(layers):
            values = found[-1] @ weights
            values += (of_gauges + biases).take(gauge, axis=0) if depth == 0 else biases
            if depth < len(layers) - 1:
                np.maximum(values, 0, out=values)
            found.append(values)
        return found

    def slopes(self, activations: list[Singles], gauge: Ints, of_outputs: Singles) -> Singles:
        """The loss's slope in every weight, by backpropagation."""
        result, slope = np.empty_like(self.values), of_outputs
        (layers, _), (of_layers, of_gauges) = self._parts(self.values), self._parts(result)
        for depth in reversed(range(len(layers))):
            np.matmul(activations[depth].T, slope, out=of_layers[depth][0])
            np.matmul(np.ones(len(slope), "f4"), slope, out=of_layers[depth][1])
            if depth:
                slope = slope @ layers[depth][0].T
                slope *= activations[depth] > 0
        is_of_gauge = np.zeros((self._gauges, len(gauge)), "f4")
        is_of_gauge[gauge, np.arange(len(gauge))] = 1
        np.matmul(is_of_gauge, slope, out=of_gauges)
        return result

    def train(
        self, x: Singles, gauge: Ints, urn: Ints, gradient: Gradient, regimen: Regimen, generator: np.random.Generator
    ) -> None:
        """Each step draws its rows from ``urn``. The learning rate falls to zero at the last step."""
        momentum, squares = np.zeros_like(self.values), np.zeros_like(self.values)
        for step in range(1, regimen.steps + 1):
            rows = urn[generator.integers(len(urn), size=regimen.batch)]
            activations = self.activations(x.take(rows, axis=0), gauge[rows])
            of_outputs = (gradient(activations[-1], rows) / regimen.batch).astype("f4")
            slopes = self.slopes(activations, gauge[rows], of_outputs)

            progress = step / (regimen.steps + 1)
            rate = regimen.learning_rate * min(progress / _WARM_UP, 1) * (1 - progress)
            momentum += 0.1 * (slopes - momentum)
            squares += 0.001 * (slopes * slopes - squares)
            self.values *= 1 - rate * regimen.decay
            self.values -= rate * (1 - 0.999**step) ** 0.5 / (1 - 0.9**step) * momentum / (np.sqrt(squares) + 1e-8)
            if step % 64 == 0:
                for array in (momentum, squares, self.values):
                    array[np.abs(array) < _NEGLIGIBLE] = 0
