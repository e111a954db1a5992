"""Archives, MATLAB and NetCDF files, and the formats that stay unread. All values are made up."""

import gzip
import io
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import hbench
from data.writing import NAN, check, read, save_xlsx
from hbench._data import limits

CSV = "date,Q\n2000-01-01,1.5\n2000-01-02,\n2000-01-03,4\n"
FLOW = np.array([1.5, NAN, 4])
DAYS = pd.date_range("2000-01-01", periods=3)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def read_bytes(content, **options):
    Path("flow.dat").write_bytes(content)
    return hbench.read("flow.dat", **options)


def test_the_one_table_of_an_archive_is_read():
    workbook = Path(save_xlsx({"Data": [line.split(",") for line in CSV.split()]})).read_bytes()
    for members in (
        {"export/": "", "export/flow.csv": CSV, "__MACOSX/export/._flow.csv": "x", "README.txt": "x", "a.pdf": "x"},
        {"flow.xlsx": workbook},
        {"inner.zip": zipped({"flow.csv.gz": gzip.compress(CSV.encode())})},
    ):
        check(read_bytes(zipped(members)), "2000", "D", FLOW)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), "archive of 2 files: a.csv, b.csv"),
        (zipped({"a.csv": CSV})[:-30], "cannot be opened"),
        (zipped({"a.csv": CSV}, zipfile.ZIP_BZIP2), "Unpack it"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d": CSV})})})}), "archives within archives"),
        (zipped({"mimetype": "", "content.xml": ""}), "OpenDocument"),
        (b'{"value": {"timeSeries": []}}', "is JSON"),
        (b"[1.5, 2.5, 3.5]", "is JSON"),
        (b'<?xml version="1.0"?><a/>', "is XML"),
        (b"%PDF-1.4", "is a PDF"),
        (b"MATLAB 5.0".ljust(126) + b"IM cut short", "cannot be opened as a MATLAB file"),
    ],
    ids=range(10),
)
def test_what_stays_unread_is_named(content, message):
    with pytest.raises(hbench.InputError, match=message):
        read_bytes(content)


DATENUMS = 730486.0 + np.arange(3)  # MATLAB's datenum(2000, 1, 1) is 730486


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"Q": FLOW, "area": 12.5, "name": "Brook"}, {"step": "daily"}),
        ({"Q": FLOW[:, None], "P": np.array([7, 8, 9.5])}, {"step": "daily", "target": "Q"}),
        ({"gauge": {"t": DATENUMS, "Q": FLOW}}, {}),
        ({"data": np.column_stack([DATENUMS, FLOW])}, {}),
        ({"dates": np.array(DAYS.strftime("%d-%b-%Y"), object), "Q": FLOW}, {}),
        ({"long": np.arange(50.0), "longer": np.arange(60.0), "Q": FLOW}, {"step": "daily", "target": "Q"}),
    ],
)
def test_matlab_variables_of_one_length_are_a_table(variables, options):
    savemat("flow.mat", variables, do_compression=True)
    check(hbench.read("flow.mat", **options), "2000", "D", FLOW)


def test_a_matlab_matrix_may_hold_the_parts_of_a_date():
    days = pd.date_range("1999-11-01", periods=200)
    values = np.random.default_rng(0).gamma(2, 3, 200)
    savemat("flow.mat", {"flow": np.column_stack([days.year, days.month, days.day, values]), "other": np.ones(30)})
    with pytest.raises(hbench.InputError, match=r"flow \(200 by 4\), other.*--sheet"):
        hbench.read("flow.mat")
    check(hbench.read("flow.mat", sheet="flow"), "1999-11-01", "D", values)


def test_a_matlab_file_of_version_7_3_is_read():
    h5py = pytest.importorskip("h5py")
    with h5py.File("flow.mat", "w", userblock_size=512) as file:
        file.create_dataset("Q", data=FLOW[None, :]).attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("name", data=np.array([[66, 67, 68]], "u2")).attrs["MATLAB_class"] = np.bytes_("char")
    with Path("flow.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    check(hbench.read("flow.mat", step="daily"), "2000", "D", FLOW)


@pytest.fixture
def xarray():
    pytest.importorskip("h5netcdf")
    return pytest.importorskip("xarray")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_is_read_with_its_fill_value_and_scale(xarray, engine):
    variables = {"Q": (("time", "cell"), FLOW[:, None]), "time_bnds": (("time", "two"), np.ones((3, 2))), "area": 5}
    packing = {"Q": {"dtype": "int16", "scale_factor": 0.5, "_FillValue": 77}}
    xarray.Dataset(variables, {"time": DAYS}).to_netcdf("flow.nc", engine=engine, encoding=packing)
    check(hbench.read("flow.nc"), "2000", "D", FLOW)


def test_one_station_of_a_netcdf_file_is_chosen_by_id_or_name(xarray):
    variables = {"Q": (("id", "time"), [FLOW * 2, FLOW]), "name": ("id", ["Upper", "Lower"])}
    xarray.Dataset(variables, {"time": DAYS, "id": [71, 72]}).to_netcdf("flow.nc", engine="h5netcdf")
    with pytest.raises(hbench.InputError, match=r"71, 72.*--where id=71"):
        hbench.read("flow.nc")
    for where in ("id=72", "name=lower"):
        check(hbench.read("flow.nc", where=where), "2000", "D", FLOW)


def test_netcdf_times_that_are_no_dates_are_refused(xarray):
    times = ("time", [0, 1, 2], {"units": "fortnights since 2000-01-01"})
    xarray.Dataset({"Q": ("time", FLOW)}, {"time": times}).to_netcdf("flow.nc", engine="scipy")
    with pytest.raises(hbench.InputError, match="fortnights since"):
        hbench.read("flow.nc")
    check(hbench.read("flow.nc", step="daily"), "2000", "D", FLOW)
    with pytest.raises(hbench.InputError, match="cannot be opened as NetCDF"):
        read_bytes(b"\x89HDF\r\n\x1a\n cut short")


def test_netcdf_without_its_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(hbench.InputError, match=r"\[netcdf\]"):
        read("CDF\x01")


@pytest.mark.parametrize(("limit", "noun"), [("MAX_BYTES", "bytes"), ("MAX_ROWS", "rows"), ("MAX_CELLS", "cells")])
def test_the_limits_hold_for_what_small_files_unpack_to(monkeypatch, xarray, limit, noun):
    zeros = np.zeros(60_000)
    Path("flow.zip").write_bytes(zipped({"flow.csv": "date,Q\n" + "2000-01-01,0\n" * len(zeros)}))
    savemat("flow.mat", {"Q": zeros}, do_compression=True)
    xarray.Dataset({"Q": ("n", zeros)}).to_netcdf("flow.nc", engine="h5netcdf", encoding={"Q": {"zlib": True}})
    monkeypatch.setattr(limits, limit, 50_000)
    for name in ("flow.zip", "flow.mat", "flow.nc"):
        assert Path(name).stat().st_size < 50_000
        with pytest.raises(hbench.InputError, match=f"more than 50,000 {noun}"):
            hbench.read(name, step="daily")
