"""The dual problem of support vector regression, solved by sequential minimal optimisation on a dense kernel matrix.

The choice of pairs and the stopping rule are libsvm's. This is several times as fast for up to some 1,500 rows,
because there is one variable per row instead of two, and every loop over the rows is vectorised.
"""

import numpy as np

from hbench.contracts import Floats
from hbench_plugins._compile import compiled, inner

TOLERANCE = 1e-3  # scikit-learn's default
MOST_ROWS = 4096  # a row's number fits in 12 bits


@inner
def _argmax(scores: Floats) -> int:
    """Compares bit patterns that end in the row's number, as only a maximum of integers is vectorised."""
    bits = scores.view(np.int64)
    best = np.iinfo(np.int64).min
    for row in range(len(bits)):
        ordered = bits[row] ^ ((bits[row] >> 63) & np.iinfo(np.int64).max)  # negative numbers sort backwards
        best = max(best, (ordered & -MOST_ROWS) | row)
    return best & (MOST_ROWS - 1)


@compiled("Tuple((f8[::1], f8, b1))(f8[:, ::1], f8[::1], f8, f8, i8)")
def solve(kernel: Floats, y: Floats, bound: float, epsilon: float, max_iter: int) -> tuple[Floats, float, bool]:
    """The weight of each row, the intercept, and whether the solver converged. The kernel's diagonal is 1.

    Minimises ``w K w / 2 - y w + epsilon |w|₁``, where the weights add up to 0 and none exceeds ``bound`` in size.
    """
    rows = len(y)
    weights, residual = np.zeros(rows), y.copy()
    # A row's gain from a larger weight is residual - rise, and from a smaller one fall - residual; -inf at a bound.
    rise, fall = np.full(rows, epsilon), np.full(rows, -epsilon)
    up, down = np.empty(rows), np.empty(rows)
    for iteration in range(max_iter + 1):
        for row in range(rows):
            up[row], down[row] = residual[row] - rise[row], fall[row] - residual[row]
        i = _argmax(up)
        highest, lowest = up[i], -down[_argmax(down)]
        if highest - lowest < TOLERANCE or iteration == max_iter:
            break
        near_i = kernel[i]
        for row in range(rows):
            gain = max(highest + down[row], 0.0)
            up[row] = gain * gain / max(1 - near_i[row], 1e-12)
        j = _argmax(up)
        # The slope changes where a weight crosses zero, so a step ends there at the latest.
        top, bottom = (0.0 if weights[i] < 0 else bound), (0.0 if weights[j] > 0 else -bound)
        room_i, room_j = top - weights[i], weights[j] - bottom
        step = min((highest + down[j]) / (2 * max(1 - near_i[j], 1e-12)), room_i, room_j)
        weights[i] = top if step == room_i else weights[i] + step
        weights[j] = bottom if step == room_j else weights[j] - step
        for row in (i, j):
            rise[row] = np.inf if weights[row] >= bound else epsilon if weights[row] >= 0 else -epsilon
            fall[row] = -np.inf if weights[row] <= -bound else epsilon if weights[row] > 0 else -epsilon
        near_j = kernel[j]
        for row in range(rows):
            residual[row] -= step * (near_i[row] - near_j[row])
    free = rise == fall
    intercept = (residual - rise)[free].mean() if free.any() else (highest + lowest) / 2
    return weights, intercept, highest - lowest < TOLERANCE
