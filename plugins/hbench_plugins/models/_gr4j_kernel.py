"""GR4J and its snow store, day by day. Depths are in mm. Nothing here reads a day beyond the one that it is at."""

import math

import numpy as np

from hbench.contracts import Floats, Ints
from hbench_plugins._compile import compiled, inner
from hbench_plugins.models._gr4j_weather import EVAPORATION, RAIN, SWING, TEMPERATURE

BANDS = 3  # of equal area, from the coldest to the warmest

# Places in the state. The two stores are shares of x1 and x3. The totals run from the first day, while
# MELT, EFFECTIVE and DIRECT are the latest day's. WARMTH is the smoothed temperature that melts the snow.
SOIL, ROUTING, TOTAL_RAIN, TOTAL_EVAPORATION, TOTAL_EXCHANGE, TOTAL_FLOW, MELT, EFFECTIVE, DIRECT, SNOW = range(10)
WARMTH = SNOW + BANDS
QUEUE = WARMTH + 1  # from here on, the effective rain of the latest days, newest first

# The share of a departure from the usual weather that lasts another day.
RAIN_MEMORY, TEMPERATURE_MEMORY = 0.2, 0.7

# What `forecast` tells of each origin: flows in mm a day, then values without a unit.
FLOWS, STATES = 8, 9


@inner
def _delivered(time: float) -> tuple[float, float]:
    """The share of a day's effective rain that each unit hydrograph has let through, after `time` times x4 days."""
    if time <= 1:
        return time**2.5, 0.5 * time**2.5
    return 1.0, 1 - 0.5 * max(2 - time, 0.0) ** 2.5


@inner
def _start(parameters: Floats) -> tuple[Floats, Floats]:
    """The state before the first day, and the ordinates of both unit hydrographs with their shares of 90% and 10%."""
    x4 = parameters[3]
    ordinates = np.empty((2, math.ceil(2 * x4)))
    for day in range(ordinates.shape[1]):
        before, after = _delivered(day / x4), _delivered((day + 1) / x4)
        ordinates[0, day], ordinates[1, day] = 0.9 * (after[0] - before[0]), 0.1 * (after[1] - before[1])
    state = np.zeros(QUEUE + ordinates.shape[1])
    state[SOIL], state[ROUTING] = 0.3, 0.5
    return state, ordinates


@inner
def _kept(fill: float) -> float:
    """The share of its water that a store keeps in a day."""
    return 1 / math.sqrt(math.sqrt(1 + (fill * fill) * (fill * fill)))


@inner
def _advance(
    state: Floats,
    parameters: Floats,
    ordinates: Floats,
    weather: Floats,
    days: Ints,
    sun: Floats,
    start: int,
    stop: int,
    flow: Floats,
) -> None:
    """Move the state through the steps from `start` up to `stop`, and write their flows."""
    x1, x2, x3 = parameters[0], parameters[1], parameters[2]
    evaporation_factor, melt_rate, melt_point = parameters[4], parameters[5], parameters[6]
    snow_point, spread, inertia = parameters[7], parameters[8], parameters[9]
    soil, routing = state[SOIL], state[ROUTING]
    per_x1, per_x3 = 1 / x1, 1 / x3
    for step in range(start, stop):
        rain, temperature, sunlight = weather[RAIN, step], weather[TEMPERATURE, step], sun[days[step]]
        demand = weather[EVAPORATION, step]
        if demand < 0:
            demand = sunlight * max(temperature + 5, 0.0) * 0.01
        demand *= evaporation_factor

        # Snow is the share of the day's range of temperature that lies below the snow point.
        per_range = 0.5 / max(weather[SWING, step], 0.5)
        state[WARMTH] = inertia * state[WARMTH] + (1 - inertia) * temperature
        rate = melt_rate * (0.5 + 0.5 * sunlight * (1 / 12))  # 12 mm is a day near an equinox at 40° of latitude
        snowfall, melt = 0.0, 0.0
        for band in range(BANDS):
            offset = spread * (2 * band / (BANDS - 1) - 1)
            fallen = rain * min(max(0.5 + (snow_point - temperature - offset) * per_range, 0.0), 1.0)
            pack = state[SNOW + band] + fallen
            melted = min(pack, rate * max(state[WARMTH] + offset - melt_point, 0.0))
            state[SNOW + band] = pack - melted
            snowfall += fallen * (1 / BANDS)
            melt += melted * (1 / BANDS)
        water = max(rain - snowfall, 0.0) + melt

        # The production store takes some of the net rain, or meets some of the net demand, and then leaks.
        surplus = water - demand
        pull = math.tanh(abs(surplus) * per_x1)
        if surplus > 0:
            gain = (1 - soil * soil) * pull / (1 + soil * pull)
            effective, evaporated = max(surplus - gain * x1, 0.0), demand
        else:
            gain = -soil * (2 - soil) * pull / (1 + (1 - soil) * pull)
            effective, evaporated = 0.0, water - gain * x1
        filled = soil + gain
        soil = filled * _kept(filled * (4 / 9))
        effective += (filled - soil) * x1

        routed, direct, entering = 0.0, 0.0, effective
        for age in range(ordinates.shape[1]):
            routed += ordinates[0, age] * entering
            direct += ordinates[1, age] * entering
            state[QUEUE + age], entering = entering, state[QUEUE + age]

        # Groundwater adds to both branches or takes from them, but no more than they hold.
        exchange = x2 * routing * routing * routing * math.sqrt(routing)
        to_store, to_direct = max(exchange, -routing * x3 - routed), max(exchange, -direct)
        filled = max(routing + (routed + exchange) * per_x3, 0.0)
        routing = filled * _kept(filled)
        flow[step] = (filled - routing) * x3 + direct + to_direct

        state[TOTAL_RAIN] += rain
        state[TOTAL_EVAPORATION] += evaporated
        state[TOTAL_EXCHANGE] += to_store + to_direct
        state[TOTAL_FLOW] += flow[step]
        state[MELT], state[EFFECTIVE], state[DIRECT] = melt, effective, direct + to_direct
    state[SOIL], state[ROUTING] = soil, routing


@compiled("Tuple((f8[::1], f8[::1]))(f8[::1], f8[:, ::1], i8[::1], f8[::1])")
def run(parameters: Floats, weather: Floats, days: Ints, sun: Floats) -> tuple[Floats, Floats]:
    """The flow on every day, and the state after the last."""
    state, ordinates = _start(parameters)
    flow = np.empty(len(days))
    _advance(state, parameters, ordinates, weather, days, sun, 0, len(days), flow)
    return flow, state


@inner
def _fill_that_gives(outflow: float) -> float:
    """How full the routing store is once it has given this outflow. Both are shares of x3."""
    if outflow <= 0:
        return 0.0
    before = (4 * outflow) ** 0.2 + outflow
    for _ in range(6):  # Newton's method, on a rising convex curve
        kept = _kept(before)
        before -= (before * (1 - kept) - outflow) / max(1 - kept**5, 1e-12)
    return before * _kept(before)


@inner
def _copy(state: Floats, to: Floats) -> None:
    for place in range(len(state)):  # far quicker to compile than a slice's assignment
        to[place] = state[place]


@inner
def _on_the_way(state: Floats, ordinates: Floats) -> float:
    """The effective rain that is still in the unit hydrographs."""
    water, left = 0.0, 1.0
    for age in range(ordinates.shape[1]):
        left -= ordinates[0, age] + ordinates[1, age]
        water += max(left, 0.0) * state[QUEUE + age]
    return water


@compiled(
    "Tuple((f8[::1], f8[:, ::1], f8[:, ::1]))(f8[::1], f8[:, ::1], f8[:, ::1], i8[::1], f8[::1], i8[::1], f8[::1], i8)"
)
def forecast(
    parameters: Floats,
    weather: Floats,
    expected: Floats,
    days: Ints,
    sun: Floats,
    origins: Ints,
    observed: Floats,
    lead: int,
) -> tuple[Floats, Floats, Floats]:
    """Run on `weather` up to each origin, and from there on `expected` plus the origin's fading departure from it.

    `observed` is the flow at each origin. The result is the `predicted`, `flows` and `states` of a `Simulation`.
    """
    state, ordinates = _start(parameters)
    predicted, flows, states = np.empty(len(origins)), np.empty((len(origins), FLOWS)), np.empty((len(origins), STATES))
    past, ahead, later = np.empty(len(days)), np.empty(len(days)), state.copy()
    coming, done = expected.copy(), 0
    for row, origin in enumerate(origins):
        _advance(state, parameters, ordinates, weather, days, sun, done, origin + 1, past)
        done, target = origin + 1, origin + lead
        wetter = weather[RAIN, origin] - expected[RAIN, origin]
        warmer = weather[TEMPERATURE, origin] - expected[TEMPERATURE, origin]
        for step in range(done, target + 1):
            wetter, warmer = wetter * RAIN_MEMORY, warmer * TEMPERATURE_MEMORY
            coming[RAIN, step] = max(expected[RAIN, step] + wetter, 0.0)
            coming[TEMPERATURE, step] = expected[TEMPERATURE, step] + warmer
        for back in range(3):
            flows[row, back] = past[max(origin - back, 0)]

        # One forecast starts from a routing store that would have given the observed flow.
        _copy(state, later)
        if math.isfinite(observed[row]):
            later[ROUTING] = _fill_that_gives((observed[row] - state[DIRECT]) / parameters[2])
        matched_fill = later[ROUTING]
        _advance(later, parameters, ordinates, coming, days, sun, done, target + 1, ahead)
        flows[row, 3] = ahead[target]

        # The other is the pure simulation.
        _copy(state, later)
        _advance(later, parameters, ordinates, coming, days, sun, done, target + 1, ahead)
        predicted[row] = ahead[target]
        flows[row, 4], flows[row, 5] = _on_the_way(state, ordinates), state[EFFECTIVE]
        flows[row, 6], flows[row, 7] = _on_the_way(later, ordinates), later[EFFECTIVE]

        pack, covered = 0.0, 0.0
        for band in range(BANDS):
            pack += state[SNOW + band] / BANDS
            covered += state[SNOW + band] / (state[SNOW + band] + 10) / BANDS
        states[row, 0], states[row, 1], states[row, 2] = state[SOIL], state[ROUTING], matched_fill
        states[row, 3], states[row, 4] = math.log1p(pack / 10) / 4, covered
        states[row, 5], states[row, 6] = math.log1p(state[MELT]) / 3, math.log1p(later[MELT]) / 3
        states[row, 7] = later[SOIL]
        # As if 500 mm had already fallen and 40% run off, so that the first weeks give no wild ratio.
        states[row, 8] = (state[TOTAL_FLOW] + 200) / (state[TOTAL_RAIN] + 500)
    return predicted, flows, states
