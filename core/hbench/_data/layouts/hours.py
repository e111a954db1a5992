"""Finds the columns of a table that has a row per day and a column per hour."""

import logging
import math
import re
from collections import defaultdict

from hbench._data import vocabulary
from hbench._data.parsing import spelling
from hbench._data.parsing.dates import DAY
from hbench._data.tables.cells import CellTable

log = logging.getLogger("hbench")

_CLOCK = re.compile(r"\d\d?(?::\d\d){1,2}(?: ?[ap]m)?|\d\d? ?[ap]m|\d\d?[时点]")
_NUMBERED = re.compile(r"([^\W\d_]*)[ _]?(\d\d?|[0-2]\d00) ?([^\W\d_]*)")
_HOUR_WORDS = vocabulary.PARTS["hour"] | {"uhr", "時"}


def hour_columns(table: CellTable) -> dict[int, int]:
    """Each column's time in seconds after the midnight of its row's date. Empty if the headings are no hours."""
    seconds = _clock_headings(table) or _numbered_headings(table)
    columns, days_passed, previous = {}, 0, -1
    for index, second in seconds.items():
        days_passed += second <= previous  # a day may run from 09:00 to 08:00
        columns[index], previous = second + days_passed * DAY, second
    return columns if columns and max(columns.values()) - min(columns.values()) < DAY else {}


def _clock_headings(table: CellTable) -> dict[int, int]:
    headings = {index: name.lower().replace("点", "时") for index, name in enumerate(table.names)}
    clocks = {index: re.sub(r"^(\d+) ?([ap]m)$", r"\1:00 \2", name) for index, name in headings.items()}
    seconds = {index: spelling.clock(clocks[index])[0] for index, name in headings.items() if _CLOCK.fullmatch(name)}
    found = {index: int(second) for index, second in seconds.items() if not math.isnan(second)}
    return found if len(found) > 1 else {}


def _numbered_headings(table: CellTable) -> dict[int, int]:
    """All 24 of headings such as hour1, 1h or 1, from 0 or from 1."""
    groups: dict[str, dict[int, int]] = defaultdict(dict)
    for index, name in enumerate(table.names):
        if found := _NUMBERED.fullmatch(name.lower()):
            groups[found[1] + found[3]][index] = int(found[2][:2])
    for word, hours in groups.items():
        if sorted(hours.values()) not in (list(range(24)), list(range(1, 25))):
            continue
        # Stations are seldom numbered from 0, so Q00 to Q23 are hours, whereas Q1 to Q24 could be either.
        is_likely = word in ("", "h") or (word in vocabulary.MEASUREMENT and 0 in hours.values())
        if is_likely:
            first = table.names[next(iter(hours))]
            log.warning(
                "%s: the 24 numbered columns are taken as the hours of a day. If they are separate series, choose "
                "one, as in --target %s.",
                *(table.source, first),
            )
        if is_likely or word in _HOUR_WORDS:
            return {index: 3600 * hour for index, hour in hours.items()}
    return {}
