"""Where a record with gaps is cut, and how it is altered after the cut."""

from dataclasses import dataclass

import numpy as np

from hbench._pipeline.alteration import alter
from hbench._pipeline.task import hold
from hbench.contracts import Floats, Ints


@dataclass(frozen=True, order=True)
class Cut:
    """The last position that stays as it is, and whether the later values are lowered rather than raised."""

    position: int
    lowered: bool = False


def _lower(values: Floats, cut: int) -> Floats:
    """Move the values after the cut below the minimum, but never a record without negative values below zero."""
    least = values.min()
    if least < 0:
        return -alter(-values, cut)
    lowered = values.copy()
    later = lowered[cut + 1 :]
    later[:] = (least or later) * np.random.default_rng(cut).uniform(0.25, 0.75, len(later))
    return lowered


def altered(values: Floats, cut: Cut, grace: int) -> Floats:
    """The columns, altered after the cut; covariates only ``grace`` steps later. Gaps stay where they are."""
    change = _lower if cut.lowered else alter
    columns = [change(hold(column)[0], cut.position + (grace if row else 0)) for row, column in enumerate(values)]
    return np.where(np.isnan(values), np.nan, columns)


def _deepest_in_a_gap(values: Floats, origins: Ints) -> list[Cut]:
    """The origin that has waited longest for an observation, if any has. Interpolation looks ahead only there."""
    ages = np.array([hold(column)[1][origins] for column in values])
    waited = np.where(ages < values.shape[1], ages, 0).max(axis=0)
    return [Cut(int(origins[np.argmax(waited)]))] if waited.any() else []


def choose_cuts(values: Floats, origins: Ints, number: int) -> list[Cut]:
    """The ``number`` most telling origins, and one more inside a gap."""
    # One step of look-ahead shows only where the next value is there to be altered.
    missing = np.isnan(values)
    clear = ~(missing[:, origins] | missing[:, origins + 1])
    usable = next((origins[mask] for mask in (clear.all(axis=0), clear[0]) if mask.any()), origins)
    last = len(usable) - 1
    wanted = [
        Cut(int(usable[last // 2])),
        Cut(int(origins[0])),  # training must have ended here
        Cut(int(usable[last])),
        Cut(int(usable[min(last // 2 + 1, last)])),  # a decimated wavelet may look ahead at every second origin only
        Cut(int(usable[3 * last // 4]), lowered=True),  # raising values never moves a minimum that lies earlier
    ]
    # At random, since evenly spaced cuts could keep in step with a pipeline that works in blocks.
    others = np.random.default_rng(0).permutation(np.setdiff1d(usable, [cut.position for cut in wanted]))
    wanted += [Cut(int(origin), lowered=turn % 3 == 2) for turn, origin in enumerate(others[:number])]
    return list(dict.fromkeys([*list(dict.fromkeys(wanted))[:number], *_deepest_in_a_gap(values, origins)]))
