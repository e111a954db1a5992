"""From the trials to a verdict. Start reading here.

A leak leaves one of these patterns:

- Changes reach a limited way back from a cut. The pipeline sees so many steps past some or all origins.
- They reach back to the start of the test period, even from a cut at the record's end. It sees the whole record.
- They do so from cuts before some date, and later cuts change nothing. It learns from data up to that date.
- They do so under some futures only. It makes a choice on test scores.
- No prediction changes, but some appear or go missing. It chooses what to predict by the outcome.
"""

import numpy as np

from hbench._blackbox import findings
from hbench._blackbox.experiment import Effect, Experiment, NotRepeatableError
from hbench._blackbox.findings import Finding
from hbench._blackbox.period import Period
from hbench._blackbox.response import check_response
from hbench._blackbox.search import Effort, check_enough_ran, find_leak, required_trials, run_at_every_cut
from hbench._blackbox.training_end import find_training_end
from hbench._leakage.futures import MUCH_LARGER, Trial
from hbench._leakage.verdicts import CAUSAL


def judge(experiment: Experiment, period: Period, effort: Effort) -> Finding:
    try:
        experiment.check_repeatable()
        finding = _examine(experiment, period, effort)
        if finding.audit != CAUSAL and finding.evidence:
            experiment.confirm(finding.evidence)
    except NotRepeatableError as error:
        return findings.random(experiment, period, str(error))
    return finding


def _examine(experiment: Experiment, period: Period, effort: Effort) -> Finding:
    first_leak = find_leak(experiment, period, effort)
    if first_leak is None:
        check_enough_ran(experiment, period, effort)
        return findings.causal(experiment, period, responded=check_response(experiment, period))

    if at_end := _leak_from_the_end(experiment, period, first_leak):
        return findings.whole_record(experiment, period, at_end)
    run_at_every_cut(experiment, required_trials(experiment, period, effort))
    leaks = period.leaks(experiment)
    if all(findings.changes_existence_alone(experiment, period, leak) for leak in leaks):
        return findings.chooses_what_to_predict(experiment, period, leaks)
    if at_end := _leak_from_the_end(experiment, period, max(leaks, key=period.reach)):
        return findings.whole_record(experiment, period, at_end)

    end = find_training_end(experiment, period)
    if end is not None and end <= period.origins[-1]:
        return _after_training(experiment, period, effort, end)
    if all(leak.trial.cut == period.first for leak in period.leaks(experiment)):
        find_leak(experiment, period, effort, beyond=period.first)  # one cut cannot tell what kind of leak it is
    return findings.looks_ahead(experiment, period, period.leaks(experiment))


def _leak_from_the_end(experiment: Experiment, period: Period, leak: Effect) -> Effect | None:
    """A trial in which the record's last few values change the first test predictions, if this leak suggests one."""
    if not period.reached_start(leak):
        return None
    # A few, because vmdpy drops the last value of an odd number, and a single value seldom moves a quantile.
    few = int(np.clip(len(period.origins) // 20, 2, 8))
    near_end = max(experiment.length - 1 - few, period.first + 1)
    if leak.trial.cut >= near_end:
        return leak
    if near_end > experiment.length - 2:
        return None
    for future in dict.fromkeys([leak.trial.future, MUCH_LARGER]):
        for effect in experiment.run([Trial(near_end, future)]):
            if period.reached_start(effect):
                return effect
    return None


def _after_training(experiment: Experiment, period: Period, effort: Effort, end: int) -> Finding:
    """The pipeline learns from data up to the position ``end``. The later origins may still leak in another way."""
    later_origins, when = period.origins[period.origins >= end], experiment.pipeline.when
    if period.guessed:
        note = (
            f"Predictions before {when(later_origins[0] + experiment.lead)} depend on data up to {when(end)}, as those "
            "of a training period do, and were left out. If any of them is scored as a forecast, that is a leak: pass "
            "--split."
        )
        return _examine(experiment, Period(later_origins, note=note), effort)
    training_leak = max(period.leaks(experiment), key=lambda leak: len(period.leaked(leak)))
    if find_leak(experiment, Period(later_origins), effort):
        return findings.looks_ahead(experiment, period, period.leaks(experiment))
    return findings.trains_too_long(experiment, period, end, training_leak)
