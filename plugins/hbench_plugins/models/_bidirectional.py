"""Recurrent layers that read a sequence both ways. Importing it imports torch."""

import torch
from torch import nn


class BothWays(nn.Module):
    """Bidirectional layers in a row, each of its own width. A layer reads both directions of the one before it."""

    def __init__(self, cell: str, inputs: int, widths: list[int]) -> None:
        super().__init__()
        self.layers = nn.ModuleList()
        for width in widths:
            self.layers.append(getattr(nn, cell)(inputs, width, batch_first=True, bidirectional=True))
            inputs = 2 * width

    def forward(self, sequence: torch.Tensor) -> torch.Tensor:
        for layer in self.layers:
            sequence, _ = layer(sequence)
        forwards, backwards = sequence.chunk(2, dim=2)  # each (rows, steps, width)
        # The backward reading ends at the oldest lag. At the newest, it has seen only that one.
        return torch.cat([forwards[:, -1], backwards[:, 0]], dim=1)
