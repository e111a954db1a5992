"""From a column of cells to values, NaN where missing."""

import logging
import shlex
import unicodedata
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hbench._data import vocabulary
from hbench._data.options import DataOptions
from hbench._data.tables.cells import Cells, CellTable, Mask, shown
from hbench._errors import InputError
from hbench.contracts import Floats

log = logging.getLogger("hbench")

_SPACERS = " '’\u00a0\u202f\u2009"  # marks that only ever group thousands


def _pattern(decimal: str, thousands: str) -> str:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{thousands}{_SPACERS}]\d{{3}})+|\d+)"
    return rf"[-+−]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?"


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
NUMBER = "|".join(_PATTERNS.values())
_EITHER = r"[-+−]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 and 1,234

CODES = (-99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999)
ANY_CODE = r"-9{2,6}(?:[.,](?:9+0*|0*))?"  # the same, as they are written
_SUSPECTS = (-1, -9, -9.9, -9.99, -88, -777, -888, -7777, -8888, -32767, -32768, 999.9, 999.99, 9999, 99999, 99999.999)


def is_missing(column: Cells, options: DataOptions) -> Mask:
    """Which cells are blank, or hold a word or mark for a missing value."""
    codes = [code.strip() for code in options.missing]
    listed = [part.strip() for code in codes for part in _listed(code)]
    return column.blank() | column.among([*vocabulary.MISSING, *codes, *listed]) | column.like(vocabulary.MISSING_MARKS)


def parse(table: CellTable, index: int, options: DataOptions) -> Floats:
    """A column's values. What is taken as missing is logged, and any other cell that is no number is refused."""
    column, name = _with_ascii_digits(table.columns[index]), table.labels()[index]
    values = np.full(len(column), np.nan) if column.stored_numbers is None else column.stored_numbers.copy()
    absent = is_missing(column, options)
    written = np.flatnonzero(~absent & ~np.isfinite(values))
    if len(written):
        cells = column.take(written)
        mark = options.decimal or _decimal_mark(cells, table, name)
        readable = cells.like(_PATTERNS[mark])
        if readable.all():
            values[written] = _to_floats(cells, mark)
            readable = np.isfinite(values[written])
        if not readable.all():
            raise _not_a_number(table, written[~readable], index, mark)
    values[absent] = np.nan
    coded = _coded(values, options, f"{table.source}: {name}")
    _report(column.take(np.flatnonzero((absent | coded) & ~column.blank())), table.source, name)
    values[coded] = np.nan
    _warn_of_suspects(values, table.source, name)
    return values


def _listed(code: str) -> list[str]:
    """The codes in "-1,-2" or "X,Y". A number with a decimal comma is one code."""
    return [code] if Cells.of([code]).like(NUMBER)[0] else code.split(",")


def _with_ascii_digits(column: Cells) -> Cells:
    """Full-width digits, as Chinese keyboards type them, become ordinary ones."""
    if not column.like(r".*[０-９].*").any():
        return column
    return Cells(
        Cells.of([unicodedata.normalize("NFKC", text) for text in column.texts()]).array, column.stored_numbers
    )


def _to_floats(cells: Cells, mark: str) -> Floats:
    texts = pc.replace_substring_regex(cells.array, f"[+{_SPACERS}{',' if mark == 'point' else '.'}]", "")
    texts = pc.replace_substring(pc.replace_substring(texts, ",", "."), "−", "-")
    return texts.cast(pa.float64()).to_numpy()


def _votes(cells: Cells) -> int:
    """How many more cells can only have a decimal point than can only have a decimal comma."""
    return int(cells.like(_PATTERNS["point"]).sum()) - int(cells.like(_PATTERNS["comma"]).sum())


def _decimal_mark(cells: Cells, table: CellTable, name: str) -> str:
    if votes := _votes(cells):
        return "point" if votes > 0 else "comma"
    either = cells.like(_EITHER)
    if not either.any():
        return "point"
    example = cells[np.argmax(either)]
    written, other = ("point", "comma") if "." in example else ("comma", "point")
    if written == "point" and table.delimiter in (",", ""):
        return "point"
    whole = cells.like(r"-?[1-9]\d\d").sum()
    if votes := sum(_votes(column) for column in table.sample().columns):
        mark = "point" if votes > 0 else "comma"
    elif whole and (table.delimiter == "," or (either.sum() >= 10 and whole >= 3)):
        mark = other  # 987 beside 1,234, and never 1,23: the mark groups thousands
    elif not whole and (written == "point" or table.delimiter == ";"):
        mark = written
    else:
        raise InputError(
            f"{table.source}: {shown(example)} in {name} could hold a decimal {written} or a mark for thousands. "
            f"Pass --decimal {written} for the first, or --decimal {other} for the second."
        )
    if mark != written or (table.delimiter == ";" and not votes):
        role = "the decimal mark" if mark == written else "a mark for thousands"
        log.info("%s: the %s in %s is taken as %s (--decimal changes that).", table.source, written, example, role)
    return mark


def _not_a_number(table: CellTable, rows: np.ndarray, index: int, mark: str) -> InputError:
    cell = table.columns[index].take(rows[:1])
    other_mark = cell.like(NUMBER)[0] and not cell.like(_PATTERNS[mark])[0]
    others = f" (nor are {len(rows) - 1:,} more cells)" if len(rows) > 1 else ""
    return InputError(
        f"{table.place(rows[0])}: {shown(cell[0])} in column {table.labels()[index].removeprefix('column ')} is not "
        f"a number{f' with a decimal {mark}' if other_mark else ''}{others}. "
        f"Correct it, or pass --missing {shlex.quote(shown(cell[0])[1:-1])}."
    )


def _coded(values: Floats, options: DataOptions, subject: str) -> Mask:
    """Which values are codes for a missing one."""
    given = Cells.of([part.strip().replace(",", ".") for code in options.missing for part in _listed(code)])
    asked = _to_floats(given.take(np.flatnonzero(given.like(_PATTERNS["point"]))), "point")
    coded = np.isin(values, asked)
    negative = values[(values < 0) & ~coded]
    ordinary = negative[~_equal(negative, CODES)]
    for code in CODES:
        if not _equal(negative, [code]).any():
            continue
        # A level in centimetres can pass through -99 on its way from -98 to -100.
        if (np.abs(ordinary - code) <= 0.1 * -code).any():
            log.info(
                "%s has values near %s, so that is one too. If it is a code, pass --missing %s.", subject, *[code] * 2
            )
        else:
            coded |= _equal(values, [code])
    return coded


def _equal(values: Floats, codes: Sequence[float]) -> Mask:
    return np.isin(values, [*codes, *np.array(codes, np.float32)])  # a code may have been stored in single precision


def _report(cells: Cells, source: str, name: str) -> None:
    if len(cells):
        counts = ", ".join(f"{shown(text)} ({count:,})" for text, count in Counter(cells.texts()).most_common(12))
        log.info("%s: taken as missing in %s: %s.", source, name, counts)


def _warn_of_suspects(values: Floats, source: str, name: str) -> None:
    """Other agencies' codes are kept as values, but not in silence where they lie far outside the rest."""
    valid = values[~np.isnan(values)]
    suspect = np.isin(valid, _SUSPECTS)
    rest = valid[~suspect]
    if not len(rest):
        return
    for code in np.unique(valid[suspect]):
        if code < 0 <= rest.min() or abs(code) > 3 * np.abs(rest).max():
            log.warning(
                "%s: %s holds %.10g, which is kept as a value. If it stands for a missing one, pass --missing %.10g.",
                *(source, name, code, code),
            )
