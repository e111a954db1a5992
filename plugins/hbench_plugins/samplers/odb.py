from dataclasses import dataclass

from hbench.contracts import Plan, Timeline
from hbench_plugins.samplers._spans import whole_record


@dataclass(frozen=True)
class ODB:
    """Overall decomposition-based sampling: decompose the whole record once, then cut it into samples.

    This is the common practice in the literature (fsdb paper, section 2.2.1). Predictors and component targets both
    come from a decomposition that has seen the test period.
    """

    def plan(self, timeline: Timeline) -> Plan:
        return Plan(inputs=whole_record(timeline), targets=whole_record(timeline))
