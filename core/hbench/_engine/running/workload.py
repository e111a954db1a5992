"""Which runs share their decompositions, and which spans they need between them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hbench._digest import digest
from hbench._engine.planning.planned_run import PlannedRun, plugin_key
from hbench._grouping import grouped
from hbench._pipeline.execute import spans_of_run
from hbench._pipeline.inputs.spans import SpanSet, distinct
from hbench._pipeline.run import Run

KeyedSpans = list[tuple[str, SpanSet]]  # sets with the same key can be computed as one
_MOST_REMEMBERED = 128


def _decomposer_name(members: list[PlannedRun]) -> str:
    return members[0].run.decomposer.name


def sharing_groups(runs: Iterable[PlannedRun]) -> list[list[PlannedRun]]:
    """The runs by series and decomposer.

    The middle setting of each decomposer goes first, since the estimate of the duration is made from it.
    """

    def series_and_decomposer(planned: PlannedRun) -> tuple[str, ...]:
        run, record = planned.run, planned.data.record
        return record.name, record.target, digest(run.task.series[0]), run.options.transform, plugin_key(run.decomposer)

    groups = list(grouped(runs, series_and_decomposer).values())
    by_decomposer = grouped(range(len(groups)), lambda index: _decomposer_name(groups[index]))
    middles = [indices[len(indices) // 2] for indices in by_decomposer.values()]
    return [groups[index] for index in dict.fromkeys([*middles, *range(len(groups))])]


class SpanFinder:
    """Gives the spans of a run. Most runs of a sweep have the same ones, so the answer is remembered."""

    def __init__(self) -> None:
        self._known: dict[Any, KeyedSpans] = {}

    def __call__(self, run: Run) -> KeyedSpans:
        min_length = getattr(run.decomposer.build(), "min_length", 1)
        task = (run.task.key, run.task.train_stop, run.task.learn_stop, run.options.pool)
        key = (task, str(run.sampler), str(run.selector), str(run.framework), run.options.transform, min_length)
        if key not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:
                del self._known[next(iter(self._known))]
            found = spans_of_run(run)
            self._known[key] = [(digest(each.values, each.spans if each.is_whole else None), each) for each in found]
        return self._known[key]


def merge(lists: Iterable[KeyedSpans]) -> dict[str, SpanSet]:
    """For each key, one set with all its spans and the longest of its tails."""
    merged = {}
    for key, pairs in grouped((pair for keyed in lists for pair in keyed), lambda pair: pair[0]).items():
        sets = list({id(each): each for _, each in pairs}.values())  # many runs have the very same objects
        spans = distinct(np.concatenate([each.spans for each in sets]))
        merged[key] = replace(sets[0], spans=spans, tail=max(each.tail for each in sets))
    return merged


@dataclass(frozen=True)
class Workload:
    decompositions: int
    values: int  # in all the spans together


def workloads(groups: list[list[PlannedRun]], find_spans: SpanFinder) -> dict[str, Workload]:
    """By the decomposer's name."""
    found = {}
    for name, same in grouped(groups, _decomposer_name).items():
        decompositions = values = 0
        for members in same:
            for span_set in merge(find_spans(planned.run) for planned in members).values():
                decompositions += len(span_set)
                values += int(span_set.lengths.sum())
        found[name] = Workload(decompositions, values)
    return found
