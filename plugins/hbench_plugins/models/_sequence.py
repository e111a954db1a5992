"""What the networks that read lags as a sequence share: the arrangement of the lags, the training and the forecast."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Self

import numpy as np

from hbench.contracts import Floats, Ints, Layout
from hbench_plugins.models._numerics import Standard

if TYPE_CHECKING:
    from hbench_plugins.models._network import Branches


def arrange(channel: Ints, lag: Ints, branch: Ints) -> list[Ints]:
    """Per branch, a grid (steps, channels) of column numbers, with the oldest lag first and -1 where there is none."""
    grids = []
    for number in np.unique(branch[channel >= 0]):
        columns = np.flatnonzero((branch == number) & (channel >= 0))
        steps = np.unique(-lag[columns], return_inverse=True)[1]
        inputs = np.unique(channel[columns], return_inverse=True)[1]
        grid = np.full((steps.max() + 1, inputs.max() + 1), -1)
        grid[steps, inputs] = columns
        grids.append(grid)
    return grids


class SequenceModel(ABC):
    """A subclass is a dataclass with these fields among its own, and builds the network."""

    epochs: int
    patience: int
    batch_size: int
    learning_rate: float
    seed: int

    @abstractmethod
    def _build(self, grids: list[Ints], flat_columns: Ints) -> "Branches":
        """An untrained network for some grids of lags, and for the columns that are no lags."""

    def fit(
        self, x: Floats, y: Floats, layout: Layout | None = None, validation: tuple[Floats, Floats] | None = None
    ) -> Self:
        from hbench_plugins.models import _network

        if layout is None:  # the columns are then lags 1, 2, ... of one channel
            grids, flat_columns = [np.arange(x.shape[1] - 1, -1, -1).reshape(-1, 1).copy()], np.arange(0)
        else:
            grids, flat_columns = arrange(layout.channel, layout.lag, layout.branch), np.flatnonzero(layout.channel < 0)
        self._inputs, self._target = Standard.of(x), Standard.of(y)
        with _network.seeded(self.seed):
            self.network_ = self._build(grids, flat_columns)
            epochs = _network.train(
                self.network_,
                self._standardise(x, y),
                self._standardise(*validation) if validation is not None and len(validation[1]) else None,
                epochs=self.epochs,
                patience=self.patience,
                batch_size=self.batch_size,
                learning_rate=self.learning_rate,
            )
        self.learned_ = {"epochs": epochs}
        return self

    def predict(self, x: Floats) -> Floats:
        from hbench_plugins.models import _network

        with _network.seeded(self.seed):
            return self._target.undo(_network.predict(self.network_, self._inputs.apply(x)))

    def _standardise(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        return self._inputs.apply(x), self._target.apply(y)
