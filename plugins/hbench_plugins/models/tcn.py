"""The temporal convolutional network."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from annotated_types import Ge, Gt, Le, Lt

from hbench.contracts import Integer, Ints, Real, tunable
from hbench_plugins._extras import require_extra
from hbench_plugins.models._sequence import SequenceModel

if TYPE_CHECKING:
    from hbench_plugins.models._network import Branches


def _blocks_to_reach(steps: int, kernel_size: int) -> int:
    """The fewest blocks whose output at the newest step depends on all the steps."""
    blocks = 1
    while 1 + 2 * (kernel_size - 1) * (2**blocks - 1) < steps:
        blocks += 1
    return blocks


@tunable(
    units=Integer(8, 64, log=True),
    kernel_size=Integer(2, 5),
    dropout=Real(0, 0.3),
    learning_rate=Real(1e-3, 3e-2, log=True),
)
@dataclass
class TCN(SequenceModel):
    """A temporal convolutional network: residual blocks of dilated, causal convolutions (PyTorch).

    The network of Bai, Kolter and Koltun (2018). A convolution of size k and dilation d gives, at step s,
    `b + sum of w_i x(s - d i)` for i from 0 to k - 1, with zeros before the oldest lag. A block holds two of them, each
    with normalised weights, a ReLU and dropout. It adds its input to their result, and applies another ReLU. The
    dilation doubles from block to block, so n blocks reach `1 + 2 (k - 1) (2^n - 1)` steps.

    The lags are read as by `lstm`: a step for each lag that was selected, from the oldest to the newest, with one input
    per channel. The last block's output at the newest lag, and any columns that are no lags, feed a linear output.
    Scores of a PCA are no sequence, and pass through one dense layer instead. The training is also that of `lstm`: it
    stops early on the dev period, and the refit runs for the best number of epochs. It needs the extra `deep`.

    - `units`: the filters of each convolution.
    - `kernel_size`: the size k.
    - `blocks`: the number of blocks n. By default they are the fewest that reach all the lags. Fewer ignore the oldest.
    - `dropout`: the share of each convolution's outputs that is set to zero in training.
    - `epochs`: the most passes over the rows.
    - `patience`: stop after this many epochs without a lower dev error.
    - `batch_size`: rows per step.
    - `learning_rate`: Adam's step.
    - `seed`: draws the first weights, the batches and the dropout.
    """

    units: Annotated[int, Ge(1), Le(512)] = 24
    kernel_size: Annotated[int, Ge(2), Le(16)] = 3
    blocks: Annotated[int, Ge(1), Le(8)] | None = None
    dropout: Annotated[float, Ge(0), Lt(1)] = 0.0
    epochs: Annotated[int, Ge(1)] = 60
    patience: Annotated[int, Ge(1)] = 10
    batch_size: Annotated[int, Ge(1)] = 64
    learning_rate: Annotated[float, Gt(0), Le(1)] = 0.01
    seed: Annotated[int, Ge(0), Lt(2**32)] = 0

    def __post_init__(self) -> None:
        require_extra("deep", library="PyTorch", module="torch")

    def _build(self, grids: list[Ints], flat_columns: Ints) -> "Branches":
        from hbench_plugins.models._convolutions import Convolutions
        from hbench_plugins.models._network import Branches

        branches = []
        for steps, channels in (grid.shape for grid in grids):
            blocks = self.blocks or _blocks_to_reach(steps, self.kernel_size)
            branches.append(Convolutions(channels, self.units, self.kernel_size, blocks, self.dropout))
        return Branches(branches, grids, flat_columns, self.units, dense=[] if len(grids) == 1 else [self.units])
