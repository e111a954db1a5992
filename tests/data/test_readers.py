"""Reader plugins: the built-in ones, and how hbench chooses among them. All values are made up."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hbench
from data.writing import NAN, check, read
from hbench._data import limits

ANA_HEADER = "EstacaoCodigo;NivelConsistencia;Data;Hora;MediaDiaria;Media;" + ";".join(
    f"Cota{day:02}{suffix}" for suffix in ("", "Status") for day in range(1, 32)
)


def ana_row(month, values, level=1, hour="", station=100):
    cells = [*values, *[""] * (31 - len(values)), *["1"] * 31]
    clock = f"01/01/1900 {hour}:00:00" if hour else ""
    return f"{station};{level};01/{month:02}/2001;{clock};{int(not hour)};{month},5;" + ";".join(cells) + ";"


def ana(*rows):
    return "\r\n".join(["Versão Web", "", ANA_HEADER, *rows])


def test_hidroweb_gives_daily_means_and_consisted_months_before_raw_ones():
    text = ana(
        ana_row(3, ["7", "8"], hour="07"),
        ana_row(3, ['"3,25"', "1.004,5"]),
        ana_row(2, [""] * 26 + ["1,500", ""], level=2),
        ana_row(2, ["9"] * 28),
    )
    check(read(text, "cp1252"), "2001-02-27", "D", [1.5, NAN, 3.25, 1004.5])


def test_hidroweb_without_means_gives_its_readings():
    text = ana(ana_row(3, ["1", "3"], hour="06"), ana_row(3, ["2", "4"], hour="18"))
    check(read(text), "2001-03-01 06:00", "12h", [1, 2, 3, 4])


def test_hidroweb_stations_are_not_mixed():
    text = ana(ana_row(3, ["1", "3"]), ana_row(3, ["2", "4"], station=200, level=2))
    with pytest.raises(hbench.InputError, match="--where EstacaoCodigo=100"):
        read(text)
    check(read(text, where="EstacaoCodigo=100"), "2001-03-01", "D", [1, 3])


def test_a_hidroweb_row_without_its_station_is_not_lost():
    check(read(ana(ana_row(2, [""] * 27 + ["1"], station=""), ana_row(3, ["2", "3"]))), "2001-02-28", "D", [1, 2, 3])


def test_a_column_that_the_plugin_leaves_out_can_still_be_named(caplog):
    text = ana(*(ana_row(month, ["5"] * 28) for month in range(1, 13)))
    check(read(text, target="Media", date_order="dmy"), "2001", "MS", np.arange(1, 13) + 0.5)
    assert "hidroweb lacks a column" in caplog.text


IMGW_ROWS = [
    ("02", "30", "120", "1.500", "12"),
    ("02", "31", "9999", "99999.999", "12"),
    ("03", "01", "99", "99.9", "1"),
]


@pytest.mark.parametrize(
    ("line", "encoding"),
    [
        ('" 100000001","ŁĄKA","Rzeka (1)","2002","{0}","{1}",{2},{3},99.9,"{4}"', "cp1250"),
        ("100000001;ŁĄKA;Rzeka (1);2002;{0};{1};{3};{2};99.9;{4}", "utf-8-sig"),
        ('"100000001,ŁĄKA,Rzeka (1),""2002"",""{0}"",""{1}"",{2},{3},,""{4}"""', "cp1250"),
    ],
)
def test_imgw_months_count_from_november(line, encoding):
    text = "".join(line.format(*row) + "\r\n" for row in IMGW_ROWS)
    frame = read(text, encoding, where="name=Łąka", target="flow", covariates="level")
    check(frame, "2001-12-30", "D", [1.5, NAN, 99.9])
    np.testing.assert_array_equal(frame["level (cm)"], [120, NAN, 99])


def test_imgw_monthly_files_give_their_means():
    text = "".join(
        f"100000001,A,B,2002,{month},{statistic},100,{10 * month + statistic}.5,99.9,{(month + 9) % 12 + 1}\n"
        for month in (1, 2, 3)
        for statistic in (1, 2, 3)
    )
    check(read(text, target="flow"), "2001-11", "MS", [12.5, 22.5, 32.5])


MLIT_TOP = "日流量年表検索結果\r\n観測所名,見本\r\n観測所記号,100\r\n#\r\n"


def test_mlit_days_take_their_year_from_the_line_above_and_skip_the_monthly_mean():
    header = "".join(f",{day}日," for day in range(1, 32))
    december = "12月" + ",-9999.99,-" * 29 + ",  1.50, ,  0.00,$,  7.77, "
    text = f"{MLIT_TOP}{header}\r\n2009年\r\n{december}\r\n{MLIT_TOP}{header}\r\n2010年\r\n1月,  3.25,*,  4.00, \r\n"
    check(read(text, "cp932"), "2009-12-30", "D", [1.5, NAN, 3.25, 4])


def test_mlit_hour_24_ends_its_day():
    header = "".join(f",{hour}時," for hour in range(1, 25))
    rows = [f"2010/01/0{day + 1}" + "".join(f",{24 * day + hour}, " for hour in range(24)) for day in range(2)]
    check(read("\r\n".join([MLIT_TOP + header, *rows]), "cp932"), "2010-01-01 01:00", "h", np.arange(48))


def test_mopex_fields_may_touch_and_keep_their_numbers():
    days = pd.date_range("1950-09-08", "1951-01-12")
    flows = np.arange(len(days)) + 0.25
    text = "".join(
        f"{day.year}{day.month:2}{day.day:2}" + "".join(f"{value:10.4f}" for value in (0.5, 2, flow, 12, -3)) + "\n"
        for day, flow in zip(days, flows, strict=True)
    )
    with pytest.raises(hbench.InputError, match=r"--target 'Q \(mm\)'"):
        read(text)
    for target in ("Q", 6):
        check(read(text, target=target), "1950-09-08", "D", flows)
    with pytest.raises(hbench.InputError, match="line 128 is faulty"):
        read(text + "1951 113    0.5\n", target="Q")


def test_each_zrxp_block_has_its_own_code_and_layout():
    text = (
        "## comment\n#SANR1|*|CNAMEW|*|RINVAL-777|*|\n20010101 -777\n20010102 -5\n20010103 3\n"
        "#SANR2;*;CNAMEW;*;\n#RINVAL9999.0;*;LAYOUT(timestamp,status,value,remark);*;\n"
        '200101010000 200 1,5\n200101020000 255 9999 "no power"\n200101030000 200 4\n'
    )
    with pytest.raises(hbench.InputError, match="--where station=1"):
        read(text)
    check(read(text, where="station=1"), "2001-01-02", "D", [-5, 3])
    check(read(text, where="station=2"), "2001-01-01", "D", [1.5, NAN, 4])


def test_a_faulty_value_from_a_plugin_is_named_by_its_time():
    with pytest.raises(hbench.InputError, match=r'at 2001-01-02 00:00:00: "1O.4"'):
        read("#SANR1|*|\n20010101 1\n20010102 1O.4\n20010103 3\n")


@pytest.mark.parametrize(("limit", "noun"), [("MAX_ROWS", "rows"), ("MAX_CELLS", "cells")])
def test_the_limits_hold_for_a_plugins_file(monkeypatch, limit, noun):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(hbench.InputError, match=f"more than 100 {noun}"):
        read(ana(*(ana_row(month, ["5"] * 28) for month in range(1, 13))))


class Doubling:
    def __init__(self, times: float = 2):
        self.times = times

    def recognises(self, file):
        return file.name == "flow.txt"

    def read(self, file):
        return pd.DataFrame({"Q": [self.times, 2 * self.times], "when": pd.date_range("1990", periods=2)})


CSV = "date,Q\n2000-01-01,1\n2000-01-02,2\n"


def test_a_plugin_goes_before_the_general_reader_unless_the_user_chooses(register, caplog):
    caplog.set_level(logging.INFO, "hbench")
    register(reader={"doubling": Doubling})
    check(read(CSV), "1990", "D", [2, 4])
    assert "read in the layout doubling" in caplog.text
    check(read(CSV, reader="doubling:times=5"), "1990", "D", [5, 10])
    check(read(CSV, reader="general"), "2000", "D", [1, 2])


def test_two_plugins_that_recognise_a_file_are_not_chosen_between(register):
    register(reader={"one": Doubling, "other": Doubling})
    with pytest.raises(hbench.InputError, match="--reader local/one or --reader local/other"):
        read(CSV)
    check(read(CSV, reader="local/other"), "1990", "D", [2, 4])


def test_a_plugin_that_fails_is_named_and_can_be_passed_by(register, caplog):
    register(reader={"blind": type("Blind", (Doubling,), {"recognises": lambda self, file: 1 / 0})})
    check(read(CSV), "2000", "D", [1, 2])
    assert "The reader blind" in caplog.text
    register(reader={"clumsy": type("Clumsy", (Doubling,), {"read": lambda self, file: {}["Q"]})})
    with pytest.raises(hbench.InputError, match=r"layout clumsy: KeyError.*--reader general"):
        hbench.read(Path("flow.txt"))


@pytest.mark.parametrize(("key", "first", "second"), [("TSPATH", "/Q/Mean", "/Q/Max"), ("CUNIT", "cm", "m3/s")])
def test_zrxp_does_not_join_two_series_of_one_station(key, first, second):
    text = "".join(
        f"#SANR7|*|{key}{name}|*|\n" + "".join(f"{year}010{day}000000 {day * size}\n" for day in range(1, 5))
        for name, year, size in ((first, 2001, 10), (second, 2002, 2))
    )
    with pytest.raises(hbench.InputError, match=f"--where parameter={first}"):
        read(text)
    check(read(text, where=f"parameter={second}"), "2002", "D", [2, 4, 6, 8])


def test_imgw_without_its_last_column_still_counts_from_november(caplog):
    text = "".join(f"100000001,MOST,Rzeka (1),2002,01,0{day},120,{day}.500,99.9\n" for day in (1, 2, 3, 4))
    check(read(text, target="8"), "2001-11", "D", [1.5, 2.5, 3.5, 4.5])
    assert "--reader general" in caplog.text


def test_mopex_may_have_a_header():
    rows = "".join(f"1961 3{day:2}{0.5:10.4f}{1.2:10.4f}{day:10.4f}{8:10.4f}{1:10.4f}\n" for day in (9, 10, 11))
    check(read(f"date P PET Q Tmax Tmin\n{rows}", target="Q"), "1961-03-09", "D", [9, 10, 11])
