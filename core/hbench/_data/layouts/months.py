"""Tells which month a table's heading or label names."""

from collections.abc import Sequence

from hbench._data import vocabulary

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_INITIALS = list("jfmamjjasond")


def number(text: str) -> int | None:
    """The month that a name or a number stands for."""
    if text.isdecimal():
        return int(text) if len(text) <= 2 and 1 <= int(text) <= 12 else None
    return vocabulary.MONTH_NUMBERS.get(vocabulary.normalised(text).replace(" ", "").rstrip(".份"))


def number_or_numeral(text: str) -> int | None:
    """The same where a month is expected, so that XII can only be December."""
    numeral = vocabulary.normalised(text).rstrip(".")
    return _ROMAN.index(numeral) + 1 if numeral in _ROMAN else number(text)


def in_header(headings: Sequence[str]) -> dict[int, int]:
    """Each month's column. Empty unless they follow one another: all twelve, or at least two that have names."""
    letters = [heading.lower() for heading in headings]
    for start, letter in enumerate(letters):
        if letter == "j" and letters[start : start + 12] == _INITIALS:
            return {month: start + month - 1 for month in range(1, 13)}
    for read in (number, number_or_numeral):
        found = [(month, index) for index, heading in enumerate(headings) if (month := read(heading))]
        order = [month for month, _ in found]
        if not 2 <= len(order) <= 12 or order != [(order[0] + step - 1) % 12 + 1 for step in range(len(order))]:
            continue
        if len(order) == 12 or not any(headings[index].isdecimal() for _, index in found):
            return dict(found)
    return {}
