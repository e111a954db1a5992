"""Auditing a pipeline that was written without hbench."""

import logging
import os
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np

from hbench._api.decomposition import whole_number
from hbench._blackbox import review
from hbench._blackbox.experiment import Experiment
from hbench._blackbox.findings import Finding
from hbench._blackbox.function.loading import names_function
from hbench._blackbox.opening import function_pipeline, program_pipeline
from hbench._blackbox.period import find_period
from hbench._blackbox.pipeline import Pipeline
from hbench._blackbox.program.pipeline import Invocation, Program
from hbench._blackbox.program.project import Project
from hbench._blackbox.search import Effort
from hbench._blackbox.verdict import judge
from hbench._data.options import DataOptions
from hbench._data.record import Record
from hbench._errors import InputError
from hbench._files import write_atomically
from hbench._leakage.verdicts import AUDIT_VERSION
from hbench._pipeline.split import boundaries
from hbench._plugins.specs import items

log = logging.getLogger("hbench")

Location = str | os.PathLike[str]

BUDGET = 60.0  # seconds


def audit(
    dataset: Any,
    function: Callable[..., Any] | str | None = None,
    lead: int = 1,
    *,
    split: str | None = None,
    cuts: int | None = None,
    budget: float | None = None,
    concurrent: bool = False,
    run: str | None = None,
    predictions: Location | None = None,
    prediction_column: str | int | None = None,
    project: Location | None = None,
    jobs: int | None = None,
    timeout: float | None = None,
    out: Location | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Test a pipeline for leakage, as ``hbench audit`` does: alter the record after an origin, and see what changes.

    The pipeline is a ``function``, or a program to ``run``. Either runs with your rights.

    Args:
        dataset: A name, a file's path, or a pandas Series or DataFrame. For a program, the file that it reads.
        function: The pipeline, or its address: ``"module:function"`` or ``"file.py:function"``. It gets a Series
            indexed by time, NaN where missing, or with covariates a DataFrame whose first column is the target. It
            returns a Series of predictions indexed by target time, for any part of the record.
        lead: Steps from a forecast's origin to its target. A function that requires ``lead`` is given it.
        split: The pipeline's own split, such as ``"80/20"``, or the last date before its test period. By default the
            test period is inferred from the predictions.
        cuts: How many origins to test, in place of a ``budget``.
        budget: For how many seconds to go on testing origins, 60 by default. A dozen calls are made in any case.
        concurrent: Whether covariates count as known up to the target's time.
        run: A shell command, which is run in copies of the ``project`` folder (by default the working one).
        predictions: The file that the command writes.
        prediction_column: Its column of predictions, by name or by number from 1, where that is not clear.
        jobs: How many copies run at once, by default one per core.
        timeout: Seconds after which one run of the command is stopped.
        out: Where to write the result as an HTML page.
        **options: The reader's options, such as ``target`` and ``covariates``.

    Returns:
        The command's JSON object. ``audit`` is ``causal``, ``leaks-inputs``, ``leaks-training``, or ``random`` if two
        calls on the same record disagree. ``steps_ahead`` is how far past an origin the pipeline sees.

    Raises:
        InputError: If the input is bad, or the pipeline fails, ignores its record or gives unusable predictions.
    """
    if function is not None and names_function(dataset) and not names_function(function):
        dataset, function = function, dataset
    lead, effort, page = whole_number("lead", lead, 1), _effort(cuts, budget), _page(out)
    for_programs = {
        "predictions": predictions,
        "prediction_column": prediction_column,
        "project": project,
        "jobs": jobs,
        "timeout": timeout,
    }
    with _open(dataset, function, run, for_programs, DataOptions.of(options), lead) as pipeline:
        record = pipeline.record
        if lead >= len(record.times):
            raise InputError(
                f"{record.name} has only {len(record.times)} steps, too few for lead {lead}. Lower the lead."
            )
        if concurrent and not record.covariates:
            raise InputError("--concurrent admits covariates at the time of the target. Name some with --covariates.")
        test_start = None if split is None else _test_start(split, record)
        experiment = Experiment(pipeline, concurrent)
        finding = judge(experiment, find_period(experiment, test_start), effort)
        result = _summary(experiment, finding, concurrent)
    if page:
        settings = {"lead": lead, "split": split, "cuts": cuts, "budget": budget, "concurrent": concurrent or None}
        source = dataset if isinstance(dataset, str | os.PathLike) else record.name
        arguments = [str(source)] if run else [str(source), pipeline.name]
        _write_page(page, experiment, finding, result, arguments, {"run": run, **for_programs, **settings, **options})
    return result


def _seconds(flag: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e7:
        raise InputError(f"{flag} must be a number of seconds, such as 600, not {value!r}.")
    return float(value)


def _effort(cuts: Any, budget: Any) -> Effort:
    if cuts is not None and budget is not None:
        raise InputError("--cuts and --budget both say how many origins to test. Leave one out.")
    seconds = BUDGET if budget is None else _seconds("--budget", budget)
    return Effort(seconds, None if cuts is None else whole_number("cuts", cuts, 1))


def _page(out: Location | None) -> Path | None:
    """Checked first, so that a slip does not cost an audit that took an hour."""
    if out is None:
        return None
    page = Path(out).expanduser().absolute()
    if page.suffix.lower() not in (".html", ".htm") or page.is_dir():
        raise InputError(f'--out needs a file that ends in .html, not "{out}".')
    folder = next(parent for parent in page.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"--out {out} cannot be written, since {folder} is not a folder that you may write to.")
    return page


def _open(
    dataset: Any, function: Any, run: str | None, for_programs: dict[str, Any], options: DataOptions, lead: int
) -> AbstractContextManager[Pipeline]:
    if (function is None) == (run is None):
        raise InputError(
            'Name one pipeline: a function, as in pipeline.py:predict, or a program, as in --run "python main.py" '
            "--predictions out.csv."
        )
    if run is None:
        for name in (name for name, value in for_programs.items() if value is not None):
            raise InputError(f"--{name.replace('_', '-')} is for a program. Leave it out, or use --run.")
        return function_pipeline(dataset, function, options, lead)

    if not isinstance(run, str) or not run.strip():
        raise InputError('--run needs a command as text, such as "python main.py".')
    if not for_programs["predictions"]:
        raise InputError("--run needs the file in which the program writes its predictions. Add --predictions FILE.")
    import joblib

    jobs, timeout, column = for_programs["jobs"], for_programs["timeout"], for_programs["prediction_column"]
    if timeout is not None and not _seconds("--timeout", timeout):
        raise InputError("--timeout must be above 0 seconds. Raise it, or leave it out.")
    invocation = Invocation(
        command=run,
        project=Project(Path(for_programs["project"] or ".").expanduser()),
        predictions=Path(for_programs["predictions"]).expanduser(),
        prediction_column=None if column is None else str(column),
        jobs=joblib.cpu_count() if jobs in (None, -1) else whole_number("jobs", jobs, 1),
        timeout=timeout,
    )
    return program_pipeline(dataset, invocation, options, lead)


def _test_start(split: Any, record: Record) -> int:
    text = "/".join(items(split))
    one_date = re.fullmatch(r"\d{4}(-[^/]*)?", text)
    return boundaries(f"{text}/{text}" if one_date else text, record.times)[1]


def _largest_change(experiment: Experiment, finding: Finding) -> float | None:
    """None where no change can be told: the pipeline is random, or predictions only appeared or went missing."""
    leaks = finding.period.leaks(experiment)
    if finding.steps is None or not leaks:
        return None if finding.steps is None else 0.0
    sizes = [
        np.abs(leak.predicted - experiment.baseline[leak.moved])[np.isin(leak.moved, finding.period.leaked(leak))]
        for leak in leaks
    ]
    return max((float(size) for size in np.concatenate(sizes) if np.isfinite(size)), default=None)


def _summary(experiment: Experiment, finding: Finding, concurrent: bool) -> dict[str, Any]:
    pipeline, period = experiment.pipeline, finding.period
    cuts, is_program = period.cuts(experiment), isinstance(pipeline, Program)
    return {
        "audit": finding.audit,
        "reason": finding.reason,
        "sees_ahead": finding.sees or None,
        "steps_ahead": finding.steps,
        "largest_change": _largest_change(experiment, finding),
        "function": None if is_program else pipeline.name,
        "command": pipeline.name if is_program else None,
        "prediction_column": pipeline.prediction_column,
        "dataset": pipeline.record.name,
        "lead": pipeline.lead,
        "concurrent": bool(concurrent),
        "test_start": pipeline.when(period.first + pipeline.lead),
        "test_end": pipeline.when(period.origins[-1] + pipeline.lead),
        "origins_tested": len(cuts),
        "cuts": [pipeline.when(position) for position in cuts],
        "calls": pipeline.calls,
        "scores": review.scores(experiment, period),
        "note": f"{finding.note} {period.note}".strip(),
        "warnings": review.warnings(experiment, finding),
        "audit_version": AUDIT_VERSION,
    }


def _write_page(
    page: Path,
    experiment: Experiment,
    finding: Finding,
    result: dict[str, Any],
    arguments: list[str],
    flags: dict[str, Any],
) -> None:
    from hbench._report.pages.audit import CutShown, command_line, render

    pipeline, evidence, shown = experiment.pipeline, finding.evidence, None
    if evidence:
        after = experiment.baseline.copy()
        after[evidence.moved] = evidence.predicted
        shown = CutShown(
            record=pipeline.record,
            lead=pipeline.lead,
            cut=evidence.trial.cut,
            future=evidence.trial.future,
            first_origin=finding.period.first,
            altered=experiment.record_of(evidence.trial)[0],
            before=experiment.baseline,
            after=after,
            leaked=finding.period.leaked(evidence),
        )
    html = render(result, shown, command_line(arguments, flags), pipeline.files())
    write_atomically(page, html.encode(errors="xmlcharrefreplace"))
    log.info("Wrote %s", page)
