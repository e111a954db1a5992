"""The PyTorch side of the models that read lags as a sequence. Importing it imports torch."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import nn

from hbench import InputError
from hbench.contracts import Floats, Ints

_ROWS_AT_ONCE = 2048


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Make torch repeatable, and leave its random state and its threads as they were."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


class Branches(nn.Module):
    """One branch per grid of columns, which sums it up in ``width`` numbers. Those and ``flat_columns`` feed a head."""

    def __init__(
        self, branches: Sequence[nn.Module], grids: list[Ints], flat_columns: Ints, width: int, dense: list[int]
    ) -> None:
        super().__init__()
        self.grids = [torch.tensor(grid) for grid in grids]
        self.flat_columns = torch.tensor(flat_columns)
        self.branches = nn.ModuleList(branches)
        self.head = nn.Sequential()
        inputs = width * len(grids) + len(flat_columns)
        for size in dense:
            self.head.extend([nn.Linear(inputs, size), nn.Softsign()])
            inputs = size
        self.head.append(nn.Linear(inputs, 1))

    def summary(self, branch: nn.Module, sequence: torch.Tensor) -> torch.Tensor:
        """From (rows, steps, channels) to (rows, width)."""
        return branch(sequence)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        padded = nn.functional.pad(x, (0, 1))  # column -1 of a grid reads this zero
        pairs = zip(self.branches, self.grids, strict=True)
        summaries = [self.summary(branch, padded[:, grid]) for branch, grid in pairs]
        return self.head(torch.cat([*summaries, x[:, self.flat_columns]], dim=1))[:, 0]


class Network(Branches):
    """Each branch is PyTorch's stack of recurrent layers, and its summary is the last state."""

    def __init__(
        self, cell: str, grids: list[Ints], flat_columns: Ints, layers: int, units: int, dense: list[int]
    ) -> None:
        stacks = [getattr(nn, cell)(grid.shape[1], units, layers, batch_first=True) for grid in grids]
        super().__init__(stacks, grids, flat_columns, units, dense)

    def summary(self, branch: nn.Module, sequence: torch.Tensor) -> torch.Tensor:
        return branch(sequence)[0][:, -1]


def predict(network: Branches, x: Floats) -> Floats:
    """Predict in float64, as the rounding of float32 varies with the number of rows enough to look like a leak."""
    return _outputs(copy.deepcopy(network).double(), torch.tensor(x, dtype=torch.float64)).numpy()


def _outputs(network: Branches, x: torch.Tensor) -> torch.Tensor:
    network.eval()  # no dropout
    with torch.no_grad():
        return torch.cat([network(rows) for rows in x.split(_ROWS_AT_ONCE)])


def train(
    network: Branches,
    rows: tuple[Floats, Floats],
    validation: tuple[Floats, Floats] | None,
    *,
    epochs: int,
    patience: int,
    batch_size: int,
    learning_rate: float,
) -> int:
    """Leave the network as it was after its best epoch, or its last without ``validation``, and return that epoch."""
    x, y = (torch.tensor(values, dtype=torch.float32) for values in rows)
    held_out = [torch.tensor(values, dtype=torch.float32) for values in validation or ()]
    optimizer = torch.optim.Adam(network.parameters(), lr=learning_rate, fused=True)
    best_error, best_epoch, best_weights = torch.inf, 0, None
    for epoch in range(1, epochs + 1):
        network.train()
        for batch in torch.randperm(len(x)).split(batch_size):
            optimizer.zero_grad()
            nn.functional.mse_loss(network(x[batch]), y[batch]).backward()
            nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)  # one flood can dominate a batch
            optimizer.step()
        if not held_out:
            continue
        error = float(nn.functional.mse_loss(_outputs(network, held_out[0]), held_out[1]))
        if error < best_error:
            best_error, best_epoch, best_weights = error, epoch, copy.deepcopy(network.state_dict())
        elif epoch - best_epoch >= patience:
            break
    if not held_out:
        return epochs
    if best_weights is None:
        raise InputError(f"The network's error is not finite at learning_rate={learning_rate:g}. Choose a lower one.")
    network.load_state_dict(best_weights)
    return best_epoch
