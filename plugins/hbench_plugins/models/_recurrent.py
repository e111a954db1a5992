"""What the LSTM and the GRU share: everything but the cell."""

import inspect
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Annotated, ClassVar, Self

import numpy as np
from annotated_types import Ge, Gt, Le, Lt

from hbench import InputError
from hbench.contracts import Floats, Integer, Ints, Layout, Real, tunable
from hbench_plugins.models._numerics import Standard

_SHARED_HELP = """
The lags are read as a sequence from the oldest to the newest, with one input per channel. A lag that only some
channels have is given the mean in the others. The last state and any columns that are no lags feed a linear output.
Under the framework `dip` each component has a recurrent branch of its own, and dense softsign layers join the
branches. Scores of a PCA are no sequence, and pass through the dense layers alone.

Adam minimises the squared error, as in the dip paper, with predictors and target standardised on the fitted rows and
the gradient's norm clipped at 1. Training stops early on the dev period, and the refit runs for the best number of
epochs. The cells are PyTorch's, with tanh where the paper has softsign. It needs the extra `deep`.

- `layers`, `units`: the depth and the width of each recurrent branch.
- `units_2`, `units_3`: the width of the second and the third layer, where it is not `units`.
- `dense_layers`, `dense_units`, `dense_units_2`, `dense_units_3`: the same for the layers that join branches.
- `epochs`: the most passes over the rows. The paper uses 20.
- `patience`: stop after this many epochs without a lower dev error.
- `batch_size`: rows per step. The paper uses 8, which is several times slower.
- `learning_rate`: Adam's step.
- `seed`: draws the first weights and the batches.
"""

Width = Annotated[int, Ge(5), Le(100)]


def _widths(layers: int, first: int, second: int | None, third: int | None) -> list[int]:
    return [first, second or first, third or first][:layers]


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


@tunable(layers=Integer(1, 3), units=Integer(5, 100), learning_rate=Real(1e-3, 3e-2, log=True))
@dataclass
class Recurrent:
    cell: ClassVar[str]  # the name of a class in torch.nn
    recurrent: ClassVar[bool] = True

    layers: Annotated[int, Ge(1), Le(3)] = 1
    units: Width = 24
    dense_layers: Annotated[int, Ge(1), Le(3)] = 1
    dense_units: Width = 32
    epochs: Annotated[int, Ge(1)] = 60
    patience: Annotated[int, Ge(1)] = 10
    batch_size: Annotated[int, Ge(1)] = 64
    learning_rate: Annotated[float, Gt(0), Le(1)] = 0.01
    seed: Annotated[int, Ge(0), Lt(2**32)] = 0
    units_2: Width | None = None
    units_3: Width | None = None
    dense_units_2: Width | None = None
    dense_units_3: Width | None = None

    def __init_subclass__(cls) -> None:
        cls.__doc__ = f"{inspect.cleandoc(cls.__doc__ or '')}\n{_SHARED_HELP}"

    def __post_init__(self) -> None:
        if find_spec("torch") is None:
            raise InputError(
                f"The model {self.cell.lower()} needs PyTorch, which is not installed. "
                'Install the extra: run pip install ".[deep]" in the checkout of hbench.'
            )

    def fit(
        self, x: Floats, y: Floats, layout: Layout | None = None, validation: tuple[Floats, Floats] | None = None
    ) -> Self:
        from hbench_plugins.models import _network, _uneven

        if layout is None:  # the columns are then lags 1, 2, ... of one channel
            grids, flat_columns = [np.arange(x.shape[1] - 1, -1, -1).reshape(-1, 1).copy()], np.arange(0)
        else:
            grids, flat_columns = arrange(layout.channel, layout.lag, layout.branch), np.flatnonzero(layout.channel < 0)
        widths = _widths(self.layers, self.units, self.units_2, self.units_3)
        joining = _widths(self.dense_layers, self.dense_units, self.dense_units_2, self.dense_units_3)
        dense = [] if len(grids) == 1 else joining
        self._inputs, self._target = Standard.of(x), Standard.of(y)
        with _network.seeded(self.seed):
            if len(set(widths)) == 1:
                self.network_ = _network.Network(self.cell, grids, flat_columns, self.layers, self.units, dense)
            else:
                self.network_ = _uneven.UnevenNetwork(self.cell, grids, flat_columns, widths, dense)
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
