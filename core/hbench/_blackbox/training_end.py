"""Whether a leak is a training period that ends too late, and where that period ends.

Three things must hold: no future changes anything at a cut on that date; some future does one step before; and that
date's value alone moves predictions far away from it, as a new fit does. A look-ahead that shows only now and then
passes the first two by chance, and so does a choice made on test scores, but neither passes the third.
"""

from dataclasses import replace

import numpy as np

from hbench._blackbox.experiment import Effect, Experiment
from hbench._blackbox.period import Period
from hbench._leakage.futures import FUTURES, LOWERED, MUCH_LARGER, PERIODIC, RAISED, Trial

_MOST_BISECTIONS = 4


def _bisect(experiment: Experiment, period: Period, leak: Effect, clean: int) -> int:
    """The first cut from which on the leak's future changes nothing."""
    leaking = leak.trial.cut
    usual = period.first + max(experiment.lead - 1, 1)  # training on every target before the test period ends here
    while clean - leaking > 1:
        cut = usual if leaking < usual < clean else (leaking + clean) // 2
        if any(len(period.leaked(effect)) for effect in experiment.run([replace(leak.trial, cut=cut)])):
            leaking = cut
        else:
            clean = cut
    return clean


def _latest_leak(experiment: Experiment, period: Period) -> Effect:
    """Of several at one cut, that with the future that a model is surest to respond to."""
    leaks = [leak for leak in period.leaks(experiment) if leak.trial.last is None]
    return max(leaks, key=lambda leak: (leak.trial.cut, leak.trial.future == MUCH_LARGER, len(leak.too_early)))


def _moves_distant_predictions(experiment: Experiment, period: Period, position: int) -> bool:
    far = max((int(period.origins[-1]) - period.first) // 3, experiment.lead + 1)
    for future in (RAISED, LOWERED, PERIODIC):  # a single much larger value could flip a choice made on test scores
        for effect in experiment.run([Trial(position - 1, future, last=position)]):
            if (np.abs(effect.moved - position) > far).any():
                return True
    return False


def find_training_end(experiment: Experiment, period: Period) -> int | None:
    """The last position that the pipeline learns from, or None if its leaks are of another kind."""
    if not any(period.reached_start(leak) for leak in period.leaks(experiment)):
        return None
    for _ in range(_MOST_BISECTIONS):
        leak = _latest_leak(experiment, period)
        later_cuts = [cut for cut in period.cuts(experiment) if cut > leak.trial.cut]
        if not later_cuts:
            return None
        end = _bisect(experiment, period, leak, clean=later_cuts[0])
        at_end = experiment.run(Trial(end, future) for future in FUTURES)
        if not any(len(period.leaked(effect)) for effect in at_end):
            return end if at_end and _moves_distant_predictions(experiment, period, end) else None
    return None
