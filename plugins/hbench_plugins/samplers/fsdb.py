from dataclasses import dataclass

from hbench.contracts import Plan, Timeline
from hbench_plugins.samplers._spans import Window, up_to


@dataclass(frozen=True)
class FSDB:
    """Fully stepwise decomposition-based sampling: every sample has decompositions of its own.

    Predictors come from the record up to each origin. A component's target is the last value of the decomposition that
    ends at the target's time. From the fsdb paper, section 2.2.2.

    - window: decompose only the last so many values, which makes the cost linear in the record's length.
    """

    window: Window = None

    def plan(self, timeline: Timeline) -> Plan:
        return Plan(inputs=up_to(timeline.origins, self.window), targets=up_to(timeline.targets, self.window))
