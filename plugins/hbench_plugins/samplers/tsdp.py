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
    """Two-stage decomposition prediction: train is decomposed at once, and dev and test up to each target.

    The tsdp paper's step 7 appends the target to the record, decomposes that, and takes the last sample. The predictors
    therefore come from a decomposition that has seen the value to be forecast.

    - mix: a tuner validates on shuffled folds of train and dev together. With mix=false, the paper's experiment 1,
      train and dev are decomposed at once, and a tuner validates on dev.
    - window: in the stepwise periods, decompose only the last so many values.
    """

    def plan(self, timeline: Timeline) -> Plan:
        return self._plan(timeline, timeline.targets)


class TSDPCausal(_TwoStage):
    """Two-stage decomposition prediction without its leak: dev and test are decomposed up to each origin.

    Train is decomposed at once, as under tsdp. In dev and test, a component's target is the last value of the
    decomposition that ends at the target's time, as under fsdb.

    - mix: a tuner validates on shuffled folds of train and dev together. With mix=false, train and dev are decomposed
      at once, and a tuner validates on dev.
    - window: in the stepwise periods, decompose only the last so many values.
    """

    def plan(self, timeline: Timeline) -> Plan:
        return self._plan(timeline, timeline.origins)
