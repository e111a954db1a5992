"""Rows to standard output, as a table, JSON or CSV."""

import csv
import io
import json
import math
import re
import shutil
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import click

from hbench._text import spreadsheet_safe

Row = Mapping[str, Any]


def _format_option(*formats: str, default: str = "table") -> Any:
    choice = click.Choice(["table", "json", "csv", *formats])
    return click.option(
        "--format", "output_format", type=choice, default=default, show_default=True, help="How to print the result."
    )


format_option = _format_option()
series_format_option = _format_option(default="csv")
board_format_option = _format_option("markdown", "latex")


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _cell(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(_cell(each) for each in value)
    text = f"{value:.6g}" if isinstance(value, float) else "" if value is None else str(value)
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


def _table(lines: list[list[str]]) -> str:
    """Aligned columns. The last one wraps at the terminal's edge."""
    widths = [max(len(line[column]) for line in lines) + 2 for column in range(len(lines[0]) - 1)]
    room = max(shutil.get_terminal_size().columns - sum(widths), 30)
    out = []
    for line in lines:
        start = "".join(cell.ljust(width) for cell, width in zip(line, widths, strict=False))
        wrapped = textwrap.wrap(line[-1], room, break_long_words=False, break_on_hyphens=False)
        out.append((start + ("\n" + " " * len(start)).join(wrapped)).rstrip())
    return "\n".join(out)


def _csv(rows: Sequence[Row], columns: list[str]) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(spreadsheet_safe(column) for column in columns)
    for row in rows:
        values = (_finite(row.get(column)) for column in columns)
        writer.writerow(spreadsheet_safe(_cell(each) if isinstance(each, list) else each) for each in values)
    return buffer.getvalue()


def emit(result: Sequence[Row] | Row, output_format: str) -> None:
    """Print a list of rows, or one row, which a table shows as a line per key."""
    rows = [result] if isinstance(result, Mapping) else result
    columns = list(dict.fromkeys(key for row in rows for key in row))
    if output_format == "json":
        click.echo(json.dumps(_finite(result), indent=2))
    elif output_format == "csv":
        click.echo(_csv(rows, columns), nl=False)
    elif isinstance(result, Mapping):
        click.echo(_table([[key, _cell(value)] for key, value in result.items()]))
    elif rows:
        click.echo(_table([columns, *([_cell(row.get(column)) for column in columns] for row in rows)]))


per_task_option = click.option(
    "--per-task", is_flag=True, help="Print each task's table, even where many tasks make the summary stand alone."
)
