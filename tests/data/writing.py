"""Writes small files for the reader, and compares what it makes of them."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

import hbench

NAN = np.nan


def read(text, encoding="utf-8", **options):
    Path("flow.txt").write_bytes(text.encode(encoding))
    return hbench.read("flow.txt", **options)


def check(frame, start, step, values):
    assert list(frame.index) == list(pd.date_range(start, periods=len(values), freq=step))
    np.testing.assert_array_equal(frame.iloc[:, 0], values)


def save_xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("flow.xlsx")
    return "flow.xlsx"
