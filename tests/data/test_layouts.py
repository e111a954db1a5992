"""Files laid out as agencies and people write them. All values are made up."""

import datetime
import gzip
import logging
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlwt

import hbench
from data.writing import NAN, check, read, save_xlsx

# Each holds 1.5, a missing value, 3.25 and 4 on the days from 30 December 1999. The second item is the column's name.
DAILY = {
    "grdc": (
        "# Title: GRDC STATION DATA FILE\n# Unit of measure:   m³/s\n# Table Header:\n#     YYYY-MM-DD - Date\n# DATA\n"
        "YYYY-MM-DD;hh:mm; Value\n1999-12-30;--:--;      1.500\n1999-12-31;--:--;   -999.000\n"
        "2000-01-01;--:--;      3.250\n2000-01-02;--:--;      4.000\n",
        "Value",
    ),
    "grdc-older": (
        "# DATA\nYYYY-MM-DD;hh:mm; Original; Calculated; Flag\n1999-12-30;--:--;  1.500;  1.500; -999\n"
        "1999-12-31;--:--; -999.000; -999.000; -999\n2000-01-01;--:--;  3.250; -999.000;  1\n"
        "2000-01-02;--:--;  4.000;  4.000; 900\n",
        "Original",
    ),
    "usgs": (
        '# a 12" pipe\nagency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n'
        "USGS\t01234567\t1999-12-30\t1.5\tA\nUSGS\t01234567\t1999-12-31\tIce\tP\n"
        "USGS\t01234567\t2000-01-01\t3.25\tA:e\nUSGS\t01234567\t2000-01-02\t4\tA\n",
        "1_00060_00003",
    ),
    "nrfa": (
        "file,timestamp,2015-01-04T12:00:00\nstation,id,1\ndataType,units,m3/s\ndata,first,1999-12-30\n"
        "data,last,2000-01-02\n1999-12-30,1.5\n1999-12-31,,M\n2000-01-01,3.25,E\n2000-01-02,4\n",
        "column 2",
    ),
    "hubeau": (
        "code_site;date_obs_elab;resultat_obs_elab;date_prod;code_statut;longitude\n"
        "A1;1999-12-30;1.5;2021-03-04T10:00:00Z;16;2.35\nA1;2000-01-01;3.25;2021-03-05T10:00:00Z;12;2.35\n"
        "A1;2000-01-02;4.0;2022-03-04T10:00:00Z;16;2.35\n",
        "resultat_obs_elab",
    ),
    "nve": (
        "#Tidsserie 1.2.3\nTidspunkt;Vannføring (m³/s);Korrigert;Kontrollert\n1999-12-30 11:00:00Z;1,5;0;1\n"
        "1999-12-31 11:00:00Z;;0;1\n2000-01-01 11:00:00Z;3,25;1;0\n2000-01-02 11:00:00Z;4;0;0\n",
        "Vannføring (m³/s)",
    ),
    "smhi": (
        "Stationsnamn;StationsId\nÄLV;12\n\nTidsperiod (fr.o.m);Höjd;Latitud\n1961-01-01 00:00:00;12.0;59.1\n\n"
        "Datum (svensk sommartid);Vattenföring;Kvalitet;;\n1999-12-30;1.5;G;;Tidsperiod = 1999-12-30\n"
        "2000-01-01;3.25;G;;Kvalitet:\n2000-01-02;4;Y\n",
        "Vattenföring",
    ),
    "bafu": (
        "Bundesamt\n\nStationsname;Stationsnummer;Parameter;Zeitstempel;Zeitpunkt_des_Auftretens;Wert;Freigabestatus\n"
        "Brücke;2001;Abfluss;1999-12-30 00:00:00;;1.5;Freigegeben, validierte Daten\n"
        "Brücke;2001;Abfluss;2000-01-01 00:00:00;;3.25;Freigegeben, validierte Daten\n"
        "Brücke;2001;Abfluss;2000-01-02 00:00:00;;4;Freigegeben, provisorische Daten\n",
        "Wert",
    ),
    "ehyd": (
        "Messstelle:   ;Brücke\nPegelnullpunkt:\n gültig seit:   ;Höhe:\n"
        "  01.01.1976   ;412,30\n  01.01.1990   ;412,41\n"
        "Einheit:   ;m³/s\nWerte:\n30.12.1999 00:00:00;   1,50\n31.12.1999 00:00:00;  Lücke\n"
        "01.01.2000 00:00:00;   3,25\n02.01.2000 00:00:00;   4,00\n",
        "column 2",
    ),
    "kisters": (
        "#Station Number,12\n#Timestamp,Value,Quality Code,Interpolation Type\n"
        "1999-12-30T00:00:00.000+10:00,1.5,10,603\n1999-12-31T00:00:00.000+10:00,,-1,603\n"
        "2000-01-01T00:00:00.000+10:00,3.25,90,603\n2000-01-02T00:00:00.000+10:00,4,10,603\n",
        "Value",
    ),
    "camels-us": (
        "01234567 1999 12 30     1.50 A\n01234567 1999 12 31  -999.00 M\n01234567 2000 01 01     3.25 A:e\n"
        "01234567 2000 01 02     4.00 A\n",
        "column 5",
    ),
    "camels-br": (
        "year month day streamflow_m3s qual_control_by_ana qual_flag\n1999 12 30 1.5 1 1\n1999 12 31 nan 0 0\n"
        "2000 1 1 3.25 1 2\n2000 1 2 4 1 1\n",
        "streamflow_m3s",
    ),
    "camels-cl": (
        '"gauge_id"\t"1001001"\n"1999-12-30"\t"1.5"\n"1999-12-31"\t" "\n"2000-01-01"\t"3.25"\n"2000-01-02"\t"4"\n',
        "1001001",
    ),
    "lamah": ("YYYY;MM;DD;qobs\n1999;12;30;1.5\n1999;12;31;-999\n2000;1;1;3.25\n2000;1;2;4\n", "qobs"),
    "day-month-year": ("Tag;Monat;Jahr;Q\n30;12;1999;1,5\n31;12;1999;-\n1;1;2000;3,25\n2;1;2000;4\n", "Q"),
    "short-year-column": ("yy mm dd Q\n99 12 30 1.5\n99 12 31 NA\n00 01 01 3.25\n00 01 02 4\n", "Q"),
    "day-of-year": ("Year,DOY,Q\n1999,364,1.5\n1999,365,\n2000,1,3.25\n2000,2,4\n", "Q"),
    "r-row-names": ('"date" "Q"\n"1" 1999-12-30 1.5\n"2" 1999-12-31 NA\n"3" 2000-01-01 3.25\n"4" 2000-01-02 4\n', "Q"),
    "pandas-index": (",date,Q\n0,1999-12-30,1.5\n1,1999-12-31,\n2,2000-01-01,3.25\n3,2000-01-02,4\n", "Q"),
    "comment-as-header": ("# date flow\n19991230 1.5\n19991231 -9999\n20000101 3.25\n20000102 4\n", "flow"),
    "month-names": ("Date Flow (cfs)\n30 Dec 1999 1.5\n1 Jan 2000 3.25\n2 Jan 2000 4\n", "Flow (cfs)"),
    "french-months": ("Date;Débit\n30 déc. 1999;1,5\n1er janvier 2000;3,25\n2 janv. 2000;4\n", "Débit"),
    "weekdays": ('Day,Q\n"Thursday, December 30, 1999",1.5\n"Sat, Jan 1, 2000",3.25\n02-Jan-2000,4\n', "Q"),
    "two-digit-years": ("date,Q\n12/30/99,1.5\n12/31/99,\n1/1/00,3.25\n1/2/00,4\n", "Q"),
    "serials": ("date,Q\n36524,1.5\n36525,#N/A\n36526,3.25\n36527,4\n", "Q"),
    "unix": ("time,Q\n946512000,1.5\n946684800,3.25\n946771200,4\n", "Q"),
    "end-of-day": ("date,Q\n1999-12-30 24:00,1.5\n2000-01-01 24:00,3.25\n2000-01-02 24:00,4\n", "Q"),
    "observer's-hours": ("date,time,H\n1999-12-30,07:10,1.5\n2000-01-01,08:30,3.25\n2000-01-02,06:55,4\n", "H"),
    "newest-first": ("Q,date\n4,2000-01-02\n3.25,2000-01-01\n#N/A,1999-12-31\n1.5,1999-12-30\n", "Q"),
    "pasted-together": (
        "date,Q\n1999-12-30,1.5\nTotal,1.5\n\ndate,Q\ngauge moved\n2000-01-01,3.25\n2000-01-01,3.25\n2000-01-02,4\n"
        "Mean,2.9\n,8.75\nPrinted 2020-05-06\n",
        "Q",
    ),
    "clock-first": (
        "Time,Discharge,\n00:00 30/12/1999,1.5,9\n00:00 01/01/2000,3.25,130\n00:00 02/01/2000,4,9\n",
        "Discharge",
    ),
    "month-and-day": ("Month,Day,Q\n1999-12,30,1.5\n2000-01,1,3.25\n2000-01,2,4\n", "Q"),
    "spaces-in-the-date": ("date,Q\n1999 12 30,1.5\n2000 01 01,3.25\n2000 01 02,4.0\n", "Q"),
    "spaces-and-decimal-commas": ("1999-12-30 1,5\n2000-01-01 3,25\n2000-01-02 4,0\n", "column 2"),
    "formats-and-footer": (
        "Date,Flow\ndd/mm/yyyy,Metres\n30/12/1999,1.5\n01/01/2000,3.25\n02/01/2000,4\nRows,3\n04/05/2020\n",
        "Flow",
    ),
    "tabs-below-a-title": (
        "Exported 2024-05-06\nFecha\tQ\tFlag\n1999-12-30\t1.5\tA\n1999-12-31\t\tA\n"
        "2000-01-01\t3.25\tA\n2000-01-02\t4\tA\n",
        "Q",
    ),
    "clocks-and-commas": ("30.12.1999 07:00 1,5\n01.01.2000 07:00 3,25\n02.01.2000 07:00 4,0\n", "column 3"),
    "title-but-no-header": ("River at Bridge\n77,19991230,1.5\n77,20000101,3.25\n77,20000102,4\n", "column 3"),
    "markdown": ("| date | Q |\n|---|---|\n| 1999-12-30 | 1.5 |\n| 2000-01-01 | 3.25 |\n| 2000-01-02 | 4 |\n", "Q"),
    "logger": (
        '"TOA5","site","CR1000"\n"TIMESTAMP","RECORD","Lvl"\n"TS","RN","m"\n"","","Avg"\n"1999-12-30 00:00:00",7,1.5\n'
        '"1999-12-31 00:00:00",8,"NAN"\n"2000-01-01 00:00:00",9,3.25\n"2000-01-02 00:00:00",10,4\n',
        "Lvl",
    ),
    "quotes-after-tabs": ('"date",\t"MEAN"\n1999-12-30,\t1.5\n2000-01-01,\t3.25\n2000-01-02,\t4\n', "MEAN"),
    "nve-vardat": (
        "#OPER x\n####\n19991230/1200 1.5\n19991231/1200 -9999\n20000101/1200 3.25\n20000102/1200 4\n",
        "column 2",
    ),
    "heading-on-two-lines": ('date,"Flow\n (m3/s)"\n1999-12-30,1.5\n2000-01-01,3.25\n2000-01-02,4\n', "Flow (m3/s)"),
}


@pytest.mark.parametrize("layout", DAILY)
def test_daily_layouts_give_the_same_record(layout):
    text, name = DAILY[layout]
    frame = read(text, "cp1252")
    check(frame, "1999-12-30", "D", [1.5, NAN, 3.25, 4])
    assert list(frame.columns) == [name]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk"])
def test_chinese_headings_and_dates_survive_their_encoding(encoding):
    frame = read("日期,流量\r2001年1月30日,1\r2001年1月31日,缺测\r2001年2月1日,３.５\r", encoding)
    check(frame, "2001-01-30", "D", [1, NAN, 3.5])
    assert list(frame.columns) == ["流量"]


@pytest.mark.parametrize(
    "spelling", ["%Y-%m", "%Y/%m", "%Y%m", "%m/%Y", "%m.%Y", "%Y.%m", "%b-%y", "%B %Y", "%Y,%b", "%d/%m/%Y", "%m/%d/%y"]
)
def test_months_are_read_in_any_spelling(spelling):
    months = pd.date_range("1998-11-01", periods=30, freq="MS")
    rows = "".join(f"{month:{spelling}},{index * index}.5\n" for index, month in enumerate(months))
    check(read(rows), "1998-11-01", "MS", np.arange(30) ** 2 + 0.5)


@pytest.mark.parametrize(
    ("labels", "start", "step"),
    [
        (["1999", "2000", "2001"], "1999-01-01", "YS"),
        (["1999-12-31", "2000-12-31", "2001-12-31"], "1999-01-01", "YS"),
        (["1999-10-01", "2000-10-01", "2001-10-01"], "1999-10-01", "YS-OCT"),
        (["1999/00", "2000/01", "2001/02"], "1999-01-01", "YS"),
        (["2000-01-31", "2000-02-29", "2000-03-31"], "2000-01-01", "MS"),
        (["2000-Q4", "2001-Q1", "2001-Q2"], "2000-10-01", "3MS"),
        (["2000-01-05", "2000-01-12", "2000-01-19"], "2000-01-05", "7D"),
        (["20000101 2200", "20000101 2300", "20000102 0000"], "2000-01-01 22:00", "h"),
        (["13.01.2000 22.00", "13.01.2000 22.30", "13.01.2000 23.00"], "2000-01-13 22:00", "30min"),
        (["2000010122", "2000010123", "2000010124"], "2000-01-01 22:00", "h"),
        (["1/13/2000 11:00 PM", "1/14/2000 12:00 AM", "1/14/2000 1:00 AM"], "2000-01-13 23:00", "h"),
        (["2000-01-01 00:59:58", "2000-01-01 02:00:03", "2000-01-01 03:01"], "2000-01-01 01:00", "h"),
        (["2000-01-01 00:30", "2000-01-01 01:30", "2000-01-01 02:30"], "2000-01-01 00:30", "h"),
        (["2020-10-25T02:00+02:00", "2020-10-25T02:00+01:00", "2020-10-25T03:00+01:00"], "2020-10-25 01:00", "h"),
        (["2020-03-28T00:00+01:00", "2020-03-29T00:00+01:00", "2020-03-30T00:00+02:00"], "2020-03-28", "D"),
        (["2020-03-28T00:00Z", "2020-03-29T00:00Z", "2020-03-29T23:00Z"], "2020-03-28", "D"),
    ],
)
def test_the_step_comes_from_the_times(labels, start, step):
    rows = "".join(f"{label},{value}\n" for label, value in zip(labels, [5, 3, 8], strict=True))
    check(read("time,Q\n" + rows), start, step, [5, 3, 8])


def test_a_column_of_zones_undoes_daylight_saving():
    rows = [("01:30", "EDT"), ("01:45", "EDT"), ("01:00", "EST"), ("01:15", "EST")]
    text = "site_no\tdatetime\ttz_cd\t1_00060\n" + "".join(
        f"01234567\t2020-11-01 {clock}\t{zone}\t{10 + index}\n" for index, (clock, zone) in enumerate(rows)
    )
    check(read(text), "2020-11-01 00:30", "15min", [10, 11, 12, 13])


def test_local_times_need_their_zone_when_the_clocks_go_back():
    text = "Datum Q\n" + "".join(f"25.10.2020 0{hour}:00 {index}.5\n" for index, hour in enumerate([1, 2, 2, 3]))
    with pytest.raises(hbench.InputError, match="--timezone"):
        read(text)
    check(read(text, timezone="Europe/Berlin"), "2020-10-25", "h", [0.5, 1.5, 2.5, 3.5])


@pytest.mark.parametrize(
    "spelling", ["%Y %m %d %H", "%d %m %Y %H", "%m %d %Y %H", "%Y %j %H", "%Y-%m-%d %H:%M", "%Y-%m-%d %H"]
)
def test_unnamed_parts_of_a_time_are_told_by_how_they_count(spelling):
    times = pd.date_range("1999-11-20", periods=400, freq="6h")
    values = np.random.default_rng(0).integers(1, 12, 400)
    rows = "".join(f"{time:{spelling}} {value}\n" for time, value in zip(times, values, strict=True))
    check(read(rows), "1999-11-20", "6h", values)


def test_two_digit_years_can_span_more_than_a_century():
    years = range(1905, 2020)
    text = "date,Q\n" + "".join(f"31.12.{year % 100:02},{year}.5\n" for year in years)
    check(read(text, century=1900), "1905", "YS", np.array(years) + 0.5)


MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
WATER_MONTHS = MONTHS[9:] + MONTHS[:9]


def by_month(first, labels, headings):
    rows = [f"{label},{','.join(str(12 * row + month) for month in range(12))},66" for row, label in enumerate(labels)]
    return "\n".join([f"{first},{','.join(map(str, headings))},Total", *rows, "Mean" + ",1" * 13])


@pytest.mark.parametrize(
    ("text", "options", "start"),
    [
        (by_month("Year", [1999, 2000], MONTHS), {}, "1999-01"),
        (by_month("Year", [1999, 2000], range(1, 13)), {}, "1999-01"),
        (by_month("年", [1999, 2000], [f"{month}月" for month in range(1, 13)]), {}, "1999-01"),
        (by_month("Year", ["1999/00", "2000/01"], WATER_MONTHS), {}, "1999-10"),
        (by_month("from,to", ["1999,2000", "2000,2001"], WATER_MONTHS), {}, "1999-10"),
        (by_month("WY", [1999, 2000], WATER_MONTHS), {"water_year": "start"}, "1999-10"),
        (by_month("WY", [1999, 2000], WATER_MONTHS), {"water_year": "end"}, "1998-10"),
    ],
)
def test_tables_of_year_by_month_unfold(text, options, start):
    check(read(text, **options), start, "MS", np.arange(24))


def test_a_table_with_a_column_per_year_unfolds():
    text = "Month,1999,2000,Mean\n" + "".join(f"{name},{i},{i + 12},{i + 6}\n" for i, name in enumerate(MONTHS))
    check(read(text), "1999-01", "MS", np.arange(24))


def test_numbered_weeks_are_iso_weeks():
    check(
        read("year,week,Q\n2020,52,5\n2020,53,3\n2021,1,8\n"),
        datetime.date.fromisocalendar(2020, 52, 1),
        "7D",
        [5, 3, 8],
    )


def test_a_gap_next_to_the_last_value_is_no_mistyped_date():
    values = [1, 2, 5, 3, 4, 2, 7, 1, 2, 3, 4, 5, *[NAN] * 9, 8]
    check(read(pd.Series(values, pd.date_range("2000", periods=22)).to_csv()), "2000", "D", values)


def test_water_years_without_both_years_are_not_guessed():
    long = "year,month,Q\n" + "".join(f"{2000 + i // 12},{(9 + i) % 12 + 1},{i}\n" for i in range(36))
    for text in (by_month("Year", [1999, 2000], WATER_MONTHS), long):
        with pytest.raises(hbench.InputError, match="--water-year"):
            read(text)
    check(read(long, water_year="end"), "1999-10", "MS", np.arange(36))


def test_months_that_count_from_november_are_not_taken_for_calendar_months():
    days = pd.date_range("2001-11-20", "2002-01-10")
    text = "".join(f"2002,{(day.month + 1) % 12 + 1},{day.day},{day.day}.5,{day.month}\n" for day in days)
    with pytest.raises(hbench.InputError, match="begin in month 11"):
        read(text)
    check(read(text, water_year="end"), "2001-11-20", "D", days.day + 0.5)


def test_tables_with_days_down_or_across_unfold():
    flow = pd.Series(np.arange(731) + 0.5, pd.date_range("1999-01-01", "2000-12-31"))
    long = pd.DataFrame({"Year": flow.index.year, "Month": flow.index.month, "Day": flow.index.day, "Q": flow})
    down = long.pivot(index=["Year", "Day"], columns="Month", values="Q").set_axis(MONTHS, axis=1)
    across = long.pivot(index=["Year", "Month"], columns="Day", values="Q").add_prefix("FLOW")
    for text in (down.to_csv(), across.to_csv(na_rep="-999"), down.reset_index().to_string(na_rep="", index=False)):
        check(read(text), "1999-01-01", "D", flow)


def test_a_blank_in_a_fixed_width_table_does_not_shift_the_cells_after_it():
    text = "date        mean flow  rain\n2000-01-01       11.5   2.0\n"
    text += "2000-01-02              3.0\n2000-01-03        9.5   0.0\n"
    frame = read(text, target="mean flow", covariates="rain")
    np.testing.assert_array_equal(frame, [[11.5, 2], [NAN, 3], [9.5, 0]])


@pytest.mark.parametrize(
    ("cells", "delimiter", "values"),
    [
        (['"1,234.5"', "987", '"12,000"'], ",", [1234.5, 987, 12000]),
        (['"1,234"', "987", '"12,000"'], ",", [1234, 987, 12000]),
        (['"1,5"', '"1,234"', "2"], ",", [1.5, 1.234, 2]),
        (["1.234,5", "987", "12.000"], ";", [1234.5, 987, 12000]),
        (["1\u00a0234,5", "1 000", "−2,5"], "\t", [1234.5, 1000, -2.5]),
        (["1'234.5", "+1e3", ".5"], ";", [1234.5, 1000, 0.5]),
        (["395,120", "395,125", "395,130"], ";", [395.12, 395.125, 395.13]),
        (["-98", "-99", "-101"], ",", [-98, -99, -101]),
        (["-0.5", "-99", "0"], ",", [-0.5, NAN, 0]),
    ],
)
def test_numbers_are_read_by_the_marks_of_their_whole_column(cells, delimiter, values):
    text = f"date{delimiter}H\n" + "".join(f"2000-01-0{day}{delimiter}{cell}\n" for day, cell in enumerate(cells, 1))
    check(read(text), "2000-01-01", "D", values)


def test_what_is_taken_as_missing_is_reported_and_a_likely_code_is_pointed_out(caplog):
    caplog.set_level(logging.INFO, "hbench")
    cells = ["1.5", "Ice", "Ice", "-9999", "-1", "2"]
    text = "date,Q\n" + "".join(f"2000-01-0{day},{cell}\n" for day, cell in enumerate(cells, 1))
    check(read(text), "2000-01-01", "D", [1.5, NAN, NAN, NAN, -1, 2])
    assert '"Ice" (2), "-9999" (1)' in caplog.text
    assert "--missing -1" in caplog.text
    check(read(text, missing=[-1]), "2000-01-01", "D", [1.5, NAN, NAN, NAN, NAN, 2])


def test_a_workbook_may_mix_stored_and_typed_cells_among_notes():
    rows = [
        ["River at Bridge"],
        [],
        [None, "Date", "Flow", None, "Unit"],
        [None, datetime.date(2000, 1, 13), 1.234, None, "m3/s"],
    ]
    rows += [[None, "2000-1-14", "2,5"], [None, "15.01.2000", "#DIV/0!"], [None, datetime.date(2000, 1, 16), 4]]
    path = save_xlsx({"Notes": [["Checked", datetime.date(2020, 1, 1), 2]], "Data": rows, "Empty": []})
    check(hbench.read(path), "2000-01-13", "D", [1.234, 2.5, NAN, 4])


def test_a_year_written_once_holds_for_the_months_below_it():
    rows = [[1999 + index // 12 if index % 12 == 0 else None, index % 12 + 1, index + 0.5] for index in range(36)]
    check(hbench.read(save_xlsx({"Data": [["Year", "Month", "Q"], *rows]})), "1999-01", "MS", np.arange(36) + 0.5)


def test_one_of_several_sheets_is_chosen_by_name_or_number():
    path = save_xlsx(
        {name: [[f"2000-01-0{day}", day * scale] for day in (1, 2, 3)] for name, scale in [("A", 2), ("B", 5)]}
    )
    with pytest.raises(hbench.InputError, match=r"A, B.*--sheet"):
        hbench.read(path)
    for sheet in ("b", 2):
        check(hbench.read(path, sheet=sheet), "2000-01-01", "D", [5, 10, 15])


def test_an_xls_workbook_gives_its_dates_and_clock_times():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row in range(3):
        sheet.write(row, 0, datetime.date(2000, 1, 1), xlwt.easyxf(num_format_str="DD.MM.YYYY"))
        sheet.write(row, 1, datetime.time(row), xlwt.easyxf(num_format_str="hh:mm"))
        sheet.write(row, 2, row + 0.5)
    book.save("flow.xls")
    check(hbench.read("flow.xls"), "2000-01-01", "h", [0.5, 1.5, 2.5])


def test_a_file_is_known_by_its_contents_and_not_its_name():
    frame = pd.DataFrame(
        {"Q": [1.5, -999.9, 3]}, pd.date_range("2000-01-01", periods=3, tz="Asia/Tokyo"), dtype="float32"
    )
    frame.to_parquet("indexed.dat")
    frame.reset_index().to_parquet("plain.parquet")
    Path("text.xls").write_text(frame.to_csv(sep="\t"), encoding="utf-8")
    Path("flow.csv.gz").write_bytes(gzip.compress(frame.to_csv().encode()))
    for path in ("indexed.dat", "plain.parquet", "text.xls", "flow.csv.gz"):
        check(hbench.read(path), "2000-01-01", "D", [1.5, NAN, 3])
