"""Tells which cells and numbers stand for a missing value."""

import logging
import re
from collections.abc import Iterable, Sequence

import numpy as np

from hbench._data import vocabulary
from hbench._data.options import DataOptions
from hbench._data.tables.cells import Cells, Mask
from hbench.contracts import Floats

log = logging.getLogger("hbench")

CODES = (-99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999)
ANY_CODE = r"-9{2,6}(?:[.,](?:9+0*|0*))?"  # the same, as they are written

_SUSPECTS = (-1, -9, -9.9, -9.99, -88, -777, -888, -7777, -8888, -32767, -32768, 999.9, 999.99, 9999, 99999, 99999.999)
_LARGE_CODE = -9  # from here down, a number is unlikely to be repeated by chance
_FILL_VALUE = 9.9e19  # models write 1e20 or more for a missing value, and nothing in hydrology is so large
_MOST_CODES = 3  # a column with more different negative numbers has negative values
_ONE_NUMBER = re.compile(r"[-+−]?(?:[\d.]*,?\d*|[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?)(?:[eE][-+]?\d+)?")
# "Missing values are given as -777". Only a negative number or a run of nines is a code: another may be a count.
_CODE = r"(?<![\w.-])(-\d+(?:\.\d+)?|9{4,}(?:\.9+)?|9{2,}\.9+)(?![\w-])"
_MISSING = r"(?:missing|no.?data|fill.?value|invalid|fehlwert)"
_MEANS = r"(?:[=:]|(?:is|are|means?|marks?|(?:indicate|denote|represent)s?|(?:stands? )?for|bedeutet)\b)"
_DECLARATIONS = (
    re.compile(rf"{_MISSING}[^\d.;]{{0,40}}?{_CODE}", re.IGNORECASE),
    re.compile(
        rf"{_CODE}[\"')]? *(?:values? )?{_MEANS}[^\d.,;:]{{0,25}}?{_MISSING}", re.IGNORECASE
    ),  # "-777 = missing"
)


def declared_codes(lines: Iterable[str]) -> tuple[float, ...]:
    """The codes that the lines above a table declare."""
    return tuple(float(code) for line in lines for pattern in _DECLARATIONS for code in pattern.findall(line[:500]))


def is_marked(column: Cells, options: DataOptions) -> Mask:
    """Which cells are blank, or hold a word or mark for a missing value."""
    words = [*vocabulary.MISSING, *(code.strip() for code in options.missing), *_users_codes(options)]
    return column.blank() | column.among(words) | column.like(vocabulary.MISSING_MARKS)


def is_coded(values: Floats, declared: Sequence[float], options: DataOptions, subject: str) -> Mask:
    """Which numbers are codes: the user's, the file's, the usual ones, and those that can be nothing else."""
    given = [code.replace(",", ".").replace("−", "-") for code in _users_codes(options)]
    asked = [float(code) for code in given if re.fullmatch(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", code)]
    coded = _equal(values, [*asked, *declared]) | (np.abs(values) > _FILL_VALUE)
    if (values < 0).any():
        coded |= _equal(values, _usual_codes(values[(values < 0) & ~coded], subject))
        valid = values[~coded & ~np.isnan(values)]
        evident = _codes_far_below(valid) or _codes_below_small_negatives(valid)
        for code in evident:
            log.warning(
                "%s: %.10g is repeated far below all other values, so it is taken as a code for a missing one.",
                *(subject, code),
            )
        coded |= _equal(values, evident)
    return coded


def warn_of_suspects(values: Floats, subject: str) -> None:
    """A number that only might be a code is kept as a value, but not in silence where it lies far outside the rest."""
    unusual = values[(values < 0) | (values > 999)]
    suspects = set(unusual[np.isin(unusual, _SUSPECTS)].tolist())
    valid = values[~np.isnan(values)]
    rest = valid[~np.isin(valid, list(suspects))] if suspects else valid
    if not len(rest):
        return
    codes = {code for code in suspects if code < 0 <= rest.min() or abs(code) > 3 * np.abs(rest).max()}
    if _stands_alone(rest):
        codes.add(rest.min())
    if _towers_above(valid):
        codes.add(valid.max())
    for code in sorted(codes):
        log.warning(
            "%s holds %.10g, which is kept as a value. If it stands for a missing one, pass --missing %.10g.",
            *(subject, code, code),
        )


def _stands_alone(valid: Floats) -> bool:
    """Whether the lowest value is negative, and unlike all the others."""
    lowest = valid.min()
    if lowest >= 0:
        return False
    others = valid[valid > lowest]
    if lowest <= _LARGE_CODE and (others >= 0).all():
        return True
    if len(others) < 10:
        return False
    gap = others.min() - lowest
    if gap > np.ptp(others):
        return True
    is_repeated = len(valid) - len(others) >= 5
    is_deep = lowest <= _LARGE_CODE and others.min() > lowest / 4
    return bool((is_repeated or is_deep) and gap > 10 * _usual_distance(others))


def _towers_above(valid: Floats) -> bool:
    """Whether the highest value is unlike a flood: a run of nines or a repeated number, far above the rest."""
    highest = valid.max()
    is_repeated = np.count_nonzero(valid == highest) > 1
    if highest < 99 or not (is_repeated or _is_run_of_nines(highest)):
        return False
    others = valid[valid < highest]
    if not len(others) or others.max() <= 0:
        return False
    if _is_run_of_nines(highest):
        return bool(highest > (1.2 if is_repeated else 3) * others.max())
    return bool(highest > 10 * others.max())


def _is_run_of_nines(number: float) -> bool:
    """True of 999, 9999.99 and -0.999, also in single precision."""
    written = (f"{abs(number):.{digits}g}".replace(".", "").strip("0") for digits in (7, 12))
    return any(re.fullmatch("9{3,}", digits) for digits in written)


def _usual_distance(values: Floats) -> float:
    """The distance between neighbours among the lowest values. Infinite if all the values are equal."""
    distances = np.diff(np.unique(values)[:21])
    return float(np.median(distances)) if len(distances) else np.inf


def _users_codes(options: DataOptions) -> list[str]:
    """The codes of --missing, with lists such as "-1,-2" or "X,Y" split. A number with a decimal comma is one code."""
    codes = [code.strip() for code in options.missing]
    return [part.strip() for code in codes for part in ([code] if _ONE_NUMBER.fullmatch(code) else code.split(","))]


def _equal(values: Floats, codes: Sequence[float]) -> Mask:
    if not codes:
        return np.zeros(len(values), bool)
    with np.errstate(over="ignore"):  # a code may have been stored in single precision
        return np.isin(values, [*codes, *np.array(codes, np.float32)])


def _usual_codes(negative: Floats, subject: str) -> list[float]:
    """Those of CODES that the column holds, unless it has values near them."""
    is_usual = _equal(negative, CODES)
    usual, ordinary = np.unique(negative[is_usual]), negative[~is_usual]
    found = []
    for code in CODES if len(usual) else ():
        if not _equal(usual, [code]).any():
            continue
        # A level in centimetres can pass through -99 on its way from -98 to -100.
        if (np.abs(ordinary - code) <= 0.1 * -code).any():
            log.info(
                "%s has values near %s, so that is one too. If it is a code, pass --missing %s.", subject, code, code
            )
        else:
            found.append(code)
    return found


def _codes_far_below(valid: Floats) -> list[float]:
    """Negative numbers that are repeated, far below a column that has no other negative number.

    A level or a tidal flow that goes below zero takes many negative values, and passes through those near zero.
    """
    negatives, counts = np.unique(valid[valid < 0], return_counts=True)
    if not 1 <= len(negatives) <= _MOST_CODES or counts.sum() == len(valid):
        return []
    rest = valid[valid >= 0]
    spacing = _spacing(rest, negatives[-1])
    if rest.min() - negatives[-1] <= 5 * spacing or (np.diff(negatives) <= 5 * spacing).any():
        return []
    # A short record of temperatures can hold -3 twice by chance, so a small number must come more often.
    is_repeated = counts >= np.where(negatives <= _LARGE_CODE, 2, 5)
    return [code for code in negatives[is_repeated].tolist() if code <= -1 or _is_run_of_nines(code)]


def _codes_below_small_negatives(valid: Floats) -> list[float]:
    """Large negative numbers that come often, where no other value gets a quarter of the way down to them."""
    negatives, counts = np.unique(valid[valid <= _LARGE_CODE], return_counts=True)
    for count in range(min(len(negatives), _MOST_CODES), 0, -1):
        highest_code = negatives[count - 1]
        rest = valid[valid > highest_code]
        if counts[:count].min() < 5 or len(rest) < 10 or not highest_code / 4 < rest.min() < 0:
            continue
        if rest.min() - highest_code > 10 * _usual_distance(rest):
            return negatives[:count].tolist()
    return []


def _spacing(values: Floats, code: float) -> float:
    """The distance from one of the column's values to the next, against which the way down to a code is measured."""
    distances = np.diff(np.unique(values))
    if not len(distances):
        return 0.0
    if code > _LARGE_CODE:
        return float(np.median(distances[:20]))
    is_mostly_dry = np.mean(values == 0) > 0.5  # then its few floods lie far apart
    return 0.0 if is_mostly_dry else float(distances.min())
