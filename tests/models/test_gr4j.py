"""GR4J's water and snow, its calibration, and what a forecast may know."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hbench import InputError
from hbench.contracts import History
from hbench_plugins.models import _gr4j_kernel as kernel
from hbench_plugins.models import _gr4j_weather as weathers
from hbench_plugins.models._gr4j_calibration import RANGES
from hbench_plugins.models.gr4j import GR4J

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DAYS = 1500
TRUE = {"x1": 250.0, "x2": -1.0, "x3": 60.0, "x4": 2.2, "scale": 7.0, "evaporation_factor": 1.0, "latitude": 48.0}
TRUE |= {"melt_rate": 3.5, "melt_point": 0.0, "snow_point": 1.0, "snow_spread": 2.0, "snow_inertia": 0.2}
EVERY_ORIGIN = np.arange(DAYS - 1)


def record(**covariates):
    days = len(next(iter(covariates.values())))
    times = np.datetime64("2001-01-01", "s") + np.arange(days) * 86400
    return History(times, np.full(days, np.nan), {name: np.array(each, float) for name, each in covariates.items()})


def weather(seed=0, summer=1):
    rng = np.random.default_rng(seed)
    mean = 8 - summer * 11 * np.cos(2 * np.pi * (np.arange(DAYS) - 20) / 365.25) + rng.normal(0, 3, DAYS)
    return record(rain=rng.gamma(0.7, 10, DAYS) * (rng.random(DAYS) < 0.4), tmin=mean - 4, tmax=mean + 4)


def calibrated(history, **given):
    return GR4J(**given, **GR4J(**given).learn(history))


def simulated(model, history):
    """The flow on every day but the last."""
    return model.simulate(history, np.arange(len(history.times) - 1), 1, True).flows[:, 0]


def table(simulation):
    return np.column_stack([simulation.predicted, simulation.flows, simulation.states])


@pytest.fixture(scope="module")
def river():
    """A record whose flow is the model's own, with 5% of noise."""
    flow = np.append(simulated(calibrated(weather(), **TRUE), weather()), np.nan)
    return replace(weather(), target=flow * np.random.default_rng(1).lognormal(0, 0.05, DAYS))


@pytest.fixture(scope="module")
def model(river):
    return calibrated(river)


def nse(model, history, river):
    observed = river.target[365:-1]
    return 1 - np.mean((simulated(model, history)[365:] - observed) ** 2) / observed.var()


@pytest.mark.parametrize("x", [(350, 0, 90, 1.7), (40, -12, 8, 0.5), (1800, 4, 400, 9.3), (200, -2, 30, 2)])
def test_without_snow_the_flow_is_that_of_hydrogr(x):
    hydrogr = pytest.importorskip("hydrogr")
    rain, demand = weather().covariates["rain"], np.random.default_rng(2).uniform(0, 5, DAYS)
    history = record(rain=rain, pet=demand)
    frame = pd.DataFrame({"precipitation": rain, "evapotranspiration": demand}, pd.date_range("2001", periods=DAYS))
    expected = hydrogr.ModelGr4j(dict(zip(("X1", "X2", "X3", "X4"), map(float, x), strict=True))).run(frame)["flow"]
    given = TRUE | dict(zip(("x1", "x2", "x3", "x4"), x, strict=True)) | {"scale": 1}
    np.testing.assert_allclose(simulated(calibrated(history, **given), history), expected[:-1], rtol=1e-6, atol=1e-9)


@given(values=st.tuples(*(st.floats(each.lowest, each.highest) for each in RANGES.values())), seed=st.integers(0, 99))
def test_rain_and_exchange_equal_flow_evaporation_and_the_change_in_storage(values, seed):
    rng = np.random.default_rng(seed)
    rain = np.append(rng.gamma(0.3, 20, 400), np.zeros(20))
    forcing = np.array([rain, rng.normal(2, 9, 420), rng.uniform(0, 8, 420), np.full(420, -1.0)])
    flow, state = kernel.run(np.array(values), forcing, np.arange(420) % 366, weathers.radiation(values[-1]))
    x1, _, x3, x4 = values[:4]
    age = np.minimum(np.arange(1, len(state) - kernel.QUEUE + 1) / x4, 2)
    passed = 0.9 * np.minimum(age, 1) ** 2.5 + 0.1 * np.where(age < 1, age**2.5 / 2, 1 - (2 - age) ** 2.5 / 2)
    stored = (state[kernel.SOIL] - 0.3) * x1 + (state[kernel.ROUTING] - 0.5) * x3
    stored += state[kernel.SNOW : kernel.SNOW + kernel.BANDS].mean() + state[kernel.QUEUE :] @ (1 - passed)
    gone = flow.sum() + state[kernel.TOTAL_EVAPORATION]
    assert rain.sum() + state[kernel.TOTAL_EXCHANGE] == pytest.approx(gone + stored, abs=1e-7)
    assert flow.min() >= 0
    assert 0 <= state[kernel.SOIL] <= 1 and 0 <= state[kernel.ROUTING] <= 1


def test_snow_is_the_share_of_the_days_range_below_the_snow_point_and_melts_by_degree_days():
    history = record(rain=[40, 0, 0], tmin=[-6, 1, 1], tmax=[2, 3, 3])
    snow = {"snow_point": 0, "snow_spread": 0, "snow_inertia": 0, "melt_rate": 3, "latitude": 0}
    states = calibrated(history, **TRUE | snow).simulate(history, np.arange(2), 1, True).states
    melt = 2 * 3 * (0.5 + 0.5 * weathers.radiation(0)[1] / 12)
    np.testing.assert_allclose(10 * np.expm1(4 * states[:, 3]), [30, 30 - melt], rtol=1e-3)


def test_radiation_matches_the_worked_example_of_fao_56():
    assert 2.45 * weathers.radiation(-20)[245] == pytest.approx(32.2, abs=0.1)  # 3 September at 20° S, in MJ/m²


def test_calibration_recovers_a_known_river_and_is_repeatable(river, model):
    assert nse(model, river, river) > 0.98
    assert (model.x4, model.scale) == pytest.approx((TRUE["x4"], TRUE["scale"]), rel=0.15)
    assert calibrated(river) == model


def test_calibration_ignores_missing_flows(river):
    gaps = replace(river, target=np.where(np.arange(DAYS) // 50 % 3, river.target, np.nan))
    assert nse(calibrated(gaps), river, river) > 0.97


@pytest.mark.parametrize("factor", [35.3147, 1e-6])
def test_the_result_is_the_same_in_every_unit_of_flow(river, model, factor):
    other = replace(river, target=river.target * factor)
    expected, found = (
        model.simulate(river, EVERY_ORIGIN, 1, False),
        calibrated(other).simulate(other, EVERY_ORIGIN, 1, False),
    )
    np.testing.assert_allclose(found.flows / factor, expected.flows, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(found.states, expected.states, rtol=1e-6)


def test_a_known_area_draws_the_scale_toward_its_own(river, model):
    assert calibrated(replace(river, mm_per_unit=1 / 14)).scale > 1.1 * model.scale


def test_a_parameter_that_is_set_stays_fixed_and_the_others_make_up_for_it(river, model):
    learned = GR4J(x1=600).learn(river)
    assert "x1" not in learned
    assert nse(GR4J(x1=600, **learned), river, river) > nse(replace(model, x1=600), river, river)


def test_with_every_parameter_set_no_flow_is_needed():
    assert set(GR4J(**TRUE).learn(weather())) == {"climate", "rain_unit", "temperature_unit"}


@pytest.mark.parametrize("summer", [1, -1], ids=["north", "south"])
def test_the_hemisphere_is_told_from_the_temperature(summer):
    history, given = weather(summer=summer), TRUE | {"latitude": None}
    assert 35 < summer * GR4J(**given).learn(history)["latitude"] < 55
    assert GR4J(**given).learn(replace(history, latitude=12.5))["latitude"] == 12.5


@pytest.mark.parametrize("latitude", [45, -45])
def test_from_rain_alone_the_season_of_evaporation_is_calibrated(latitude):
    history = record(rain=weather().covariates["rain"])
    flow = simulated(calibrated(history, **TRUE | {"latitude": latitude}), history)
    assert calibrated(replace(history, target=np.append(flow, np.nan))).latitude == pytest.approx(latitude, abs=20)


@pytest.mark.parametrize("concurrent", [False, True])
@pytest.mark.parametrize("lead", [1, 4])
def test_an_origin_knows_no_later_value_and_no_other_origin(river, model, lead, concurrent):
    gaps = {name: np.where(np.arange(DAYS) % 7 < 2, np.nan, values) for name, values in river.covariates.items()}
    history = replace(river, covariates=gaps)
    whole = table(model.simulate(history, np.arange(DAYS - lead), lead, concurrent))
    assert np.isfinite(whole).all()
    for origin in (0, 1, 400, 700, 701, DAYS - lead - 1):
        steps, last = np.arange(DAYS), origin + lead * concurrent
        covariates = {name: np.where(steps > last, 30.0, values) for name, values in gaps.items()}
        altered = History(river.times, np.where(steps > origin, 1e3, river.target), covariates)
        np.testing.assert_array_equal(
            table(model.simulate(altered, np.array([origin]), lead, concurrent))[0], whole[origin]
        )


def test_the_concurrent_forecast_is_the_simulation_at_the_target_and_reads_no_flow(river, model):
    flow, found = simulated(model, river), model.simulate(weather(), np.arange(2, 1400), 3, True)
    np.testing.assert_array_equal(found.predicted, flow[5:1403])
    np.testing.assert_array_equal(found.flows[:, :3], np.column_stack([flow[2:1400], flow[1:1399], flow[:1398]]))


def test_the_matched_forecast_follows_the_observed_flow(river, model):
    def forecasts(factor):
        flow = np.append(factor * simulated(model, river), np.nan)
        found = model.simulate(replace(river, target=flow), EVERY_ORIGIN, 1, False)
        return found.flows[:, 3], found.predicted

    np.testing.assert_allclose(*forecasts(1), rtol=1e-9)
    np.testing.assert_array_equal(*forecasts(np.nan))
    assert np.greater(*forecasts(2)).all() and np.less(*forecasts(0)).all()


def test_a_code_for_missing_weather_counts_as_a_gap(river, model):
    def with_holes(code):
        holes = {name: np.where(np.arange(DAYS) % 9, values, code) for name, values in river.covariates.items()}
        return simulated(model, replace(river, covariates=holes))

    np.testing.assert_array_equal(with_holes(-999), with_holes(np.nan))


def test_misuse_is_refused_with_the_way_out(river, model):
    with pytest.raises(InputError, match="longer training period"):
        GR4J().learn(weather())
    with pytest.raises(InputError, match="not calibrated"):
        GR4J().simulate(river, EVERY_ORIGIN, 1, False)
    for origins in ([DAYS - 1], [-1], [5, 3]):
        with pytest.raises(InputError, match="ascending origins"):
            model.simulate(river, np.array(origins), 1, False)
    with pytest.raises(ValueError, match="Leave it out"):
        GR4J(climate="wet")


def test_building_and_describing_import_no_compiler():
    program = (
        "import sys, numpy as np; from hbench.contracts import History; from hbench_plugins.models.gr4j import GR4J;"
        "GR4J().describe(History(np.arange(99).astype('M8[D]'), np.arange(99.), {'rain': np.arange(99.) % 9}));"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
