from dataclasses import dataclass

from hbench.contracts import Plan, Timeline
from hbench_plugins.samplers._spans import Window, at_once_then, up_to, whole_record


@dataclass(frozen=True)
class KN:
    """Karthikeyan and Nagesh Kumar's sampling: train and dev are decomposed at once, and test stepwise.

    The decomposition of train and dev ends at the first test origin. A test sample's predictors come from the record up
    to its origin, and component targets from the whole record. Dev predictors see later dev values, so the dev score is
    optimistic. As the fsdb paper gives it, in section 2.2.1.

    - window: in test, decompose only the last so many values.
    """

    window: Window = None

    def plan(self, timeline: Timeline) -> Plan:
        inputs = at_once_then(timeline, timeline.known, up_to(timeline.origins, self.window))
        return Plan(inputs=inputs, targets=whole_record(timeline))
