"""Running someone's program on a record: copy its folder, rewrite the record there, run it, and read its output."""

import logging
import re
import threading
import time
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hbench._blackbox.data_files import is_data_file
from hbench._blackbox.pipeline import Pipeline, PipelineError, UnalteredFiles
from hbench._blackbox.program.alignment import WRITE_DATES, Alignment, align
from hbench._blackbox.program.columns import AlignmentError
from hbench._blackbox.program.command import CommandRunner
from hbench._blackbox.program.output import OutputColumn, read_output
from hbench._blackbox.program.project import Project
from hbench._blackbox.program.record_file import RecordFile
from hbench._data.record import Record
from hbench._errors import InputError
from hbench._text import count, some_of
from hbench.contracts import Floats

log = logging.getLogger("hbench")

FIRST_TIMEOUT = 3600.0  # seconds
_MOST_TRIED_ALONE = 6


@dataclass(frozen=True, kw_only=True)
class Invocation:
    """How to run a program, as the user gave it."""

    command: str
    project: Project
    predictions: Path
    prediction_column: str | None
    jobs: int
    timeout: float | None


@dataclass(frozen=True, eq=False)
class _Output:
    table: list[OutputColumn]
    written: set[Path]  # those of the project's files that the run wrote


def _output_places(invocation: Invocation, record: Path) -> list[Path]:
    """A relative path counts from the project's folder or, like the other paths of a command, from the working one."""
    project, given = invocation.project, invocation.predictions
    places = [place for path in (project.folder / given, given) if (place := project.inside(path))]
    if not places or Path() in places:
        raise InputError(f"--predictions {given} must be a file in {project.folder}, which the program writes.")
    if record in places:
        raise InputError(f"--predictions {given} is the record itself. Name the file that the program writes.")
    return list(dict.fromkeys(places))


class Program(Pipeline):
    seeding_advice = (
        "Give the program a seed: numpy.random.seed(0), random_state=0 and torch.manual_seed(0) in Python, set.seed(0) "
        "in R, rng(0) in MATLAB. Then audit it again. If its runs share a file outside its folder, add --jobs 1."
    )

    def __init__(self, invocation: Invocation, record_file: RecordFile, record: Record, lead: int) -> None:
        super().__init__(invocation.command, record, lead)
        self.jobs = invocation.jobs
        self._invocation, self._project, self._record_file = invocation, invocation.project, record_file
        self._record_place = self._project.inside(record_file.path) or Path()
        self._outputs = _output_places(invocation, self._record_place)
        self._sheet, _, self._column = (invocation.prediction_column or "").rpartition("!")  # as Excel writes it
        self._timeout = invocation.timeout or FIRST_TIMEOUT
        self._commands, self._counting = CommandRunner(), threading.Lock()
        self._alignment: Alignment | None = None
        self._left_out: set[Path] = set()
        self._unaltered = UnalteredFiles()

    def _failure(self, problem: str, what: str, last_output: str) -> PipelineError:
        ending = f" Its output ends:\n{last_output}" if last_output else " It printed nothing."
        printable = re.sub(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f]", "", ending)
        return PipelineError(f"On the record {what}, the command {problem}{printable}")

    def _run(self, values: Floats, what: str, without: Collection[Path]) -> _Output:
        with self._counting:
            self.calls += 1
        with self._project.copied(without={*without, *self._outputs, self._record_place}) as copy:
            (copy / self._record_place).write_bytes(self._record_file.with_values(values))
            before = self._project.stamps(copy)
            ending = self._commands.run(self._project.redirected(self.name, copy), copy, self._timeout)
            last_output = ending.last_output.replace(str(copy), str(self._project.folder))
            if ending.status is None:
                raise self._failure(f"was stopped after {self._timeout:g} seconds. Raise --timeout.", what, last_output)
            if ending.status:
                problem = f"ended with status {ending.status}. It must run, unattended, in {self._project.folder}."
                raise self._failure(problem, what, last_output)
            output = next((copy / place for place in self._outputs if (copy / place).is_file()), None)
            if output is None:
                new = [str(path.relative_to(copy)) for path in sorted(copy.glob("*")) if path.is_file()]
                new = [name for name in new if Path(name) not in before]
                others = f" It wrote {some_of(new)}." if new else ""
                problem = f"did not write {self._invocation.predictions}.{others} Name its output with --predictions."
                raise self._failure(problem, what, last_output)
            try:
                table = read_output(output, self._sheet)
            except ValueError as error:
                problem = f"wrote {self._invocation.predictions}, which cannot be read: {error}"
                raise self._failure(problem, what, last_output) from None
            return _Output(table, {file for file, stamp in self._project.stamps(copy).items() if stamp != before[file]})

    def _predictions(self, output: _Output) -> Floats:
        try:
            if self._alignment is None:
                self._alignment = align(output.table, self.record, self.lead, self._column or None)
                self.prediction_column = self._alignment.name
                self.warnings += filter(None, [self._alignment.warning])
            return self._alignment.predictions(output.table, self.record)
        except AlignmentError as error:
            order = " The record's newest value comes first: a program that does not sort it forecasts the past."
            remark = order if self._record_file.newest_first else ""
            raise PipelineError(f"{self._invocation.predictions} {error}{remark}") from None

    def predict_first(self) -> Floats:
        log.info("Running the command, with your rights, in copies of %s.", self._project.folder)
        started = time.monotonic()
        with self._project.guarded():
            output = self._run(self.values, "as it is", ())
        if self._invocation.timeout is None:
            self._timeout = round(60 + 10 * self.jobs * (time.monotonic() - started))
        predictions = self._predictions(output)
        self._sort_data_files(output, predictions)
        return self.predict(self.values, "as it is, again") if self._left_out else predictions

    def predict(self, values: Floats, what: str) -> Floats:
        return self._predictions(self._run(values, what, self._left_out))

    def _sort_data_files(self, first: _Output, predictions: Floats) -> None:
        """Run the program without the other data files. Those that it makes again are results of earlier runs."""
        own = (self._record_place, *self._outputs)
        data = [file for file in self._project.files if file not in own and is_data_file(file)]
        data.sort(key=lambda file: file in first.written)

        def remade_without(missing: list[Path]) -> set[Path] | None:
            """None if the program needs some of these files or folders."""
            try:
                output = self._run(self.values, "as it is", missing)
                same = np.allclose(self._predictions(output), predictions, rtol=1e-4, atol=0, equal_nan=True)
            except PipelineError:
                return None
            remade = {path for path in missing if any(file.is_relative_to(path) for file in output.written)}
            return remade if same or remade - first.written else None

        needed: list[Path] = []
        remade = remade_without(data) if data else set()
        if remade is None:
            with_other_files = {folder for file in {*self._project.files, *own} - set(data) for folder in file.parents}
            folders = list(dict.fromkeys(file.parent for file in data if file.parent not in with_other_files))
            tried = [*folders[:_MOST_TRIED_ALONE], *data[:_MOST_TRIED_ALONE]]
            results = [None] if len(tried) == 1 else self.at_once(remade_without, [[path] for path in tried])
            remade = {path for result in results for path in result or ()}
            needed = [path for path, result in zip(tried, results, strict=True) if result is None and path in data]
            needed = needed or ([] if remade else data[_MOST_TRIED_ALONE:])
        self._left_out = remade
        left_out = {file for file in data if any(file.is_relative_to(path) for path in remade)}
        untouched = [file for file in data if file not in first.written]
        self._unaltered = UnalteredFiles(
            needed=tuple(str(file) for file in needed if file not in left_out),
            nearby=tuple(str(file) for file in untouched if file not in left_out and file not in needed),
            remade=tuple(str(file) for file in untouched if file in left_out),
        )

    def unaltered_files(self) -> UnalteredFiles:
        return self._unaltered

    def unaltered_columns(self) -> list[str]:
        return [name for name in self.record.available if name not in self.record.covariates]

    def files(self) -> dict[str, Path]:
        places = dict.fromkeys([self._record_place, *self._project.files])
        return {place.as_posix(): self._project.folder / place for place in places if place not in self._outputs}

    def check_delay(self, delay: int) -> None:
        if self._alignment and self._alignment.assumed:
            raise InputError(
                f"{self._invocation.predictions} has no dates, so its values were taken to end with the record. Placed "
                f"there, none responds to the last {count(delay, 'value')} before its origin, so their place is in "
                f"doubt. Either they end sooner, which would hide a leak, or the lead is longer than {self.lead}. "
                f"{WRITE_DATES} If it is the lead, pass --lead."
            )

    def stop(self) -> None:
        self._commands.stop()
