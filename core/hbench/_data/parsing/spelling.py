"""How one date or one clock time is spelt.

dateutil and pandas settle day and month cell by cell and fill in what is absent. Here a cell only yields its numbers,
so that the whole column can decide.
"""

import datetime
import math
import re
from enum import IntEnum

from hbench._data import vocabulary


class Form(IntEnum):
    """What the three numbers of a date are."""

    NONE = 0
    FULL = 1  # year, month, day
    SHORT = 2  # two-digit year, month, day
    OPEN = 3  # day and month in either order, then the year
    OPEN_SHORT = 4  # three numbers of two digits, in any order


Fields = tuple[int, int, int, Form]
NO_DATE: Fields = (0, 0, 0, Form.NONE)

YEAR = r"(?:1[6-9]|2[01])\d\d"
# Valid for both Python and RE2.
DAY_AND_CLOCK = r"^(?P<day>.*?)(?:(?:[T_]|,?\s+)(?P<clock>\d{1,2}[:h时].*)|T(?P<packed>\d\d.*))?$"
_NUMERIC_DATE = r"(\d{8}|\d{1,4}[-/.]\d\d?[-/.]\d{1,4})"
RESPELLINGS = (  # rarer spellings, and how each becomes a usual one
    (r"^(\d\d?:\d\d(?::\d\d)?) (.{6,})$", r"\2 \1"),
    (rf"^{_NUMERIC_DATE} (\d\d)\.?(\d\d)$", r"\1 \2:\3"),
    (r"^(\d{8})/(\d\d):?(\d\d)$", r"\1 \2:\3"),
    (rf"^{_NUMERIC_DATE} (\d\d?)$", r"\1 \2:00"),
    (r"^(\d{4}) +(\d\d?) +(\d\d?)$", r"\1-\2-\3"),
)
NO_CLOCK = ("", "--:--", "--:--:--")

_YEAR_FIRST = re.compile(r"(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d?)\.?")
_YEAR_MONTH = re.compile(rf"({YEAR})(?:[-/_]|-?m)(\d\d?)")
_MONTH_YEAR = re.compile(rf"(\d\d?)(?:--?|/)({YEAR})")
_PACKED = re.compile(rf"({YEAR})(\d\d)(\d\d)?(?:\.0)?")
_WEEK_OR_QUARTER = re.compile(rf"({YEAR})[- ]?([wq])(\d\d?)")
_YEAR_SPAN = re.compile(rf"({YEAR}) ?[-/–] ?(\d{{4}}|\d\d)")
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h时]|(?=\d\d)|$)(?:(\d\d?)分?(?::?(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)? ?(\S.*)?",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(?:(?:UTC|GMT) ?|(?=[-+]\d\d))([-+])(0?\d|1[0-4])(?::?(00|30|45))?")
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "EET": 2, "EEST": 3},
    **{"CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "AEST": 10, "ACST": 9.5, "AWST": 8, "NZST": 12},
    **{"NST": -3.5, "AST": -4, "EST": -5, "CST": -6, "MST": -7, "PST": -8, "AKST": -9, "HST": -10},
}


def fields(text: str) -> Fields:
    """The numbers of a date without its clock time. A date that names only its month falls on the first."""
    if found := _YEAR_FIRST.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3]), Form.FULL
    if found := _YEAR_LAST.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3]), Form.OPEN if len(found[3]) == 4 else Form.OPEN_SHORT
    if len(text) > 40:
        return NO_DATE
    text = vocabulary.normalised(text)
    if found := _PACKED.fullmatch(text):
        return int(found[1]), int(found[2]), int(found[3] or 1), Form.FULL
    if found := _YEAR_MONTH.fullmatch(text):
        return int(found[1]), int(found[2]), 1, Form.FULL
    if found := _MONTH_YEAR.fullmatch(text):
        return int(found[2]), int(found[1]), 1, Form.FULL
    if found := _WEEK_OR_QUARTER.fullmatch(text):
        return _week_or_quarter(int(found[1]), found[2], int(found[3]))
    if "年" in text:
        return fields(re.sub(r" ?[年月日] ?", "-", text).rstrip("-"))
    return _with_month_name(text)


def _week_or_quarter(year: int, letter: str, number: int) -> Fields:
    if letter == "q":
        return year, 3 * number - 2, 1, Form.FULL
    try:
        monday = datetime.date.fromisocalendar(year, number, 1)
    except ValueError:
        return NO_DATE
    return monday.year, monday.month, monday.day, Form.FULL


def _with_month_name(text: str) -> Fields:
    if not re.fullmatch(r"\w[\w ,./'-]*\d", text):
        return NO_DATE
    filler = vocabulary.WEEKDAYS | {"st", "nd", "rd", "th", "er", "de", "of"}
    names = [word for word in re.findall(r"[^\W\d_]+", text) if word not in filler]
    numbers = re.findall(r"\d+", text)
    if len(names) != 1 or names[0] not in vocabulary.MONTH_NUMBERS or len(numbers) > 2:
        return NO_DATE
    if len(numbers[0]) == 4:
        numbers.reverse()
    year, day = numbers[-1], numbers[0] if len(numbers) == 2 else "1"
    if len(year) not in (2, 4) or len(day) > 2:
        return NO_DATE
    return int(year), vocabulary.MONTH_NUMBERS[names[0]], int(day), Form.FULL if len(year) == 4 else Form.SHORT


def span_start(text: str) -> int | None:
    """The first year of a water year written as 1965/66 or 1965-1966."""
    found = _YEAR_SPAN.fullmatch(text)
    return int(found[1]) if found and str(int(found[1]) + 1).endswith(found[2]) else None


def zone_offset(text: str) -> float | None:
    """Seconds ahead of UTC, or None if the text is no zone."""
    name = text.upper().strip("() ")
    if found := _OFFSET.fullmatch(name):
        return (1 if found[1] == "+" else -1) * (3600 * int(found[2]) + 60 * int(found[3] or 0))
    if name.endswith("DT") and (standard := f"{name[:-2]}ST") in _ZONE_HOURS:
        return 3600 * (_ZONE_HOURS[standard] + 1)
    return 3600 * _ZONE_HOURS[name] if name in _ZONE_HOURS else None


def clock(text: str) -> tuple[float, float]:
    """Seconds since midnight, NaN if the text is no time; and the zone's offset, NaN if it names none."""
    unknown = math.nan
    if text in NO_CLOCK:
        return 0, unknown
    found = _CLOCK.fullmatch(text)
    if not found:
        return unknown, unknown
    hour, minute, second = int(found[1]), int(found[2] or 0), float((found[3] or "0").replace(",", "."))
    if found[4]:
        hour = hour % 12 + (12 if found[4].lower() == "p" else 0)
    offset = zone_offset(found[5]) if found[5] else unknown
    if offset is None and re.fullmatch(r"[A-Z]{3,5}", found[5]):
        offset = unknown  # a zone's name that is not listed here
    seconds = 3600 * hour + 60 * minute + round(second)
    if offset is None or minute > 59 or second > 60 or seconds > 86400:
        return unknown, unknown
    return seconds, offset


# The ways in which a number can stand for a time, most telling first.
NUMERIC_KINDS = {
    "packed": re.compile(rf"{YEAR}(?:0[1-9]|1[0-2])(?:[0-3]\d(?:\d\d){{0,3}})?(?:\.0)?"),
    "year": re.compile(rf"{YEAR}(?:\.0+|年)?"),
    "dotted": re.compile(rf"{YEAR}\.(?:0?[1-9]|1[0-2])|(?:0[1-9]|1[0-2])\.{YEAR}"),
    "serial": re.compile(r"[1-7]?\d{3,4}(?:[.,]\d+)?"),
    "unix": re.compile(r"-?[1-9]\d{7,9}(?:\d{3})?(?:\.0)?"),
}


def is_time(text: str, kind: str, date_format: str | None = None) -> bool:
    """Whether a cell could be a time of this kind: "text", "format", or one of the numeric kinds."""
    if kind == "format":
        return formatted(text, date_format or "") is not None
    if kind != "text":
        return bool(NUMERIC_KINDS[kind].fullmatch(text))
    found = re.match(DAY_AND_CLOCK, respelt(text)) if len(text) < 80 else None
    if not found or _PACKED.fullmatch(text) or math.isnan(clock(found["clock"] or found["packed"] or "")[0]):
        return False
    return fields(found["day"]) != NO_DATE or span_start(text) is not None


def respelt(text: str) -> str:
    for pattern, usual in RESPELLINGS if " " in text or text[8:9] == "/" else ():
        text = re.sub(pattern, usual, text)
    return text


def kinds(date_format: str | None) -> list[str]:
    return ["format"] if date_format else ["text", *NUMERIC_KINDS]


def formatted(text: str, date_format: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.strptime(text, date_format)
    except ValueError:
        return None


def resembles_date(text: str) -> bool:
    """True of a mistyped date too, but not of a title or a note."""
    digits = sum(letter.isdigit() for letter in text)
    return digits >= 3 and 2 * digits >= len(text.replace(" ", ""))
