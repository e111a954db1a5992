"""Times that are spread over columns: year, month, day, hour and minute."""

import re

import numpy as np

from hbench._data import vocabulary
from hbench._data.layouts.time_column import TimeColumn
from hbench._data.options import DataOptions
from hbench._data.parsing import dates
from hbench._data.tables.cells import Cells, CellTable, Stamps
from hbench._errors import UnsettledError
from hbench.contracts import Floats

ROLES = ("year", "month", "day", "hour", "minute")
# The lowest and highest value of each part, and how high it gets in any record of some length.
_RANGES = {
    "month": (1, 12, 5),
    "week": (1, 53, 52),
    "day": (1, 31, 28),
    "doy": (1, 366, 100),
    "hour": (0, 24, 12),
    "minute": (0, 59, 30),
}


def whole_numbers(column: Cells) -> Floats:
    """Each cell as a whole number or a month's number, and NaN if it is neither."""
    texts, codes = column.distinct()

    def number(text: str) -> float:
        found = re.fullmatch(r"(\d{1,4})(?:\.0*|[年日时])?", text)
        return int(found[1]) if found else vocabulary.MONTH_NUMBERS.get(vocabulary.normalised(text).rstrip("."), np.nan)

    return np.array([number(text) for text in texts], float)[codes]


def named(table: CellTable, role: str, taken: list[int]) -> int | None:
    """The column whose heading and values both suit a part."""
    headings = vocabulary.DAY_OF_YEAR | vocabulary.PARTS["day"] if role == "doy" else vocabulary.PARTS[role]
    low, high, _ = _RANGES[role]
    for index, name in enumerate(table.names):
        tokens = vocabulary.tokens(name)
        if index in taken or not tokens or headings.isdisjoint(tokens[:1] + tokens[-1:]):
            continue
        if vocabulary.mentions(name, vocabulary.MEASUREMENT) or (role == "minute" and index != taken[-1] + 1):
            continue
        column = table.columns[index]
        numbers = whole_numbers(column)[~column.blank()]
        if len(numbers) and np.mean((numbers >= low) & (numbers <= (2400 if role == "hour" else high))) > 0.8:
            return index
    return None


def find_parts(table: CellTable, time_column: TimeColumn) -> dict[str, int]:
    """The columns that go with a column of years or dates: by their headings, or else by how they count."""
    if time_column.kind.endswith("year"):
        found = {"year": time_column.index}
        if not _add_part(table, found, "month", "doy", "week"):
            return found
        if "month" in found and not _add_part(table, found, "day"):
            return found
    else:
        found = {"date": time_column.index}
        if (day := named(table, "day", [time_column.index])) is not None:
            found["day"] = day
    if _add_part(table, found, "hour"):
        _add_part(table, found, "minute")
    return found


def _add_part(table: CellTable, found: dict[str, int], *roles: str) -> bool:
    for search in (named, _counting):
        for role in roles:
            if (index := search(table, role, list(found.values()))) is not None:
                found[role] = index
                return True
    return False


def _counting(table: CellTable, role: str, taken: list[int]) -> int | None:
    """A neighbour of the parts found so far that counts up through the rows which they leave with one time."""
    if role == "week":
        return None  # without a heading, these could as well be periods of five or ten days
    stored = table.columns[taken[0]].stored_times
    if stored is not None and np.count_nonzero(np.diff(stored[:20_000].view(np.int64))) > 0.75 * len(stored[:20_000]):
        return None  # the same answer as below, without turning the times into text
    head = table.take(np.arange(min(len(table), 20_000)))
    parts_so_far = np.array([head.columns[index].distinct()[1] for index in taken])  # shape (parts, rows)
    if len(head) < 2 or np.mean((np.diff(parts_so_far) == 0).all(axis=0)) < 0.3:
        return None
    low, high, reach = _RANGES[role]
    best: tuple[float, int] | None = None
    for index in range(max(min(taken) - 2, 0), min(max(taken) + 3, len(table.columns))):
        if index in taken or vocabulary.mentions(
            table.names[index], vocabulary.MEASUREMENT | vocabulary.SERIES | vocabulary.FLAG
        ):
            continue
        numbers = whole_numbers(head.columns[index])
        inside = (numbers >= low) & (numbers <= high)
        if inside.mean() < 0.9:
            continue
        steps = np.diff(numbers[inside])
        moves = steps[steps != 0]
        steady = len(moves) <= min(3, len(steps) / 5) or np.mean(moves == np.median(moves)) >= (
            0.45 if role in ("hour", "minute") else 0.6
        )
        rolled_over = len(np.unique(parts_so_far.T, axis=0)) > 2
        if steady and (numbers[inside].max() >= reach or not rolled_over) and (len(moves) or index == taken[-1] + 1):
            best = min(best or (np.inf, 0), (len(moves), index))  # the larger unit changes less often
    return best[1] if best else None


def seconds_of_day(table: CellTable, hour: int | None, minute: int | None) -> Floats:
    """From a column of hours or of times such as 930, and perhaps one of minutes."""
    if hour is None:
        return np.zeros(len(table))
    hours = whole_numbers(table.columns[hour])
    minutes = np.zeros(len(table)) if minute is None else whole_numbers(table.columns[minute])
    if minute is None and np.mean(hours >= 100) > 0.3:
        hours, minutes = np.divmod(hours, 100)
    return np.where((hours <= 24) & (minutes < 60), 3600 * hours + 60 * minutes, np.nan)


def years_of(table: CellTable, time_column: TimeColumn, options: DataOptions) -> Floats:
    years = whole_numbers(table.columns[time_column.index])
    if time_column.kind == "short year" and (short := years < 100).any():
        years[short] = dates.full_years(years[short].astype(np.int64), options.century)
        dates.report_century(table.source, int(np.nanmin(years)), options)
    return years


def days_from_parts(table: CellTable, time_column: TimeColumn, found: dict[str, int], options: DataOptions) -> Stamps:
    year, ones = years_of(table, time_column, options), np.ones(len(table))
    if "doy" in found:
        new_year = dates.compose(year, ones, ones)
        days = dates.shifted(new_year, (whole_numbers(table.columns[found["doy"]]) - 1) * dates.DAY)
        return np.where(days.astype("datetime64[Y]") == new_year.astype("datetime64[Y]"), days, dates.NAT)
    if "week" in found:  # ISO weeks, of which the first holds 4 January
        fourth = dates.compose(year, ones, 4 * ones)
        weekday = (fourth.astype(np.int64) // dates.DAY + 3) % 7
        return dates.shifted(fourth, (7 * (whole_numbers(table.columns[found["week"]]) - 1) - weekday) * dates.DAY)
    if "month" not in found:
        return dates.compose(year, ones, ones)
    months = table.columns[found["month"]]
    month = whole_numbers(months.filled_down(ones > 0) if months.blank().mean() > 0.4 else months)
    day = whole_numbers(table.columns[found["day"]]) if "day" in found else ones
    if not options.time_columns and _counts_from_november(table, month, list(found.values())):
        month = (month + 9) % 12 + 1
        return dates.compose(year - named_after_end(table.source, 11, options) + (month < 11), month, day)
    # In water years, the year's number goes up between two months other than December and January.
    turns = np.abs(np.diff(year)) == 1
    midyear = turns & (np.diff(month) == np.diff(year))
    if midyear.sum() > turns.sum() / 2 and (np.abs(np.diff(month)[~turns]) == 11).any():
        first_month = int(np.median(np.maximum(month[1:], month[:-1])[midyear]))
        year = year - named_after_end(table.source, first_month, options) + (month < first_month)
    return dates.compose(year, month, day)


def _counts_from_november(table: CellTable, month: Floats, taken: list[int]) -> bool:
    """Whether month 1 is November, which shows where another column has the calendar month."""
    calendar_month = (month + 9) % 12 + 1
    for index, column in enumerate(table.columns):
        if index in taken or column[0].lstrip("0") != f"{calendar_month[0]:.0f}":
            continue
        heading = table.names[index]
        if vocabulary.mentions(heading, vocabulary.MEASUREMENT | vocabulary.SERIES | vocabulary.FLAG):
            continue
        if np.array_equal(whole_numbers(column), calendar_month, equal_nan=True):
            return True
    return False


def named_after_end(source: str, first_month: int, options: DataOptions) -> bool:
    """Whether water years bear the number of the year in which they end. Countries differ, so the user must say."""
    if options.water_year is None:
        raise UnsettledError(
            f"{source} is laid out in water years that begin in month {first_month}. Pass --water-year start if each "
            "bears the number of the year in which it starts (as in Britain), or --water-year end (as in the USA and "
            "Poland)."
        )
    return options.water_year == "end"
