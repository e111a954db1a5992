"""Finds the year of a table that has none in its rows: in its sheet's name, its titles, or its file's name."""

import datetime
import logging
import re
from collections.abc import Mapping, Sequence

from hbench._data import vocabulary
from hbench._data.layouts.time_column import NoRecordError
from hbench._data.options import DataOptions
from hbench._data.parsing.date_parts import named_after_end
from hbench._errors import InputError

log = logging.getLogger("hbench")

_YEAR = r"(?<![\d.,])(?:1[89]|20)\d\d(?![\d]|[.,]\d)"
_YEAR_WORDS = "|".join(sorted(vocabulary.PARTS["year"] | {"wy"}))
_CALLED_A_YEAR = re.compile(rf"\b(?:{_YEAR_WORDS})\W{{0,3}}({_YEAR})|({_YEAR}) ?年|^\W*({_YEAR})\W*$")
_SPAN = re.compile(rf"({_YEAR}) ?[-/–] ?(\d\d)(?![-/\d])")
_NO_YEAR = re.compile(
    r"\d{4}[-/.年]\d\d?[-/.月]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"  # the date of printing
    r"|(?:station|gauge|gage|site|\bno|\bnr|\bid|code|number|area|elevation|altitude|面积|编码|站号|©)\W{0,3}\d+"
    r"|\b(?:since|seit|depuis|desde|established|opened|built|printed|published|revised|updated|copyright|datum of)"
    r"(?: in)?\W{0,3}\d{4}|\d{4} (?:\w+ )?datum|\d{4} ?年?(?:国家高程|黄海|设站)"  # the gauge's history, and its datum
    r"|\d+ ?(?:km|m\b|m[23]|ft|sq|cfs)"
)


class NoYearError(NoRecordError):
    """A table has days and months, but its year is given nowhere."""


def years_in(texts: Sequence[str]) -> list[int]:
    """The different years that these lines name. If some numbers are called years, only those count."""
    lines = [_NO_YEAR.sub(" ", vocabulary.normalised(text[:300])) for text in texts]
    called = {int("".join(groups)) for line in lines for groups in _CALLED_A_YEAR.findall(line)}
    years = called or {int(year) for line in lines for year in re.findall(_YEAR, line)}
    for line in lines:  # 2002/03, or "October 2002 to September 2003"
        years |= {int(year) + 1 for year, end in _SPAN.findall(line) if (int(year) + 1) % 100 == int(end)}
        in_line = sorted({int(year) for year in re.findall(_YEAR, line)})
        if len(in_line) == 2 and in_line[1] == in_line[0] + 1 and years & set(in_line):
            years |= set(in_line)
    return sorted(year for year in years if year <= datetime.date.today().year + 1)


def check_consecutive(titles_of_tables: Sequence[Sequence[str]], source: str) -> None:
    """--first dates tables as one year after another. Refuse that if their titles give another order, or a gap."""
    titled = {number: found[0] for number, titles in enumerate(titles_of_tables) if (found := years_in(titles))}
    if len(set(titled.values())) > 1 and len({year - number for number, year in titled.items()}) > 1:
        listed = ", ".join(map(str, list(titled.values())[:10]))
        raise InputError(
            f"{source} has tables titled {listed}, but --first would date them as one year after another. Leave out "
            "--first, and see that each table has its year in the title."
        )


def start_year(places: Mapping[str, Sequence[str]], first_month: int, where: str, options: DataOptions) -> int:
    """The calendar year of the table's first month.

    Args:
        places: The texts that may name the year, by what a message calls them, the most trusted first.
        first_month: The month with which the table starts.
        where: What messages call the table.
    """
    found = {place: years for place, texts in places.items() if (years := years_in(texts))}
    for place, years in found.items():
        spans_two = first_month > 1 and years == [years[0], years[0] + 1]
        if len(years) > 1 and not spans_two:
            continue
        for other, other_years in found.items():
            if other != "the file's name" and len(other_years) == 1 and other_years[0] not in years:
                log.warning("%s: %s names %d, but %s is followed.", where, other, other_years[0], place)
        # A number that is not called a year may be a station's, or the year of something else.
        is_called_a_year = any(_CALLED_A_YEAR.search(vocabulary.normalised(text[:300])) for text in places[place])
        is_confirmed = sum(other_years == years for other_years in found.values()) > 1
        is_certain = place != "the file's name" and (is_called_a_year or is_confirmed or spans_two)
        level = logging.INFO if is_certain else logging.WARNING
        log.log(level, "%s: the year %d is taken from %s (--first changes that).", where, years[0], place)
        if first_month == 1 or spans_two:
            return years[0]
        return years[0] - named_after_end(where, first_month, options)
    raise NoYearError(
        f"{where} is a table of days and months, and no title, sheet's name or file's name gives one year for it. "
        "Name the year in which it starts, as in --first 1953. Tables below the first are then the next years."
    )
