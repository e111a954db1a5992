"""Scores and shares as text."""

import math


def number(value: float | None, typical: float = 1.0, fewer: int = 0) -> str:
    """A score with the decimals that suit a typical one, so that a column lines up."""
    if value is None:
        return "n/a"
    power = math.floor(math.log10(typical))
    if abs(value) >= 1e7 or power < -4:
        return f"{value:.2e}"
    return f"{value:z.{max((3 if power >= 0 else 2) - power - fewer, 0)}f}"


def signed_percent(share: float) -> str:
    return f"{share:+z.1%}"


def metric_name(key: str) -> str:
    return key.upper()
