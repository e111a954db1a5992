"""Auditing a pipeline that was written without hbench."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from hbench._api.decomposition import whole_number
from hbench._blackbox.experiment import Experiment
from hbench._blackbox.loading import loaded, names_function
from hbench._blackbox.pipeline import Pipeline
from hbench._blackbox.verdict import Finding, find_period, judge
from hbench._data.load import load
from hbench._data.options import DataOptions
from hbench._data.record import Record
from hbench._errors import InputError
from hbench._pipeline.split import boundaries
from hbench._plugins.specs import items


def audit(
    dataset: Any,
    function: Callable[..., Any] | str,
    lead: int = 1,
    *,
    split: str | None = None,
    cuts: int = 5,
    concurrent: bool = False,
    **options: Any,
) -> dict[str, Any]:
    """Test a pipeline for leakage, as ``hbench audit`` does: alter the record after an origin, and see what changes.

    Args:
        dataset: A name, a file's path, or a pandas Series or DataFrame.
        function: The pipeline, or its address: ``"module:function"`` or ``"file.py:function"``. It gets a Series
            indexed by time, NaN where missing, or with covariates a DataFrame whose first column is the target. It
            returns a Series of predictions indexed by target time, for any part of the record.
        lead: Steps from a forecast's origin to its target. A function that requires ``lead`` is given it.
        split: The pipeline's own split, such as ``"80/20"``, or the last date before its test period. By default the
            test period is inferred from the predictions.
        cuts: How many origins to cut at. Each costs one call of the function.
        concurrent: Whether covariates count as known up to the target's time.
        **options: The reader's options, such as ``target`` and ``covariates``.

    Returns:
        The command's JSON object. ``audit`` is ``causal``, ``leaks-inputs``, ``leaks-training``, or ``random`` if two
        calls on the same record disagree. ``steps_ahead`` is how far past an origin the pipeline sees.

    Raises:
        InputError: If the input is bad, or the function raises, ignores its argument or returns something else.
    """
    if names_function(dataset) and not names_function(function):
        dataset, function = function, dataset
    lead, cuts = whole_number("lead", lead, 1), whole_number("cuts", cuts, 1)
    record = load(dataset, DataOptions.of(options))
    if lead >= len(record.times):
        raise InputError(f"{record.name} has only {len(record.times)} steps, too few for lead {lead}. Lower the lead.")
    if concurrent and not record.covariates:
        raise InputError("--concurrent admits covariates at the time of the target. Name some with --covariates.")
    test_start = None if split is None else _test_start(split, record)
    name = function if isinstance(function, str) else getattr(function, "__name__", type(function).__name__)
    with loaded(function) as predict:
        experiment = Experiment(Pipeline(predict, name, record, lead), concurrent)
        return _summary(experiment, judge(experiment, find_period(experiment, test_start), cuts), concurrent)


def _test_start(split: Any, record: Record) -> int:
    text = "/".join(items(split))
    one_date = re.fullmatch(r"\d{4}(-[^/]*)?", text)
    return boundaries(f"{text}/{text}" if one_date else text, record.times)[1]


def _summary(experiment: Experiment, finding: Finding, concurrent: bool) -> dict[str, Any]:
    pipeline, period = experiment.pipeline, finding.period
    changes = [
        float(change)
        for probe in experiment.probes.values()
        for change in probe.changes[probe.origins >= period.first]
        if np.isfinite(change)
    ]
    return {
        "audit": finding.audit,
        "reason": finding.reason,
        "sees_ahead": finding.sees or None,
        "steps_ahead": finding.steps,
        "largest_change": None if finding.steps is None else max(changes, default=0.0),
        "function": pipeline.name,
        "dataset": pipeline.record.name,
        "lead": pipeline.lead,
        "concurrent": bool(concurrent),
        "test_start": pipeline.when(period.first + pipeline.lead),
        "test_end": pipeline.when(period.origins[-1] + pipeline.lead),
        "cuts": [pipeline.when(position) for position in sorted({cut.position for cut in experiment.probes})],
        "calls": pipeline.calls,
        "note": f"{finding.note} {period.note}".strip(),
    }
