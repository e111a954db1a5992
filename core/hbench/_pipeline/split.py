"""Where train ends and dev ends."""

import math
import re

import pandas as pd

from hbench._errors import InputError

_FORMS = "Write percentages for train/dev/test, such as 60/20/20, or the last dates of train and dev: 1998-12/2008-12."


def _by_shares(split: str, shares: list[float], length: int) -> tuple[int, int]:
    train, dev, test = shares if len(shares) == 3 else (shares[0], 0.0, shares[1])
    total = sum(shares)
    if not (math.isclose(total, 100, abs_tol=0.01) or math.isclose(total, 1, abs_tol=1e-4)) or not (train and test):
        raise InputError(f"The split {split} must add up to 100, with train and test above 0. {_FORMS}")
    return round(length * train / total), round(length * (train + dev) / total)


def _by_dates(split: str, ends: list[str], times: pd.DatetimeIndex) -> tuple[int, int]:
    try:
        dev_start, test_start = (int(times.searchsorted(pd.Period(end).end_time, side="right")) for end in ends)
    except ValueError:
        raise InputError(f"The split {split} holds a date that does not exist. {_FORMS}") from None
    if not 0 < dev_start <= test_start < len(times):
        raise InputError(
            f"The split {split} must name two rising dates within the record, which runs from {times[0].date()} to "
            f"{times[-1].date()}. Pass another --split, such as 60/20/20."
        )
    return dev_start, test_start


def boundaries(split: str, times: pd.DatetimeIndex) -> tuple[int, int]:
    """The first positions of dev and of test. Two percentages, or the same date twice, leave dev empty."""
    pieces = [piece.strip() for piece in re.split(r"[/,]", split)]
    if len(pieces) == 2 and all(re.fullmatch(r"\d{4}(-\d.*)?", piece) for piece in pieces):
        return _by_dates(split, pieces, times)
    if len(pieces) in (2, 3) and all(re.fullmatch(r"\d*\.?\d+", piece) for piece in pieces):
        return _by_shares(split, [float(piece) for piece in pieces], len(times))
    raise InputError(f'"{split}" is not a split. {_FORMS}')
