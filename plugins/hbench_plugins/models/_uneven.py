"""A recurrent network whose layers differ in width. Importing it imports torch."""

from itertools import pairwise

import torch
from torch import nn

from hbench.contracts import Ints
from hbench_plugins.models._network import Network


class _Branch(nn.Module):
    """Recurrent layers in a row, called like PyTorch's own stack, which has one width for all its layers."""

    def __init__(self, cell: str, inputs: int, widths: list[int]) -> None:
        super().__init__()
        kind = getattr(nn, cell)
        self.layers = nn.ModuleList(kind(*sizes, batch_first=True) for sizes in pairwise([inputs, *widths]))

    def forward(self, sequence: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        for layer in self.layers:
            sequence, state = layer(sequence)
        return sequence, state


class UnevenNetwork(Network):
    def __init__(self, cell: str, grids: list[Ints], flat_columns: Ints, widths: list[int], dense: list[int]) -> None:
        super().__init__(cell, grids, flat_columns, 1, widths[-1], dense)
        self.branches = nn.ModuleList(_Branch(cell, grid.shape[1], widths) for grid in grids)
