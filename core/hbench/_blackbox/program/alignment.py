"""Which step of the record each row of a program's output predicts.

Predictions that are placed one step too late hide a leak of one step, and one step too early feign one. So whatever
leaves their place in doubt stops the audit. All of it is settled on the first output, and then holds for every trial.
"""

from dataclasses import dataclass, replace

import numpy as np

from hbench._blackbox.program.columns import (
    OBSERVED,
    AlignmentError,
    belonging_to,
    name_of,
    prediction_column,
    steps_if_copy,
    value_columns,
)
from hbench._blackbox.program.matching import correlation_by_start, is_copy
from hbench._blackbox.program.output import OutputColumn
from hbench._blackbox.program.output_dates import DateReading, find_dates
from hbench._data.record import Record
from hbench._text import count
from hbench.contracts import Floats, Ints

WRITE_DATES = "Let the program write each prediction's target date beside it."


@dataclass(frozen=True, eq=False)
class Alignment:
    """``steps`` are those of the rows where there are no ``dates``. ``assumed``: nothing in the file confirms them."""

    column: int
    name: str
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


def _dated_steps(dates: DateReading, table: list[OutputColumn], record: Record) -> Ints:
    steps = dates.steps(table, record)
    inside = steps[(steps >= 0) & (steps < len(record.times))]
    if (steps < 0).any() or not len(inside):
        cell = table[dates.columns[0]].cells[int(np.argmax(steps < 0))]
        raise AlignmentError(
            f'has the date "{cell}", which is not a time of the record ({record.when(0)} to {record.when(-1)}). '
            "Write the record's own dates, or give the record its calendar with --first."
        )
    if np.bincount(inside).max() > 1:
        raise AlignmentError(
            f"has several predictions for {record.when(int(np.bincount(inside).argmax()))}. Write those of one model "
            f"and one lead, at the record's own step ({record.frequency})."
        )
    return steps


def _not_the_record(table: list[OutputColumn], others: list[int]) -> str:
    names = [table[place].name for place in others if OBSERVED.search(table[place].name)]
    if not names:
        return ""
    return (
        f"The output's column \"{names[0]}\" does not hold the record's values. If the program scores itself against a "
        "smoothed, denoised or transformed target, its own scores are not those of the record."
    )


def _target_dates(readings: list[DateReading], column: int, table: list[OutputColumn], record: Record) -> DateReading:
    fitting = belonging_to(column, [reading.columns[0] for reading in readings], table)
    chosen = [reading for reading in readings if reading.columns[0] in fitting]
    if not chosen or any(
        not np.array_equal(each.steps(table, record), chosen[0].steps(table, record)) for each in chosen
    ):
        names = ", ".join(name_of(table, reading.columns[0]) for reading in readings)
        raise AlignmentError(f"has dates in {names}, and which are the targets' is in doubt. {WRITE_DATES}")
    return chosen[0]


def _check_dates(steps: Ints, others: list[int], table: list[OutputColumn], record: Record) -> str:
    """Observations beside the dates must be those of these dates. The result is a warning, if there is one."""

    def match(place: int, shift: int) -> bool:
        inside = (steps + shift >= 0) & (steps + shift < len(record.times)) & (steps < len(record.times))
        values, observed = np.asarray(table[place].numbers)[inside], record.values[steps[inside] + shift]
        rounding = table[place].rounding
        rounded_copy = rounding < 0.1 * np.nanstd(record.values) and not (np.abs(values - observed) > rounding).any()
        return is_copy(values, observed) or bool(rounded_copy and np.isfinite(values - observed).sum() > 2)

    matching = [place for place in others if match(place, 0)]
    # A second copy that is named as observations and lies elsewhere shows that the dates are another lead's.
    doubtful = [place for place in others if place not in matching]
    for place in (place for place in doubtful if not matching or OBSERVED.search(table[place].name)):
        for shift in sorted(range(-60, 61), key=abs):
            if match(place, shift):
                raise AlignmentError(
                    f"has observations in column {name_of(table, place)} that belong {count(abs(shift), 'step')} "
                    f"{'later' if shift > 0 else 'earlier'} than their dates, so the dates of its predictions are in "
                    f"doubt. {WRITE_DATES}"
                )
    return "" if matching else _not_the_record(table, others)


def _steps_by_observations(others: list[int], table: list[OutputColumn], record: Record, lead: int) -> Ints | None:
    copies = {place: steps for place in others if (steps := steps_if_copy(table[place], record)) is not None}
    named = {place: steps for place, steps in copies.items() if OBSERVED.search(table[place].name)}
    for place, steps in (named or copies).items():
        if any(not np.array_equal(steps, other) for other in (named or copies).values()):
            names = " and ".join(name_of(table, each) for each in named or copies)
            raise AlignmentError(
                f"has observations of different times in {names}, so its rows are in doubt. {WRITE_DATES}"
            )
        if not named and steps[-1] == len(record.times) - 1 - lead:
            raise AlignmentError(
                f"has a copy of the record in column {name_of(table, place)} that ends {count(lead, 'step')} early, so "
                f"whether it holds the targets or the values at the origins is in doubt. {WRITE_DATES} Or head the "
                'column "observed" or "origin".'
            )
        return steps
    return None


def _check_at_the_end(predicted: Floats, record: Record, lead: int) -> None:
    """A forecast resembles the record at its target or, more often, a few steps before."""
    size, length = len(predicted), len(record.times)
    if size > length:
        raise AlignmentError(f"has {size:,} values, but the record has only {length:,} steps. {WRITE_DATES}")
    correlations = correlation_by_start(predicted, record.values)
    near, best = float(correlations[-(lead + 4) :].max()), float(correlations.max())
    if size < 10 or not best:
        return
    if best > 0.8 and 1 - best**2 < (1 - near**2) / 2 - 1e-6:
        last = record.when(int(correlations.argmax()) + size - 1)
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
    readings = find_dates(table, record)
    values = value_columns(table, of_dates=[place for reading in readings for place in reading.columns])
    column = prediction_column(table, values, record, wanted)
    others = belonging_to(column, [place for place in values if place != column], table)
    chosen = Alignment(column, name_of(table, column), len(table))
    if readings:
        dates = _target_dates(readings, column, table, record)
        warning = _check_dates(_dated_steps(dates, table, record), others, table, record)
        return replace(chosen, dates=dates, warning=warning)
    if (steps := _steps_by_observations(others, table, record, lead)) is not None:
        return replace(chosen, steps=steps)

    predicted = np.asarray(table[column].numbers)
    _check_at_the_end(predicted, record, lead)
    warning = (
        f"The predictions have no dates, and were taken to end with the record, on {record.when(-1)}. If they end a "
        f"step sooner, a leak of one step cannot show. {_not_the_record(table, others)}"
    )
    steps = np.arange(len(record.times) - len(predicted), len(record.times))
    return replace(chosen, steps=steps, assumed=True, warning=warning.strip())
