"""Tables that could be taken for something else are read right, or refused with advice that leads there."""

import calendar
import re

import numpy as np
import pandas as pd
import pytest

import hbench
from data.writing import check, read, save_xlsx

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
FLOWS = np.arange(730) * 7 % 101 + 0.25


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def yearbook(values, headings=MONTHS, delimiter=","):
    """The days of a year of 365 by its months."""
    value_on = dict(zip(((day.month, day.day) for day in pd.date_range("2001", periods=365)), values, strict=False))
    rows = [[day, *(value_on.get((month + 1, day), "") for month in range(len(headings)))] for day in range(1, 32)]
    return lines([["Day", *headings], *rows], delimiter)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_numbers_in_titles_do_not_choose_the_delimiter(delimiter):
    first, second = (yearbook(FLOWS[start:], delimiter=delimiter) for start in (0, 365))
    check(read(f"Station 555 year 1985\n{first}Table 2. Flow in 1986\n{second}"), "1985", "D", FLOWS)


def test_numbers_in_a_title_do_not_date_a_table_without_dates():
    text = "Station 555 flow from 1985\nrain,flow\n" + lines([0.5, flow] for flow in FLOWS[:30])
    check(read(text, step="daily", target="flow"), "2000", "D", FLOWS[:30])


@pytest.mark.parametrize(("headings", "days"), [(MONTHS[:10], 304), (ROMAN, 365), (list("JFMAMJJASOND"), 365)])
def test_a_yearbook_may_have_numerals_initials_or_part_of_a_year(headings, days):
    check(read(yearbook(FLOWS, headings), first="1985"), "1985", "D", FLOWS[:days])


@pytest.mark.parametrize("headings", [[*MONTHS[:11], "Dce"], ["Jna", *MONTHS[1:]]])
def test_a_misspelt_month_is_not_dropped(headings):
    with pytest.raises(hbench.InputError, match="column per month"):
        read(yearbook(FLOWS, headings), first="1985", step="daily")


def test_the_days_of_a_yearbook_may_have_a_decimal_point():
    check(read(re.sub(r"(?m)^(\d+),", r"\1.0,", yearbook(FLOWS)), first="1985"), "1985", "D", FLOWS[:365])


def test_gauges_with_roman_numbers_are_not_months():
    rows = [[row + 1, flow, flow * 2, flow * 3] for row, flow in enumerate(FLOWS[:50])]
    check(read(lines([["t", *ROMAN[:3]], *rows]), step="daily", target="II"), "2000", "D", FLOWS[:50] * 2)


@pytest.mark.parametrize("title", ["Records since 1965", "Gauge zero 3.5 m (Baltic 1977 datum)"])
def test_a_year_in_the_history_of_a_gauge_dates_nothing(title):
    with pytest.raises(hbench.InputError, match="--first"):
        read(f"{title}\n{yearbook(FLOWS)}")


@pytest.mark.parametrize(("title", "warns"), [("Rating of 1985", True), ("Year 1985", False)])
def test_a_number_that_is_not_called_a_year_dates_a_table_with_a_warning(caplog, title, warns):
    check(read(f"{title}\n{yearbook(FLOWS)}"), "1985", "D", FLOWS[:365])
    assert any(record.levelname == "WARNING" for record in caplog.records) == warns


def test_first_does_not_swap_titled_years():
    text = f"Year 1986\n{yearbook(FLOWS[365:])}Year 1985\n{yearbook(FLOWS)}"
    with pytest.raises(hbench.InputError, match="Leave out --first"):
        read(text, first="1985")
    check(read(text), "1985", "D", FLOWS)


def test_levels_without_their_metres_are_refused():
    days = pd.date_range("1985", periods=365)
    levels = [f"45.{day.day_of_year % 90:02}"[0 if day.day == 1 else 3 :] for day in days]
    with pytest.raises(hbench.InputError, match="whole metres"):
        read(yearbook(levels), first="1985")


def test_flows_that_lose_their_decimals_as_they_grow_are_read():
    flows = [flow / 10 + 0.015 if flow < 50 else int(flow) for flow in FLOWS[:365]]
    written = [round(flow, 2) for flow in flows]
    check(read(yearbook(written), first="1985"), "1985", "D", written)


@pytest.mark.parametrize("header", [[], [MONTHS], [range(1, 13)]])
def test_years_by_months_without_dates_are_read_row_by_row(header):
    text = lines([*header, *FLOWS[:60].reshape(5, 12)], " ")
    check(read(text, step="monthly", first="1960"), "1960", "MS", FLOWS[:60])


def test_one_month_of_each_year_is_an_annual_series():
    text = lines([MONTHS, *FLOWS[:60].reshape(5, 12)])
    with pytest.raises(hbench.InputError, match="--step annual with --target"):
        read(text, step="monthly", target="Jan")
    check(read(text, step="annual", target="Jan"), "2000", "YS", FLOWS[:60:12])


def test_a_year_of_months_starts_with_its_first_column():
    text = lines([MONTHS[9:] + MONTHS[:9], *FLOWS[:60].reshape(5, 12)])
    with pytest.raises(hbench.InputError, match="--first 1960-10"):
        read(text, step="monthly", first="1960")
    check(read(text, step="monthly", first="1960-10"), "1960-10", "MS", FLOWS[:60])


def test_36_numbered_columns_are_not_read_as_months():
    rows = [[1980 + row, *values] for row, values in enumerate(FLOWS[:180].reshape(5, 36))]
    with pytest.raises(hbench.InputError, match="ten-day"):
        read(lines([["Year", *range(1, 37)], *rows]))


def test_ten_day_values_without_a_header_are_named():
    with pytest.raises(hbench.InputError, match="ten-day"):
        read(lines([1985 + row // 36, row // 3 % 12 + 1, row % 3 + 1, FLOWS[row]] for row in range(72)))


def test_hours_from_q00_start_at_midnight():
    rows = [[f"2010-01-0{day + 1}", *values] for day, values in enumerate(FLOWS[:72].reshape(3, 24))]
    check(read(lines([["Date", *(f"Q{hour:02}" for hour in range(24))], *rows])), "2010", "h", FLOWS[:72])


@pytest.mark.parametrize("delimiter", ",; ")
def test_one_long_row_of_values_is_a_series(delimiter):
    flows = np.tile(FLOWS, 12)
    check(read(lines([flows], delimiter), step="daily"), "2000", "D", flows)


@pytest.mark.parametrize("digits", [7, 18])
def test_date_parts_may_have_exponents(digits):
    days = pd.date_range("1985", periods=400)
    rows = np.column_stack([days.year, days.month, days.day, FLOWS[:400]])
    check(read(lines(([f"{cell:.{digits}e}" for cell in row] for row in rows), " ")), "1985", "D", FLOWS[:400])


def test_hidroweb_in_a_workbook_is_offered_its_consisted_rows():
    rows = [["EstacaoCodigo", "NivelConsistencia", "Data", *(f"Vazao{day:02}" for day in range(1, 32))]]
    for month, start in ((7, 0), (8, 31)):
        flows = FLOWS[start : start + calendar.monthrange(1985, month)[1]]
        rows += [[100, level, f"1985-0{month}-01", *(flows * (3 - level))] for level in (1, 2)]
    path = save_xlsx({"vazoes": rows})
    with pytest.raises(hbench.InputError, match="--where NivelConsistencia=2"):
        hbench.read(path)
    check(hbench.read(path, where="NivelConsistencia=2"), "1985-07", "D", FLOWS[:62])
