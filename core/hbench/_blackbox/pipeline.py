"""What the audit needs of an outside pipeline, whether that is a function or a program."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from hbench._data.record import Record
from hbench._errors import InputError
from hbench.contracts import Floats

Item = TypeVar("Item")
Answer = TypeVar("Answer")


class PipelineError(InputError):
    """One call failed or gave no usable predictions. On an altered record, that is no reason to end the audit."""


@dataclass(frozen=True)
class UnalteredFiles:
    """Data files whose values the audit does not alter.

    Attributes:
        needed: Those that the pipeline was seen to read, or cannot run without.
        nearby: The others in its folder.
        remade: Those that a program makes again when they are missing, and that were left out for that reason.
    """

    needed: tuple[str, ...] = ()
    nearby: tuple[str, ...] = ()
    remade: tuple[str, ...] = ()


class Pipeline(ABC):
    """Turns a record into predictions.

    Attributes:
        values: Shape (1 + covariates, steps), NaN where missing.
        calls: How often the pipeline has run.
        jobs: How many calls may run at once.
        prediction_column: Which column of a program's output is audited.
        single_precision: Whether it returns numbers of that type.
        warnings: What a reviewer should know about this kind of pipeline or its output.
    """

    seeding_advice: str
    jobs = 1

    def __init__(self, name: str, record: Record, lead: int) -> None:
        self.name, self.record, self.lead = name, record, lead
        self.values: Floats = record.stacked()
        self.calls = 0
        self.prediction_column: str | None = None
        self.single_precision = False
        self.warnings: list[str] = []

    def when(self, position: int) -> str:
        return self.record.when(position)

    def at_once(self, call: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Make calls that run the pipeline, as many at a time as it allows."""
        if self.jobs == 1 or len(items) < 2:
            return [call(item) for item in items]
        with ThreadPoolExecutor(self.jobs) as threads:
            try:
                return list(threads.map(call, items))
            except BaseException:  # such as Ctrl-C
                self.stop()
                raise

    @abstractmethod
    def predict_first(self) -> Floats:
        """The predictions from the record as it is: one per step of the record, NaN where there is none."""

    @abstractmethod
    def predict(self, values: Floats, what: str) -> Floats:
        """The same for any later call. ``what`` says how the values were altered."""

    @abstractmethod
    def unaltered_files(self) -> UnalteredFiles: ...

    @abstractmethod
    def files(self) -> dict[str, Path]:
        """The files that make up the pipeline, by the names to show."""

    def unaltered_columns(self) -> list[str]:
        """Other columns of the record's file that the pipeline could read."""
        return []

    def check_delay(self, delay: int) -> None:  # noqa: B027 (only programs can be misaligned)
        """Refuse predictions whose times are in doubt, if none responds until ``delay`` steps after it could."""

    def stop(self) -> None:  # noqa: B027 (a function runs in this thread)
        """End the calls that are under way."""
