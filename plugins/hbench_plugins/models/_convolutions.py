"""The layers of the temporal convolutional network. Importing it imports torch."""

import torch
from torch import nn
from torch.nn.utils.parametrizations import weight_norm


def _causal_layer(inputs: int, units: int, kernel_size: int, dilation: int, dropout: float) -> nn.Sequential:
    return nn.Sequential(
        nn.ZeroPad1d(((kernel_size - 1) * dilation, 0)),  # on the older side alone, so no step reads a newer one
        weight_norm(nn.Conv1d(inputs, units, kernel_size, dilation=dilation)),
        nn.ReLU(),
        nn.Dropout(dropout),
    )


class _Block(nn.Module):
    def __init__(self, inputs: int, units: int, kernel_size: int, dilation: int, dropout: float) -> None:
        super().__init__()
        self.first = _causal_layer(inputs, units, kernel_size, dilation, dropout)
        self.second = _causal_layer(units, units, kernel_size, dilation, dropout)
        self.shortcut = nn.Identity() if inputs == units else nn.Conv1d(inputs, units, 1)

    def forward(self, sequence: torch.Tensor) -> torch.Tensor:
        return torch.relu(self.shortcut(sequence) + self.second(self.first(sequence)))


class Convolutions(nn.Module):
    """Residual blocks whose dilations are 1, 2, 4 and so on. The result is their output at the newest step."""

    def __init__(self, inputs: int, units: int, kernel_size: int, blocks: int, dropout: float) -> None:
        super().__init__()
        self.blocks = nn.Sequential(
            *(_Block(units if level else inputs, units, kernel_size, 2**level, dropout) for level in range(blocks))
        )

    def forward(self, sequence: torch.Tensor) -> torch.Tensor:
        return self.blocks(sequence.transpose(1, 2))[:, :, -1]  # a convolution takes (rows, channels, steps)
