"""Checks of a sampler. Looking ahead breaks no contract: the audit of each run reports that."""

from typing import Any

import numpy as np

from hbench._authoring.checks import tools
from hbench._authoring.checks.tools import finite_array, require
from hbench._plugins.specs import Spec
from hbench.contracts import Plan, Timeline


def _timeline(lead: int = 1, dev_start: int = 360, gap: int = 0) -> Timeline:
    test_start = 480
    targets = np.arange(35 + lead, 601)
    unknown = (targets > test_start - lead) & (targets < test_start)  # at the first test origin
    missing = (targets >= 200) & (targets < 200 + gap)
    return Timeline(601, dev_start, test_start, lead, history=7, targets=targets[~unknown & ~missing])


def _plan(sampler: Any, timeline: Timeline) -> Plan:
    plan: Plan = sampler.plan(timeline)
    whole = all(hasattr(plan, member) for member in ("inputs", "targets", "validation"))
    require(whole, f"plan returned a {type(plan).__name__}.")
    for spans in (plan.inputs, plan.targets):
        positions = finite_array(spans, (len(timeline.targets), 2), "plan")
        require((positions % 1 == 0).all(), "A span's ends are not whole numbers.")
    require(plan.validation in ("dev", "forward", "kfold"), f"The plan's validation is {plan.validation!r}.")
    return plan


def _require_spans(spec: Spec, timeline: Timeline) -> None:
    plan = _plan(spec.build(), timeline)
    reads = (("inputs", timeline.origins, timeline.history), ("targets", timeline.targets, 1))
    for role, last, depth in reads:
        spans = np.asarray(getattr(plan, role))
        starts, stops = spans.T
        wrong = (starts < 0) | (starts > last - depth + 1) | (stops <= last) | (stops > timeline.length)
        row = int(np.argmax(wrong))
        require(
            not wrong.any(),
            f"At lead {timeline.lead}, {role} has the span {tuple(spans[row].tolist())} for a sample that reads the "
            f"positions {last[row] - depth + 1} to {last[row]} of a record of {timeline.length}.",
        )


def shape(spec: Spec) -> None:
    """Return a Plan with a (start, stop) per sample in inputs and targets, and dev, forward or kfold as validation."""
    _plan(spec.build(), _timeline())


def spans(spec: Spec) -> None:
    """Keep spans within the record. One for inputs holds timeline.history values up to the origin, and one for targets
    holds the target. A stop is not included, so the span up to an origin stops at origin + 1.
    """
    _require_spans(spec, _timeline())


def longer_lead(spec: Spec) -> None:
    """Take positions from timeline.origins and timeline.targets: they are timeline.lead apart, which may be above 1."""
    _require_spans(spec, _timeline(lead=3))


def gaps(spec: Spec) -> None:
    """Plan a span for each of timeline.targets, which skip the record's gaps."""
    _require_spans(spec, _timeline(gap=25))


def no_dev(spec: Spec) -> None:
    """Allow for dev_start == test_start, as under --split 80/20."""
    _require_spans(spec, _timeline(dev_start=480))


def input_unchanged(spec: Spec) -> None:
    """Make new arrays: write stops = timeline.targets + 1, not stops += 1."""
    tools.require_unchanged(spec.build().plan, _timeline())


def deterministic(spec: Spec) -> None:
    """Let the plan follow from the timeline and the parameters alone. For chance, take a parameter seed."""
    first, second = (_plan(spec.build(), _timeline()) for _ in range(2))
    same = np.array_equal(first.inputs, second.inputs) and np.array_equal(first.targets, second.targets)
    require(same, "The same timeline gave two different plans.")


BASIC = (shape, spans)
FURTHER = (longer_lead, gaps, no_dev, input_unchanged, deterministic)
