"""Long short-term memory."""

from hbench_plugins.models._recurrent import Recurrent


class LSTM(Recurrent):
    """A recurrent network of long short-term memory cells (PyTorch).

    The gates i, f and o are logistic functions of the input and the last state h. The memory becomes
    `c = f c + i tanh(W x + U h + b)`, and the state `h = o tanh(c)`.
    """

    cell = "LSTM"
