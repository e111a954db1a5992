"""Runs that share a series and a decomposer, and the decompositions that they need between them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hbench._digest import digest
from hbench._engine.planning.planned_run import Planned, plugin_key
from hbench._grouping import grouped
from hbench._pipeline.inputs.spans import Need, decode
from hbench._pipeline.execute import needs
from hbench._pipeline.run import Run
from hbench.contracts import Ints

Needs = list[tuple[str, Need]]  # each with the key of its shelf


def values_in(codes: Ints) -> int:
    """The total length of some spans, which is how the cost of decomposing them is reckoned."""
    return int(np.diff(decode(codes)).sum())


def group(runs: Iterable[Planned]) -> list[list[Planned]]:
    def series_and_decomposer(planned: Planned) -> tuple[str, ...]:
        run, record = planned.run, planned.data.record
        return record.name, record.target, digest(run.task.series[0]), run.options.transform, plugin_key(run.decomposer)

    return list(grouped(runs, series_and_decomposer).values())


class NeedFinder:
    """Most runs of a sweep need the same spans, so the answer is remembered."""

    def __init__(self) -> None:
        self._known: dict[Any, Needs] = {}

    def __call__(self, run: Run) -> Needs:
        min_length = getattr(run.decomposer.build(), "min_length", 1)
        key = (run.task.key, str(run.sampler), str(run.selector), str(run.framework), run.options.transform, min_length)
        if key not in self._known:
            if len(self._known) >= 128:
                del self._known[next(iter(self._known))]
            found = needs(run)
            self._known[key] = [(digest(each.values, each.codes if each.whole else None), each) for each in found]
        return self._known[key]


def merge(lists: Iterable[Needs]) -> dict[str, Need]:
    """One need per shelf, which covers all."""
    by_shelf: dict[str, dict[int, Need]] = defaultdict(dict)
    for found in lists:
        for key, need in found:
            by_shelf[key][id(need)] = need
    merged = {}
    for key, distinct in by_shelf.items():
        same = list(distinct.values())
        codes = np.unique(np.concatenate([need.codes for need in same]))
        merged[key] = replace(same[0], codes=codes, tail=max(need.tail for need in same))
    return merged


@dataclass(frozen=True)
class Workload:
    decompositions: int
    values: int  # in all the spans together


def workload(members: list[Planned], find_needs: NeedFinder) -> Workload:
    merged = merge(find_needs(planned.run) for planned in members).values()
    return Workload(sum(len(need.codes) for need in merged), sum(values_in(need.codes) for need in merged))
