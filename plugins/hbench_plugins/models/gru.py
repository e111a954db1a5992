"""Gated recurrent units."""

from hbench_plugins.models._recurrent import Recurrent


class GRU(Recurrent):
    """A recurrent network of gated recurrent units (PyTorch), the model of the dip paper.

    The gates z and r are logistic functions of the input and the last state h. The state becomes
    `h = z h + (1 - z) tanh(W x + b + r (U h + d))`.
    """

    cell = "GRU"
