"""Finding a column of a model's input."""

import numpy as np

from hbench import InputError
from hbench.contracts import Floats, Layout


def at_origin(x: Floats, layout: Layout | None) -> Floats:
    """The target's own value at each row's origin. Without a layout, that is taken to be the first column."""
    rows = np.asarray(x, dtype=float)
    if layout is None:
        return rows[:, 0].copy()
    columns = np.flatnonzero((layout.channel == layout.own) & (layout.lag == 1))
    if not columns.size:
        raise InputError(
            "This model needs lag 1 of its own target, which is not among its predictors. "
            "Use the framework sum or the decomposer none."
        )
    return rows[:, columns[0]].copy()
