"""What a user can say about how a record is read. Only the standard library is imported, so this is cheap."""

import codecs
import datetime
import re
import zoneinfo
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from hbench._errors import InputError, suggest

GENERAL_READER = "general"
_STEPS = ("hourly", "daily", "weekly", "monthly", "annual")
CHOICES = {
    "resample": _STEPS,
    "step": _STEPS,
    "aggregate": ("mean", "sum"),
    "date_order": ("dmy", "mdy", "ymd"),
    "water_year": ("start", "end"),
    "decimal": ("point", "comma"),
    "delimiter": ("comma", "semicolon", "tab", "pipe", "space"),
    "duplicates": ("first", "last", "mean"),
}
_SYMBOLS = {".": "point", ",": "comma", ";": "semicolon", "\t": "tab", "\\t": "tab", "|": "pipe", " ": "space"}
_LISTS = ("covariates", "missing", "where", "time_columns")
_NUMBERS = ("completeness", "century")


def flag(name: str) -> str:
    """The command line's spelling of a field."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class DataOptions:
    """The reader's options, named as its flags. None or () leaves the choice to the reader."""

    target: str | None = None
    covariates: tuple[str, ...] = ()  # "all" stands for every other value column
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    where: tuple[str, ...] = ()  # each COLUMN=VALUE
    start: str | None = None
    end: str | None = None
    resample: str | None = None
    aggregate: str = "mean"
    completeness: float | None = None  # by default 0.8 for a mean and 1 for a sum
    time_columns: tuple[str, ...] = ()
    date_order: str | None = None
    date_format: str | None = None
    century: int | None = None
    water_year: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    duplicates: str | None = None
    step: str | None = None  # of a file without dates
    first: str | None = None  # the time of its first row
    reader: str | None = None  # a reader plugin's spec, or GENERAL_READER
    by: str | None = None  # the column that tells stations apart

    def __post_init__(self) -> None:
        # Configs and Python callers give lists, numbers and dates where the command line gives text.
        for field in fields(self):
            value = getattr(self, field.name)
            if value is None:
                value = field.default
            elif field.name in _LISTS:
                items = value if isinstance(value, list | tuple) else [value]
                value = tuple(dict.fromkeys(_text(field.name, item) for item in items))
            elif field.name in CHOICES:
                value = _choice(field.name, _text(field.name, value))
            elif field.name not in _NUMBERS:
                value = _text(field.name, value)
            object.__setattr__(self, field.name, value)
        self._check_period()
        self._check_resampling()
        self._check_dialect()

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "DataOptions":
        """Options from keywords that a user wrote, which may be misspelt."""
        names = [field.name for field in fields(cls)]
        for key in keywords:
            if key not in names:
                raise InputError(f'There is no data option "{key}". {suggest(str(key), names)}')
        return cls(**keywords)

    def period(self) -> tuple[datetime.datetime, datetime.datetime]:
        """The half-open stretch of time that start and end select. An end of 2008 includes all of 2008."""
        first = _span("start", self.start)[0] if self.start is not None else datetime.datetime.min
        stop = _span("end", self.end)[1] if self.end is not None else datetime.datetime.max
        return first, stop

    def first_time(self) -> datetime.datetime | None:
        """The start of the year, month, day or time that ``first`` names."""
        return None if self.first is None else _span("first", self.first)[0]

    def _check_period(self) -> None:
        self.first_time()
        first, stop = self.period()
        if first >= stop:
            raise InputError(f"--start {self.start} is after --end {self.end}. Swap or correct them.")

    def _check_resampling(self) -> None:
        share = self.completeness
        if share is not None and (isinstance(share, bool) or not isinstance(share, int | float) or not 0 <= share <= 1):
            raise InputError(f"--completeness is a share from 0 to 1, such as 0.8, not {share!r}.")

    def _check_dialect(self) -> None:
        if self.century is not None and (type(self.century) is not int or self.century not in range(1600, 2200, 100)):
            raise InputError(f"--century is a year such as 1900 or 2000, not {self.century!r}.")
        for condition in self.where:
            if "=" not in condition[1:]:
                raise InputError(f'--where takes COLUMN=VALUE, such as station=2044, not "{condition}".')
        if self.date_format is not None:
            try:
                example = datetime.datetime(2001, 2, 3, tzinfo=datetime.UTC).strftime(self.date_format)
                readable = datetime.datetime.strptime(example, self.date_format).year == 2001
            except (ValueError, re.error):
                readable = False
            if not readable:
                raise InputError(f'--date-format "{self.date_format}" is no pattern with a year, such as %d.%m.%Y.')
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise InputError(f'There is no --encoding "{self.encoding}". Try utf-8, cp1252 or gbk.') from None
        if self.timezone is not None:
            try:
                zoneinfo.ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError):
                raise InputError(f'There is no --timezone "{self.timezone}". Name one like Europe/Zurich.') from None


def _text(name: str, value: object) -> str:
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"{flag(name)} takes text, not {value!r}.")
    return str(value)


def _choice(name: str, value: str) -> str:
    chosen = _SYMBOLS.get(value, value.lower())
    if chosen not in CHOICES[name]:
        raise InputError(f'{flag(name)} cannot be "{value}". {suggest(value, CHOICES[name])}')
    return chosen


def _span(name: str, text: str) -> tuple[datetime.datetime, datetime.datetime]:
    """The start of the year, month, day or second that the text names, and the start of the next."""
    try:
        if re.fullmatch(r"\d{4}", text):
            return datetime.datetime(int(text), 1, 1), datetime.datetime(int(text) + 1, 1, 1)
        if re.fullmatch(r"\d{4}-\d\d?", text):
            year, month = map(int, text.split("-"))
            return datetime.datetime(year, month, 1), datetime.datetime(year + month // 12, month % 12 + 1, 1)
        moment = datetime.datetime.fromisoformat(text).replace(tzinfo=None)
        return moment, moment + datetime.timedelta(seconds=86400 if len(text) <= len("2001-02-03") else 1)
    except (ValueError, OverflowError):
        raise InputError(
            f'{flag(name)} "{text}" is not a date. Write it as 1998, 1998-12, 1998-12-31 or 1998-12-31T18:00.'
        ) from None
