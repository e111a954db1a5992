"""Which column of a program's output holds the predictions, and which step of the record each row predicts.

Predictions that are placed one step too late hide a leak of one step, and one step too early feign one. So whatever
leaves their place in doubt stops the audit. All of it is settled on the first output, and then holds for every trial.
"""

import re
from dataclasses import dataclass

import numpy as np

from hbench._blackbox.program.matching import correlation_by_start, is_copy, start_of_copy
from hbench._blackbox.program.output import OutputColumn
from hbench._blackbox.program.output_dates import DateReading, find_dates
from hbench._data.record import Record, iso
from hbench._errors import suggest
from hbench._text import count
from hbench.contracts import Floats, Ints

WRITE_DATES = "Let the program write each prediction's target date beside it."

_PREDICTED = re.compile(r"pred|forecast|fcst|simul|^q?_?sim|y_?hat", re.IGNORECASE)
_EARLIER_VALUE = re.compile(r"lag|pers|naive|prev|input|origin", re.IGNORECASE)
_OBSERVED = re.compile(r"obs|true|actual|real|measured|target|y_?test", re.IGNORECASE)


class AlignmentError(ValueError):
    """The message is a sentence that goes on from the file's name."""


@dataclass(frozen=True, eq=False)
class Alignment:
    """``steps`` are those of the rows where there are no ``dates``. ``assumed``: nothing in the file confirms them."""

    column: int
    width: int
    dates: DateReading | None = None
    steps: Ints | None = None
    assumed: bool = False
    warning: str = ""

    def predictions(self, table: list[OutputColumn], record: Record) -> Floats:
        """One per step of the record, NaN where there is none."""
        numbers = table[self.column].numbers if len(table) == self.width else None
        if numbers is None:
            raise AlignmentError("has other columns than in the first run, or text among its predictions.")
        steps = _dated_steps(self.dates, table, record) if self.dates else np.asarray(self.steps)
        size = min(len(steps), len(numbers))  # a trial may lose or gain rows after its cut
        inside = steps[:size] < len(record.times)  # a forecast beyond the record is no error, but it is never scored
        predictions = np.full(len(record.times), np.nan)
        predictions[steps[:size][inside]] = numbers[:size][inside]
        return np.where(np.isfinite(predictions), predictions, np.nan)


def _when(record: Record, step: int) -> str:
    return iso(record.times[[step]], record.step)[0]


def _dated_steps(dates: DateReading, table: list[OutputColumn], record: Record) -> Ints:
    steps = dates.steps(table, record)
    inside = steps[(steps >= 0) & (steps < len(record.times))]
    if (steps < 0).any() or not len(inside):
        cell = table[dates.columns[0]].cells[int(np.argmax(steps < 0))]
        raise AlignmentError(
            f'has the date "{cell}", which is not a time of the record ({_when(record, 0)} to {_when(record, -1)}). '
            "Write the record's own dates, or give the record its calendar with --first."
        )
    if np.bincount(inside).max() > 1:
        raise AlignmentError(
            f"has several predictions for {_when(record, int(np.bincount(inside).argmax()))}. Write those of one model "
            f"and one lead, at the record's own step ({record.frequency})."
        )
    return steps


def _counts_rows(column: OutputColumn, place: int) -> bool:
    numbers = np.asarray(column.numbers)
    whole = all(cell.isdigit() for cell in column.cells)
    return whole and ((len(numbers) > 1 and bool((np.diff(numbers) == 1).all())) or (place == 0 and not column.name))


def _value_columns(table: list[OutputColumn], dates: DateReading | None) -> dict[int, Floats]:
    numeric = {place: each.numbers for place, each in enumerate(table) if each.numbers is not None}
    values = {place: each for place, each in numeric.items() if place not in (dates.columns if dates else ())}
    return {place: each for place, each in values.items() if not _counts_rows(table[place], place)} or values


def _choose_column(table: list[OutputColumn], values: dict[int, Floats], record: Record, wanted: str | None) -> int:
    names = {table[place].name or str(place + 1): place for place in values}
    if wanted is not None:
        chosen = names.get(wanted, int(wanted) - 1 if wanted.isdigit() else None)
        if chosen not in values:
            raise AlignmentError(f'has no column of numbers "{wanted}". {suggest(wanted, names)}')
        return int(chosen or 0)
    if not values:
        raise AlignmentError("has no column of numbers. Write the predictions as one, with nothing below them.")
    observed = record.values[np.isfinite(record.values)]
    for candidates in (
        list(values),
        [place for place in values if _PREDICTED.search(table[place].name)],
        [p for p, each in values.items() if all(start_of_copy(each, r) is None for r in (record.values, observed))],
    ):
        if len(candidates) == 1:
            return candidates[0]
    raise AlignmentError(
        f"has the columns {', '.join(names)}. Name the one with the predictions, as in --prediction-column "
        f"{list(names)[-1]}."
    )


def _not_the_record(table: list[OutputColumn], others: dict[int, Floats]) -> str:
    names = [table[place].name for place in others if _OBSERVED.search(table[place].name)]
    if not names:
        return ""
    return (
        f"The output's column \"{names[0]}\" does not hold the record's values. If the program scores itself against a "
        "smoothed, denoised or transformed target, its own scores are not those of the record."
    )


def _check_dates(steps: Ints, others: dict[int, Floats], table: list[OutputColumn], record: Record) -> str:
    """Observations beside the dates must be those of these dates. The result is a warning, if there is one."""

    def match(values: Floats, shift: int) -> bool:
        inside = (steps + shift >= 0) & (steps + shift < len(record.times)) & (steps < len(record.times))
        return is_copy(values[inside], record.values[steps[inside] + shift])

    if any(match(values, 0) for values in others.values()):
        return ""
    for place, values in others.items():
        for shift in sorted(range(-60, 61), key=abs):
            if match(values, shift):
                raise AlignmentError(
                    f"has observations in column {table[place].name or place + 1} that belong "
                    f"{count(abs(shift), 'step')} {'later' if shift > 0 else 'earlier'} than their dates, so the dates "
                    f"of its predictions are in doubt. {WRITE_DATES}"
                )
    return _not_the_record(table, others)


def _steps_by_observations(others: dict[int, Floats], record: Record) -> Ints | None:
    every_step = np.arange(len(record.times))
    without_gaps = np.flatnonzero(np.isfinite(record.values))
    found = [
        steps[start : start + len(values)]
        for values in others.values()
        for steps in (every_step, without_gaps)
        if (start := start_of_copy(values, record.values[steps])) is not None
    ]
    return max(found, key=lambda steps: steps[-1], default=None)


def _check_at_the_end(predicted: Floats, record: Record, lead: int) -> None:
    """A forecast resembles the record at its target or, more often, a few steps before."""
    size, length = len(predicted), len(record.times)
    if size > length:
        raise AlignmentError(f"has {size:,} values, but the record has only {length:,} steps. {WRITE_DATES}")
    correlations = correlation_by_start(predicted, record.values)
    near, best = float(correlations[-(lead + 4) :].max()), float(correlations.max())
    if size < 10 or not best:
        return
    if best > 0.8 and 1 - best**2 < (1 - near**2) / 2:
        last = _when(record, int(correlations.argmax()) + size - 1)
        raise AlignmentError(
            "has no dates, so its values should end with the record, but they fit much better if they end about "
            f"{last}. {WRITE_DATES}"
        )
    if near < 2 / np.sqrt(size):
        raise AlignmentError(
            f"has no dates, and its values do not resemble the last {size:,} steps of the record. Rows that were "
            f"shuffled before the split, which is a leak, look like that. {WRITE_DATES}"
        )


def align(table: list[OutputColumn], record: Record, lead: int, wanted: str | None) -> Alignment:
    dates = find_dates(table, record)
    values = _value_columns(table, dates)
    column = _choose_column(table, values, record, wanted)
    others = {p: each for p, each in values.items() if p != column and not _EARLIER_VALUE.search(table[p].name)}
    if dates:
        warning = _check_dates(_dated_steps(dates, table, record), others, table, record)
        return Alignment(column, len(table), dates=dates, warning=warning)
    if (steps := _steps_by_observations(others, record)) is not None:
        return Alignment(column, len(table), steps=steps)

    _check_at_the_end(values[column], record, lead)
    steps = np.arange(len(record.times) - len(values[column]), len(record.times))
    warning = (
        f"The predictions have no dates, and were taken to end with the record, on {_when(record, -1)}. If they end a "
        f"step sooner, a leak of one step cannot show. {_not_the_record(table, others)}"
    )
    return Alignment(column, len(table), steps=steps, assumed=True, warning=warning.strip())
