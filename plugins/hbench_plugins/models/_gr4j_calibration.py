"""The search for GR4J's parameters: a seeded screening, and least squares from its best points."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hbench import InputError
from hbench.contracts import Floats, Ints
from hbench_plugins.models._gr4j_weather import radiation


class Range(NamedTuple):
    lowest: float
    typical: float
    highest: float
    knee: float  # the search is linear below this size and logarithmic above it

    def stretched(self) -> Floats:
        return np.arcsinh(np.array(self[:3]) / self.knee)


# In the kernel's order, and then the latitude.
RANGES = {
    "x1": Range(10, 350, 3000, 1),
    "x2": Range(-30, 0, 10, 1),
    "x3": Range(2, 90, 1000, 1),
    "x4": Range(0.5, 1.7, 10, 0.1),
    "evaporation_factor": Range(0.3, 1, 2.5, 0.1),
    "melt_rate": Range(0.5, 3, 12, 0.1),
    "melt_point": Range(-4, 0, 6, 100),
    "snow_point": Range(-4, 1, 6, 100),
    "snow_spread": Range(0, 2, 8, 100),
    "snow_inertia": Range(0, 0.3, 0.95, 100),
    "latitude": Range(-60, 0, 60, 1000),
}
SNOW_PARAMETERS = ("melt_rate", "melt_point", "snow_point", "snow_spread", "snow_inertia")

_WARM_UP = 365
_FEWEST_FLOWS = 60
_SCREENED, _STARTS, _STEPS = 128, 5, 15
# Several parameters can make up for one another, so the search is drawn toward the typical values.
_PULL = 0.2  # the NSE that a parameter costs if it is off by its whole range; half as far costs a quarter
_AREA_PULL = 0.1  # the NSE that a scale costs if it is e times the area's own


def days_to_score(flow: Floats) -> Ints:
    """Those of train with a flow, after the warm-up."""
    scored = np.flatnonzero(np.isfinite(flow))
    scored = scored[scored >= min(_WARM_UP, len(flow) // 3)]
    way_out = "Give it a longer training period with --split, or use another model."
    if len(scored) < _FEWEST_FLOWS:
        raise InputError(f"gr4j needs {_FEWEST_FLOWS} flows in train, after a warm-up of up to a year. {way_out}")
    if np.ptp(flow[scored]) == 0:
        raise InputError(f"gr4j cannot be calibrated on a flow that never changes in train. {way_out}")
    return scored


def calibrate(
    weather: Floats, days: Ints, flow: Floats, fixed: Mapping[str, float], area_scale: float | None, seed: int
) -> dict[str, float]:
    """The parameters that `fixed` lacks, among them `scale`. `area_scale` is the flow that 1 mm a day gives."""
    free = [name for name in RANGES if name not in fixed]
    if not free and "scale" in fixed:
        return {}
    from scipy.optimize import least_squares

    from hbench_plugins.models._gr4j_kernel import run

    scored = days_to_score(flow)
    # The squared errors then sum to 1 - NSE. Single precision drops the last bits, which depend on the flow's unit.
    size = flow[scored].std() * np.sqrt(len(scored))
    observed = (flow[scored] / size).astype(np.float32).astype(float)

    lowest, typical, highest = np.reshape([RANGES[name].stretched() for name in free], (-1, 3)).T
    knees = np.array([RANGES[name].knee for name in free])
    centre = (typical - lowest) / (highest - lowest)
    sun = radiation(fixed.get("latitude", 0))

    def values_at(point: Floats) -> dict[str, float]:
        return dict(zip(free, (knees * np.sinh(lowest + point * (highest - lowest))).tolist(), strict=True))

    def simulated(point: Floats) -> tuple[Floats, float]:
        """The scored days' flows in mm, and the factor that brings them nearest to `observed`."""
        values = {**fixed, **values_at(point)}
        parameters = np.array([values[name] for name in RANGES], dtype=float)
        depth = run(parameters, weather, days, radiation(values["latitude"]) if "latitude" in free else sun)[0][scored]
        if "scale" in fixed:
            return depth, fixed["scale"] / size
        return depth, max((depth @ observed) / max(depth @ depth, 1e-300), 1e-12)

    def errors(point: Floats) -> Floats:
        depth, factor = simulated(point)
        off_area = np.log(factor * size / area_scale) if area_scale else 0.0
        return np.concatenate([factor * depth - observed, _PULL**0.5 * (point - centre), [_AREA_PULL**0.5 * off_area]])

    best = centre
    if free:
        points = np.random.default_rng(seed).triangular(0, centre, 1, (_SCREENED, len(free)))
        points[0] = centre
        starts = points[np.argsort([np.square(errors(point)).sum() for point in points])[:_STARTS]]
        fits = [least_squares(errors, start, bounds=(0, 1), ftol=1e-3, max_nfev=_STEPS) for start in starts]
        best = min(fits, key=lambda fit: fit.cost).x
    found = values_at(best)
    return found if "scale" in fixed else {**found, "scale": float(simulated(best)[1] * size)}
