from dataclasses import dataclass

from hbench.contracts import Ints, Plan, Timeline
from hbench_plugins.samplers._spans import Window, at_once_then, up_to


@dataclass(frozen=True)
class _TwoStage:
    mix: bool = True
    window: Window = None

    def _plan(self, timeline: Timeline, last_seen: Ints) -> Plan:
        stop = min(timeline.dev_start, timeline.known) if self.mix else timeline.known
        return Plan(
            inputs=at_once_then(timeline, stop, up_to(last_seen, self.window)),
            targets=at_once_then(timeline, stop, up_to(timeline.targets, self.window)),
            validation="kfold" if self.mix else "dev",
        )


class TSDP(_TwoStage):
    """Decompose train at once, and in dev and test the record up to and including each target.

    The tsdp paper's step 7: a sample is the last one of the record with its target appended, so its predictors come
    from a decomposition that has seen the value to be forecast.

    - mix: a tuner validates on shuffled folds of train and dev together. With mix=false, the paper's experiment 1,
      train and dev are decomposed at once, and a tuner validates on dev.
    - window: in the stepwise periods, decompose only the last so many values.
    """

    def plan(self, timeline: Timeline) -> Plan:
        return self._plan(timeline, timeline.targets)


class TSDPCausal(_TwoStage):
    """Decompose train at once, and in dev and test the record up to each origin.

    The tsdp paper's protocol without its look at the target. In dev and test, component targets are as under fsdb.

    - mix: a tuner validates on shuffled folds of train and dev together. With mix=false, train and dev are decomposed
      at once, and a tuner validates on dev.
    - window: in the stepwise periods, decompose only the last so many values.
    """

    def plan(self, timeline: Timeline) -> Plan:
        return self._plan(timeline, timeline.origins)
