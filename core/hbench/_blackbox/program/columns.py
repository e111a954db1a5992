"""Which columns of a program's output hold the predictions, and which of the others say where they belong."""

import re
from collections.abc import Iterable

import numpy as np

from hbench._blackbox.program.matching import steps_of_copy
from hbench._blackbox.program.output import OutputColumn
from hbench._data.record import Record
from hbench._errors import suggest
from hbench.contracts import Ints

OBSERVED = re.compile(r"obs|true|actual|real|measured|target|y_?test|test_?y", re.IGNORECASE)
_PREDICTED = re.compile(r"pred|forecast|fcst|simul|^q?_?sim|y_?hat", re.IGNORECASE)
_OF_THE_ORIGIN = re.compile(r"lag|pers|naive|prev|input|origin|issue", re.IGNORECASE)
_ABOUT_A_PREDICTION = re.compile(r"err|resid|lower|upper", re.IGNORECASE)


class AlignmentError(ValueError):
    """The message is a sentence that goes on from the file's name."""


def name_of(table: list[OutputColumn], place: int) -> str:
    return table[place].name or str(place + 1)


def steps_if_copy(column: OutputColumn, record: Record) -> Ints | None:
    return steps_of_copy(np.asarray(column.numbers), record.values, column.rounding)


def _counts_rows(column: OutputColumn, place: int) -> bool:
    if not all(cell.isdigit() for cell in column.cells):
        return False
    consecutive = len(column.cells) > 1 and bool((np.diff(np.asarray(column.numbers)) == 1).all())
    return consecutive or (place == 0 and not column.name)


def value_columns(table: list[OutputColumn], of_dates: Iterable[int]) -> list[int]:
    numeric = [place for place, column in enumerate(table) if column.numbers is not None]
    values = [place for place in numeric if place not in set(of_dates)]
    return [place for place in values if not _counts_rows(table[place], place)] or values


def prediction_column(table: list[OutputColumn], values: list[int], record: Record, wanted: str | None) -> int:
    """The one that was named, else the only one that can be it. Of two models, neither is taken for granted."""
    names = {name_of(table, place): place for place in values}
    if wanted is not None:
        chosen = names.get(wanted, int(wanted) - 1 if wanted.isdigit() else -1)
        if chosen not in values:
            raise AlignmentError(f'has no column of numbers "{wanted}". {suggest(wanted, names)}')
        return chosen
    if not values:
        raise AlignmentError("has no column of numbers. Write the predictions as one.")

    def may_be_a_model(place: int) -> bool:
        name = table[place].name
        named_otherwise = any(pattern.search(name) for pattern in (OBSERVED, _OF_THE_ORIGIN, _ABOUT_A_PREDICTION))
        if _PREDICTED.search(name):
            return not _OF_THE_ORIGIN.search(name) and not _ABOUT_A_PREDICTION.search(name)
        return not named_otherwise and steps_if_copy(table[place], record) is None

    candidates = values if len(values) == 1 else list(filter(may_be_a_model, values))
    if len(candidates) == 1:
        return candidates[0]
    example = name_of(table, (candidates or values)[-1])
    across = "" if any(column.name for column in table) else " If they run across the lines, write one per line."
    raise AlignmentError(
        f"has the columns {', '.join(names)}. Name the one with the predictions, as in --prediction-column "
        f"{example}.{across}"
    )


def belonging_to(predictions: int, others: list[int], table: list[OutputColumn]) -> list[int]:
    """Those of some columns that can describe the predictions' targets. ``obs_2`` goes with ``pred_2``."""
    of_targets = [place for place in others if not _OF_THE_ORIGIN.search(table[place].name)]
    numbers = re.findall(r"\d+", table[predictions].name)
    return [place for place in of_targets if numbers and re.findall(r"\d+", table[place].name) == numbers] or of_targets
