"""The PyTorch side of the recurrent models. Importing it imports torch."""

import copy
from collections.abc import Iterator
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


class Network(nn.Module):
    """One recurrent branch per grid of columns. Their last states and the ``flat_columns`` columns feed the head."""

    def __init__(
        self, cell: str, grids: list[Ints], flat_columns: Ints, layers: int, units: int, dense: list[int]
    ) -> None:
        super().__init__()
        self.grids = [torch.tensor(grid) for grid in grids]
        self.flat_columns = torch.tensor(flat_columns)
        kind = getattr(nn, cell)
        self.branches = nn.ModuleList(kind(grid.shape[1], units, layers, batch_first=True) for grid in grids)
        self.head = nn.Sequential()
        width = units * len(grids) + len(flat_columns)
        for size in dense:
            self.head.extend([nn.Linear(width, size), nn.Softsign()])
            width = size
        self.head.append(nn.Linear(width, 1))

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        padded = nn.functional.pad(x, (0, 1))  # column -1 of a grid reads this zero
        states = [branch(padded[:, grid])[0][:, -1] for branch, grid in zip(self.branches, self.grids, strict=True)]
        return self.head(torch.cat([*states, x[:, self.flat_columns]], dim=1))[:, 0]


def predict(network: Network, x: Floats) -> Floats:
    """Predict in float64, as the rounding of float32 varies with the number of rows enough to look like a leak."""
    return _outputs(copy.deepcopy(network).double(), torch.tensor(x, dtype=torch.float64)).numpy()


def _outputs(network: Network, x: torch.Tensor) -> torch.Tensor:
    with torch.no_grad():
        return torch.cat([network(rows) for rows in x.split(_ROWS_AT_ONCE)])


def train(
    network: Network,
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
