from dataclasses import dataclass

import numpy as np

from hbench.contracts import Plan, Timeline


@dataclass(frozen=True)
class Split:
    """Decompose train, dev and test, each by itself.

    The rainfall-runoff paper's protocol (section 2.6). A test sample's predictors still see the rest of the test
    period. The paper leaves open where the first samples of a period get their lags. Here each period's span starts
    just early enough to hold them, so that the same timestamps are scored as under any other sampler.
    """

    def plan(self, timeline: Timeline) -> Plan:
        edges = np.array([0, timeline.dev_start, timeline.test_start, timeline.length])
        period = np.searchsorted(edges, timeline.targets, side="right") - 1
        starts = np.maximum(edges[period] - timeline.lead - timeline.history + 1, 0)
        stops = np.where(period < 2, np.minimum(edges[period + 1], timeline.known), timeline.length)
        spans = np.column_stack([starts, stops])
        return Plan(inputs=spans, targets=spans)
