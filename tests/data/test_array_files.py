"""MATLAB and NetCDF files in which the values and their dates are stored apart, or folded."""

import numpy as np
import pytest
from scipy.io import savemat

import hbench
from data.writing import check

FLOWS = np.arange(48) * 7 % 101 + 0.25
DATENUMS = 730_486.0 + np.arange(48)  # from 2000-01-01


def read_mat(variables, version="5", **options):
    savemat("flow.mat", variables, format=version)
    return hbench.read("flow.mat", **options)


def test_a_year_and_twelve_values_are_months_with_the_step_that_is_offered():
    variables = {"runoff": np.column_stack([np.arange(1960, 1964), FLOWS.reshape(4, 12)])}
    variables["runoff"] = np.vstack([variables["runoff"] + np.eye(13)[0] * 4 * block for block in range(4)])
    with pytest.raises(hbench.InputError, match="--step monthly"):
        read_mat(variables)
    check(read_mat(variables, step="monthly"), "1960", "MS", np.tile(FLOWS, 4))


def test_a_chosen_matrix_keeps_its_dates():
    variables = {"t": DATENUMS + 366, "Q": np.column_stack([FLOWS, FLOWS * 2]), "parameters": np.arange(30.0)}
    check(read_mat(variables, sheet="Q", target="2"), "2001", "D", FLOWS * 2)


def test_a_cell_array_gives_a_column_per_cell():
    cells = np.empty((1, 2), object)
    cells[0, 0], cells[0, 1] = FLOWS, FLOWS * 2
    check(read_mat({"Q": cells}, step="daily", target="Q.2"), "2000", "D", FLOWS * 2)


def test_each_element_of_a_structure_array_has_its_own_dates():
    gauges = np.array([(FLOWS, DATENUMS), (FLOWS * 2, DATENUMS + 366)], [("Q", object), ("t", object)])
    check(read_mat({"st": gauges}, target="st.2.Q"), "2001", "D", FLOWS * 2)


def test_a_structure_array_may_have_an_element_per_day():
    days = np.array(list(zip(DATENUMS, FLOWS, strict=True)), [("t", object), ("Q", object)])
    check(read_mat({"days": days}), "2000", "D", FLOWS)


def test_matlab_version_4_is_read():
    check(read_mat({"t": DATENUMS, "Q": FLOWS}, version="4"), "2000", "D", FLOWS)


def test_netcdf_by_year_and_month_at_a_rounded_longitude():
    xarray = pytest.importorskip("xarray")
    values = FLOWS.reshape(4, 12).T[:, :, None] * [1, 2]
    axes = {"year": np.arange(1960, 1964), "month": np.arange(1, 13), "lon": [7.149999999999983, 7.249999999999977]}
    xarray.Dataset({"Q": (("month", "year", "lon"), values)}, axes).to_netcdf("flow.nc", engine="scipy")
    check(hbench.read("flow.nc", where="lon=7.25"), "1960", "MS", FLOWS * 2)
