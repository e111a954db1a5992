from dataclasses import dataclass

from hbench.contracts import Plan, Timeline
from hbench_plugins.samplers._spans import Window, at_once_then, up_to, whole_record


@dataclass(frozen=True)
class KN:
    """Decompose calibration at once, and in test the record up to each origin.

    The sampling of Karthikeyan and Nagesh Kumar, as the fsdb paper gives it (section 2.2.1). Component targets come
    from the whole record. Calibration ends at the first test origin. Dev predictors see later dev values, so the dev
    score is optimistic.

    - window: in test, decompose only the last so many values.
    """

    window: Window = None

    def plan(self, timeline: Timeline) -> Plan:
        inputs = at_once_then(timeline, timeline.known, up_to(timeline.origins, self.window))
        return Plan(inputs=inputs, targets=whole_record(timeline))
