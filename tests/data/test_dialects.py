"""A series written in a random dialect is read back as it was."""

import contextlib
import csv
import io
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hbench

# Spellings of a time, with | between columns.
DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%Y", "%d/%m/%y", "%Y|%m|%d"]
SPELLINGS = {
    "h": [f"{day}{clock}" for day in DAYS[:5] for clock in (" %H:%M", "|%H:%M:%S")]
    + ["%Y-%m-%dT%H:%MZ", "%Y|%m|%d|%H"],
    "D": [*DAYS, "%d|%m|%Y", "%Y-%m-%d 09:00"],
    "7D": DAYS[:8],
    "MS": [*DAYS[:8], "%Y-%m", "%Y%m", "%b-%Y", "%Y|%m"],
    "YS": ["%Y", "%Y-%m-%d"],
}
HEADINGS = {"%Y": "Year", "%m": "Month", "%d": "Day", "%H": "Hour", "%H:%M:%S": "Time"}
MANY = settings(max_examples=200, suppress_health_check=[HealthCheck.function_scoped_fixture])


@st.composite
def files(draw):
    def one_of(*choices):
        return draw(st.sampled_from(choices))

    step = one_of(*SPELLINGS)
    random = np.random.default_rng(draw(st.integers(0, 999)))
    count = 400 if step == "h" else draw(st.integers(40, 90))
    times = pd.date_range(one_of("1999-12-20", "1968-02-10", "2011-06-01"), periods=count, freq=step)
    values = (random.gamma(1, one_of(2, 3000), count) - one_of(0, 1)).round(2)
    values[1:-1][random.random(count - 2) < one_of(0, 0.15)] = np.nan

    delimiter, spelling = one_of(",", ";", "\t", "|", " "), one_of(*SPELLINGS[step])
    marks = str.maketrans(one_of({",": ""}, {}, {".": ",", ",": ""}, {".": ",", ",": "."}, {",": "'"}))
    absent = one_of("NA", "NaN", "-999", "-9999", "Ice", *[""] * (delimiter != " "))
    before, after = one_of([], ["04AB001"], ["1234567"]), one_of([], ["A"])
    rows = [
        [
            *before,
            *f"{time:{spelling}}".split("|"),
            absent if np.isnan(value) else f"{value:,.2f}".translate(marks),
            *after,
        ]
        for time, value in zip(times, values, strict=True)
    ]
    if one_of(False, True):
        rows.reverse()
    header = ["ID"] * len(before) + [HEADINGS.get(part, "Date") for part in spelling.split("|")] + ["Débit"]
    header += ["Flag"] * len(after)
    units = ["m³/s" if name == "Débit" else "-" for name in header]
    buffer = io.StringIO()
    buffer.write(one_of("", "# made up, for a test; 2 lines\n#\n", "River at Bridge\nExported 2024-05-06\n\n"))
    writer = csv.writer(
        buffer, delimiter=delimiter, lineterminator="\n", quoting=one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    )
    writer.writerows(one_of([], [header], [header, units]) + rows)
    buffer.write(one_of("", "\n\n", "\nProvisional data, subject to revision\n"))
    text = buffer.getvalue().replace("\n", one_of("\n", "\r\n", "\r"))
    return text.encode(one_of("utf-8", "utf-8-sig", "utf-16", "cp1252")), times, values


@MANY
@given(files())
def test_a_series_survives_any_dialect(written):
    data, times, values = written
    Path("flow.txt").write_bytes(data)
    frame = hbench.read("flow.txt")
    assert list(frame.index) == list(times)
    np.testing.assert_array_equal(frame.iloc[:, 0], values)


@MANY
@given(files(), st.integers(0, 999))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(written, seed):
    random = np.random.default_rng(seed)
    data = bytearray(written[0][: random.choice([30, 80, 200, 10**6])])
    for position in random.integers(0, len(data), random.choice([1, 3, 30])):
        data[position] = random.choice(list(b'0123456789,;.-/:" \n#eT\xe4'))
    Path("flow.txt").write_bytes(data)
    with contextlib.suppress(hbench.InputError):
        frame = hbench.read("flow.txt")
        assert frame.index.is_monotonic_increasing
        assert np.isfinite(frame.iloc[[0, -1], 0]).all()
