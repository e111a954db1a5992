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
_MOST_CODES = 3  # a column with more different negative numbers has negative values
_ONE_NUMBER = re.compile(r"[-+−]?(?:[\d.]*,?\d*|[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?)(?:[eE][-+]?\d+)?")
# "Missing values are given as -777". Only a negative number or a run of nines is a code: another may be a count.
_DECLARATION = re.compile(
    r"(?:missing|no.?data|fill.?value|invalid|fehlwert)[^\d.;]{0,40}?(?<![\w-])(-\d+(?:\.\d+)?|9{4,}(?:\.9+)?)(?![\w-])",
    re.IGNORECASE,
)


def declared_codes(lines: Iterable[str]) -> tuple[float, ...]:
    """The codes that the lines above a table declare."""
    return tuple(float(code) for line in lines for code in _DECLARATION.findall(line[:500]))


def is_marked(column: Cells, options: DataOptions) -> Mask:
    """Which cells are blank, or hold a word or mark for a missing value."""
    words = [*vocabulary.MISSING, *(code.strip() for code in options.missing), *_users_codes(options)]
    return column.blank() | column.among(words) | column.like(vocabulary.MISSING_MARKS)


def is_coded(values: Floats, declared: Sequence[float], options: DataOptions, subject: str) -> Mask:
    """Which numbers are codes: the user's, the file's, the usual ones, and those that can be nothing else."""
    given = [code.replace(",", ".").replace("−", "-") for code in _users_codes(options)]
    asked = [float(code) for code in given if re.fullmatch(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", code)]
    coded = _equal(values, [*asked, *declared])
    if (values < 0).any():
        coded |= _equal(values, _usual_codes(values[(values < 0) & ~coded], subject))
        coded |= _equal(values, _codes_far_below(values[~coded & ~np.isnan(values)], subject))
    return coded


def warn_of_suspects(values: Floats, subject: str) -> None:
    """A number that only might be a code is kept as a value, but not in silence where it lies far outside the rest."""
    unusual = values[(values < 0) | (values > 999)]
    suspects = set(unusual[np.isin(unusual, _SUSPECTS)].tolist())
    if not suspects and not (unusual < 0).any():
        return
    rest = values[~np.isnan(values) & ~np.isin(values, list(suspects))]
    if not len(rest):
        return
    codes = {code for code in suspects if code < 0 <= rest.min() or abs(code) > 3 * np.abs(rest).max()}
    if _stands_alone(rest):
        codes.add(rest.min())
    for code in sorted(codes):
        log.warning(
            "%s holds %.10g, which is kept as a value. If it stands for a missing one, pass --missing %.10g.",
            *(subject, code, code),
        )


def _stands_alone(valid: Floats) -> bool:
    """Whether the lowest value is negative, and unlike all the others."""
    lowest = valid.min()
    others = valid[valid > lowest]
    if lowest <= _LARGE_CODE and (others >= 0).all():
        return True
    return bool(lowest < 0 and len(others) >= 10 and others.min() - lowest > np.ptp(others))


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


def _codes_far_below(valid: Floats, subject: str) -> list[float]:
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
    found = negatives[is_repeated & (negatives <= -1)].tolist()
    for code in found:
        log.warning(
            "%s: %.10g is repeated far below all other values, so it is taken as a code for a missing one.",
            *(subject, code),
        )
    return found


def _spacing(values: Floats, code: float) -> float:
    """The distance from one of the column's values to the next, against which the way down to a code is measured."""
    distances = np.diff(np.unique(values))
    if not len(distances):
        return 0.0
    if code > _LARGE_CODE:
        return float(np.median(distances[:20]))
    is_mostly_dry = np.mean(values == 0) > 0.5  # then its few floods lie far apart
    return 0.0 if is_mostly_dry else float(distances.min())
