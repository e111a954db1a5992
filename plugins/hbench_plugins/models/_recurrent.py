"""What the LSTM and the GRU share: everything but the cell."""

import inspect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

from annotated_types import Ge, Gt, Le, Lt

from hbench.contracts import Integer, Ints, Real, tunable
from hbench_plugins._extras import require_extra
from hbench_plugins.models._sequence import SequenceModel

if TYPE_CHECKING:
    from hbench_plugins.models._network import Branches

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
- `bidirectional`: each layer also reads the lags from the newest to the oldest, with as many units again (Schuster and
  Paliwal, 1997). That is the BiLSTM or the BiGRU. The last states of both readings feed the output. It is causal,
  since both stay within one sample's lags, which end at its origin.
- `epochs`: the most passes over the rows. The paper uses 20.
- `patience`: stop after this many epochs without a lower dev error.
- `batch_size`: rows per step. The paper uses 8, which is several times slower.
- `learning_rate`: Adam's step.
- `seed`: draws the first weights and the batches.
"""

Width = Annotated[int, Ge(5), Le(100)]


def _widths(layers: int, first: int, second: int | None, third: int | None) -> list[int]:
    return [first, second or first, third or first][:layers]


@tunable(layers=Integer(1, 3), units=Integer(5, 100), learning_rate=Real(1e-3, 3e-2, log=True))
@dataclass
class Recurrent(SequenceModel):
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
    bidirectional: bool = False

    def __init_subclass__(cls) -> None:
        cls.__doc__ = f"{inspect.cleandoc(cls.__doc__ or '')}\n{_SHARED_HELP}"

    def __post_init__(self) -> None:
        require_extra("deep", library="PyTorch", module="torch")

    def _build(self, grids: list[Ints], flat_columns: Ints) -> "Branches":
        from hbench_plugins.models import _bidirectional, _network, _uneven

        widths = _widths(self.layers, self.units, self.units_2, self.units_3)
        joining = _widths(self.dense_layers, self.dense_units, self.dense_units_2, self.dense_units_3)
        dense = [] if len(grids) == 1 else joining
        if self.bidirectional:
            branches = [_bidirectional.BothWays(self.cell, grid.shape[1], widths) for grid in grids]
            return _network.Branches(branches, grids, flat_columns, 2 * widths[-1], dense)
        if len(set(widths)) == 1:
            return _network.Network(self.cell, grids, flat_columns, self.layers, self.units, dense)
        return _uneven.UnevenNetwork(self.cell, grids, flat_columns, widths, dense)
