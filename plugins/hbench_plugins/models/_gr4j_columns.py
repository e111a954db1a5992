"""Which column of a record is the rain, the temperature or the evaporation, and in which unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from hbench import InputError
from hbench.contracts import Floats

ROLES = ("rain", "temperature", "tmin", "tmax", "evaporation")
MM_PER = {"mm": 1.0, "cm": 10.0, "in": 25.4, "m": 1000.0, "mm/s": 86400.0}

# Each pattern must match a whole word of a heading.
_RAIN = re.compile(r"rain(fall)?|precip\w*|prcp|prec|pcp|ppt|pluie|lluvia|chuva|niederschlag\w*|opad|ptot|降[水雨]量?")
_SHORT_RAIN = re.compile(r"p|pr|rr|tp|rsk")
_EVAPORATION = re.compile(r"peti?|pe|pev|etp|et[0o]?|e|evap\w*|蒸发量?")
_TEMPERATURE = re.compile(r"t|temp|temperatur[ae]?|tmean|tavg|tave|tmed|tmoy|tair|tas|t2m|tg|tm|tmk|tmp|[气気]温")
_LOWEST = re.compile(r"tmin|tasmin|tn|tnk|tmmn|mintemp|tempmin")
_HIGHEST = re.compile(r"tmax|tasmax|tx|txk|tmmx|maxtemp|tempmax")
_MIN, _MAX = re.compile(r"min(imum|ima)?"), re.compile(r"max(imum|ima)?")
_SOMETHING_ELSE = re.compile(
    r"upstream|flow|discharge|water|soil|dew\w*|ground|sea|wet|flag|quality|qc|code|std|sd|range|frac\w*|"
    r"prob\w*|days|hours|duration|cum\w*|anomaly|actual|pressure|solid|snow\w*"
)
_UNIT_WORDS = re.compile(r"mm|cm|m|in|inch(es)?|d|day|daily|sum|total|mean|avg|obs|air|deg|(deg)?[cfk]|\d+")

_DEPTH_UNITS = {
    "mm/s": r"(mm|kg m 2|kg m2) (s|sec)( 1)?",
    "mm": r"mm|millimet\w+|kg m 2|kg m2",
    "cm": r"cm",
    "in": r"inch(es)?|in(?= d| day|$)",
    "m": r"(?<!\d )m(?= d| day|$)|met(re|er)s?",
}
_TEMPERATURE_UNITS = {"C": r"(deg)?c|celsius", "F": r"(deg)?f|fahrenheit", "K": r"(deg)?k|kelvin"}


def _words(heading: str) -> list[str]:
    """``MaxTemp (°C)`` gives max, temp and c."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", heading)
    unaccented = "".join(sign for sign in unicodedata.normalize("NFKD", parted) if not unicodedata.combining(sign))
    return re.findall(r"[^\W_]+", unaccented.lower())


def _name(heading: str) -> str:
    """The heading without its unit in brackets."""
    return re.split(r"[(\[]", heading)[0].strip()


@lru_cache(maxsize=256)
def _role(heading: str) -> str | None:
    words = _words(_name(heading))
    telling = [word for word in words if not _UNIT_WORDS.fullmatch(word) and not _MIN.fullmatch(word)]
    telling = [word for word in telling if not _MAX.fullmatch(word)]

    def has(pattern: re.Pattern[str]) -> bool:
        # A word of one or two letters counts only where it stands alone: `P_mm` is rain, and `total P load` is not.
        return any(
            pattern.fullmatch(word) and (len(word) > 2 or telling == [word] or not word.isascii()) for word in words
        )

    if has(_SOMETHING_ELSE) or "mg" in _words(heading) or "hpa" in _words(heading):
        return None
    if has(_LOWEST) or (has(_TEMPERATURE) and has(_MIN)):
        return "tmin"
    if has(_HIGHEST) or (has(_TEMPERATURE) and has(_MAX)):
        return "tmax"
    if has(_MIN) or has(_MAX):
        return None
    if has(_RAIN) or has(_SHORT_RAIN):
        return "rain"
    if has(_EVAPORATION):
        return "evaporation"
    return "temperature" if has(_TEMPERATURE) else None


def _named(role: str, name: str, headings: Sequence[str]) -> str:
    """The column that the user named: in any case, with or without its unit."""
    if name in headings:
        return name
    for heading in headings:
        if name.lower() in (heading.lower(), _name(heading).lower()):
            return heading
    raise InputError(
        f"gr4j's {role}={name} is not among the covariates ({', '.join(headings) or 'there are none'}). "
        f"Add it to --covariates, or name another column."
    )


def find_columns(headings: Sequence[str], named: Mapping[str, str | None]) -> dict[str, str]:
    """The heading for each role that has one. Of several that fit, the first is taken."""
    columns = {role: _named(role, name, headings) for role, name in named.items() if name}
    for heading in headings:
        role = _role(heading)
        if role and named.get(role) is None and heading not in columns.values():
            columns.setdefault(role, heading)
    if "rain" not in columns:
        found = (
            f"none of the covariates ({', '.join(headings)}) is named like it" if headings else "there is no covariate"
        )
        raise InputError(
            f"gr4j needs the rain, and {found}. Pass its column, as in --covariates rain,temperature. If its name is "
            "unusual, also write gr4j:rain=NAME."
        )
    return {role: columns[role] for role in ROLES if role in columns}


def _unit_in(heading: str, units: Mapping[str, str]) -> str | None:
    after_name = " ".join(_words(heading)[1:])
    return next((unit for unit, spelling in units.items() if re.search(rf"\b({spelling})\b", after_name)), None)


def _present(role: str, heading: str, values: Floats, lowest: float) -> Floats:
    present = values[np.isfinite(values) & (values >= lowest)]
    if not present.any():
        way_out = "Name another column with gr4j:rain=NAME" if role == "rain" else "Leave it out of --covariates"
        raise InputError(f"gr4j finds no {role} in the column {heading} during the training period. {way_out}.")
    return present


def depth_unit(role: str, heading: str, train: Floats) -> str:
    """The unit of the rain or the evaporation: the heading's, or else the one in which the values are plausible."""
    values = _present(role, heading, train, lowest=0)
    mean, largest = values.mean(), values.max()
    if role == "rain":
        fits = {"mm/s": largest < 0.005, "m": largest < 0.5, "in": mean < 0.4 and largest < 12}
    else:
        fits = {"mm/s": mean < 2e-4, "m": mean < 0.02, "in": mean < 0.35}
    unit = _unit_in(heading, _DEPTH_UNITS) or next((unit for unit, fit in fits.items() if fit), "mm")
    if mean * MM_PER[unit] > 25:
        raise InputError(
            f"The column {heading} averages {mean * MM_PER[unit]:.0f} mm a day, which is too much for {role}. Convert "
            f"it to mm a day, or state its unit, as in gr4j:{role}_unit=mm."
        )
    return unit


def in_celsius(values: Floats, unit: str) -> Floats:
    if unit == "F":
        return (values - 32) / 1.8
    return values - 273.15 if unit == "K" else values


def temperature_unit(train: Mapping[str, Floats]) -> str:
    """The unit that these columns share: their headings', or else the one in which the values are plausible."""
    units = {}
    for heading, column in train.items():
        cold, hot = np.quantile(_present("temperature", heading, column, lowest=-90), [0.02, 0.98])
        hottest_in_celsius = {"tmin": 35, "tmax": 50}.get(_role(heading) or "", 42)
        unit = _unit_in(heading, _TEMPERATURE_UNITS) or (
            "K" if cold > 180 else "F" if hot > hottest_in_celsius else "C"
        )
        if not -20 < in_celsius(hot, unit) < 55:
            raise InputError(
                f"The column {heading} reaches {hot:.0f}, which is no air temperature in °C, °F or kelvin. Convert it "
                "to °C, or leave it out of --covariates."
            )
        units[heading] = unit
    if len(set(units.values())) > 1:
        found = ", ".join(f"{heading} in {unit}" for heading, unit in units.items())
        raise InputError(
            f"The temperatures seem to differ in unit: {found}. Convert them or, if they share one, state it, as in "
            "gr4j:temperature_unit=F."
        )
    return next(iter(units.values()), "C")
