from dataclasses import dataclass

from hbench.contracts import Plan, Timeline
from hbench_plugins.samplers._spans import Window, up_to, whole_record


@dataclass(frozen=True)
class SDB:
    """Stepwise decomposition-based sampling: stepwise predictors, but component targets from the whole record.

    Predictors come from the record up to each origin. It is causal under a framework that uses no component targets,
    such as direct. By Fang and others, as the fsdb paper gives it (section 2.2.1).

    - window: decompose only the last so many values, which makes the cost linear in the record's length.
    """

    window: Window = None

    def plan(self, timeline: Timeline) -> Plan:
        return Plan(inputs=up_to(timeline.origins, self.window), targets=whole_record(timeline))
