"""From the predictions that changed at each cut to a verdict, and to how far ahead the pipeline sees.

A leak leaves one of three patterns:

- Changes reach a limited way back from each cut. The pipeline sees so many steps past every origin.
- They reach back to the start of the test period, even from a cut at the record's end. It sees the whole record.
- They do so from cuts before some date, and later cuts change nothing. It learns from data up to that date.
"""

from dataclasses import dataclass, replace

import numpy as np

from hbench._blackbox.cuts import choose_cuts
from hbench._blackbox.experiment import Experiment, NotRepeatableError, Probe
from hbench._errors import InputError
from hbench._leakage.verdicts import CAUSAL, LEAKS_INPUTS, LEAKS_TRAINING, RANDOM
from hbench._text import count
from hbench.contracts import Ints

_SEED = (
    "Seed it inside the function, so that every call starts alike: random_state=0 for scikit-learn and xgboost, "
    "numpy.random.default_rng(0), torch.manual_seed(0), noise_seed(0) and parallel=False for EEMD. Keep nothing from "
    "one call to the next. Then audit it again."
)


@dataclass(frozen=True, eq=False)
class Period:
    """The origins of the predictions that are held to be forecasts."""

    origins: Ints
    guessed: bool = False  # the pipeline may train on some of them without claiming otherwise
    note: str = ""

    @property
    def first(self) -> int:
        return int(self.origins[0])

    def changed(self, probe: Probe) -> Ints:
        return probe.origins[probe.origins >= self.first]

    def reach(self, probe: Probe) -> int:
        """Steps from the earliest origin whose prediction changed to the first altered value."""
        return probe.first_altered - int(self.changed(probe)[0])

    def reached_start(self, probe: Probe) -> bool:
        """Whether the changes go back to the first tenth or so: a tree need not respond in the very first sample."""
        changed = self.changed(probe)
        return bool(len(changed) and changed[0] - self.first <= (probe.cut.position - self.first) // 10)


@dataclass(frozen=True, eq=False)
class Finding:
    audit: str
    reason: str
    period: Period
    steps: int | None
    sees: str
    note: str = ""


def find_period(experiment: Experiment, test_start: int | None) -> Period:
    """The test period: as the user states it, or else as the predictions suggest."""
    origins, pipeline = experiment.origins, experiment.pipeline
    if test_start is not None:
        tested = origins[origins + experiment.lead >= test_start]
        if not len(tested):
            raise InputError(
                f"{pipeline.name} predicts nothing in the test period, which starts at {pipeline.when(test_start)}. "
                "Pass the --split that it uses, or none."
            )
        return Period(tested)
    if origins[0] + experiment.lead >= experiment.length // 2:
        return Period(origins)
    # A sixth lies within the test period of the usual splits, however they are rounded.
    note = (
        "The predictions start early enough to include a training period, so only the last of them were audited. "
        "Pass --split to audit the whole test period, and to check that training ends in time."
    )
    return Period(origins[len(origins) * 5 // 6 :], guessed=True, note=note)


def judge(experiment: Experiment, period: Period, cuts: int) -> Finding:
    try:
        experiment.check_repeatable()
        finding = _examine(experiment, period, cuts)
        if finding.audit != CAUSAL:
            experiment.check_repeatable()  # two calls can agree by chance, and noise must not pass for a leak
    except NotRepeatableError as error:
        return Finding(RANDOM, f"{error}, so a change would prove nothing", Period(period.origins), None, "", _SEED)
    return finding


def _examine(experiment: Experiment, period: Period, cuts: int) -> Finding:
    probes, leaks = [], []
    for cut in sorted(choose_cuts(experiment.pipeline.values, period.origins, cuts), reverse=True):
        probes.append(probe := experiment.probe(cut))
        if not len(period.changed(probe)):
            continue
        leaks.append(probe)
        if period.reached_start(probe) and _sees_the_end(experiment, period, probe, alone=len(leaks) == 1):
            return _whole_record(experiment, period)
    if not leaks:
        return _causal(experiment, period, probes)
    if all(np.isnan(experiment.pipeline.values[:, leak.cut.position]).any() for leak in leaks):
        note = "Only origins inside a gap leak, as when gaps are interpolated. Fill them from the past, with ffill()."
        return replace(_looks_ahead(experiment, period, leaks), note=note)
    if _stops_at_a_date(experiment, period, probes, leaks):
        return _learns_late(experiment, period, leaks[0], cuts)
    return _looks_ahead(experiment, period, leaks)


def _causal(experiment: Experiment, period: Period, probes: list[Probe]) -> Finding:
    note = ""
    if not any(probe.responded for probe in probes):
        experiment.check_reads_argument()
        note = (
            "No prediction changed at all, even after a cut. That is right for a climatology; otherwise check that "
            "the function does not read its test inputs from a file or a cache."
        )
    start = experiment.pipeline.when(period.first + experiment.lead)
    reason = f"no prediction from {start} on changed with data after its origin, at {count(len(probes), 'cut')}"
    return Finding(CAUSAL, reason, period, 0, "nothing after the origin", note)


def _sees_the_end(experiment: Experiment, period: Period, probe: Probe, alone: bool) -> bool:
    """Whether the first test predictions depend on the record's last few values. ``alone``: no later cut leaked."""
    # A few, because vmdpy drops the last value of an odd number, and a single value seldom moves a quantile.
    few = int(np.clip(len(period.origins) // 20, 2, 8))
    near_end = max(experiment.length - 1 - few, period.first + 1)
    if probe.cut.position >= near_end:
        return True
    # Every leak reaches the start from the first origin, so that cut is no reason for another call.
    if near_end > experiment.length - 2 or (probe.cut.position == period.first and not alone):
        return False
    return period.reached_start(experiment.probe(replace(probe.cut, position=near_end)))


def _whole_record(experiment: Experiment, period: Period) -> Finding:
    reason = "the first test predictions change when only the last values of the record change"
    note = (
        "Look for a decomposition, scaler, selection or fit that is given the whole record. From outside, a leak of "
        "this kind through training cannot be told from one through the predictors."
    )
    return Finding(LEAKS_INPUTS, reason, period, experiment.length - 1 - period.first, "to the end of the record", note)


def _looks_ahead(experiment: Experiment, period: Period, leaks: list[Probe]) -> Finding:
    # Changes that run into the start of the period give only a lower bound, or come from training if that is a guess.
    bounded = [leak for leak in leaks if not period.reached_start(leak)]
    furthest = max([*bounded, *([] if bounded and period.guessed else leaks)], key=period.reach)
    steps, lead, when = period.reach(furthest), experiment.lead, experiment.pipeline.when
    reason = (
        f"the prediction from origin {when(period.changed(furthest)[0])} changes when data after "
        f"{when(furthest.cut.position)} change"
    )
    if furthest not in bounded:
        return Finding(LEAKS_INPUTS, reason, period, steps, f"at least {count(steps, 'step')}")
    note = ""
    if steps == lead:
        note = (
            "It sees up to the very time that it predicts. Predictions that are indexed by origin look the same: if "
            f"these are, move them {count(lead, 'step')} later."
        )
    elif steps < lead:
        note = f"Its predictors, or its refits, use the data of a forecast at lead {lead - steps}, not {lead}."
    return Finding(LEAKS_INPUTS, reason, period, steps, count(steps, "step"), note)


def _stops_at_a_date(experiment: Experiment, period: Period, probes: list[Probe], leaks: list[Probe]) -> bool:
    """Whether the latest cuts change nothing, and all earlier ones change what a new fit would. Latest come first."""
    if len(leaks) == len(probes) or probes[-len(leaks) :] != leaks:
        return False
    # A new fit also changes the predictions long before the test period, where there are any.
    early = (experiment.origins[0] + period.first) / 2 if period.guessed else experiment.length
    return all(period.reached_start(leak) and leak.origins[0] <= early for leak in leaks)


def _last_seen(experiment: Experiment, period: Period, leak: Probe) -> int:
    """By bisection, the last position whose value changes earlier test predictions."""
    leaking = leak.cut.position
    clean = min(cut.position for cut in experiment.probes if cut > leak.cut)
    usual = period.first + max(experiment.lead - 1, 1)  # training on every target before the test period ends here
    while clean - leaking > 1:
        position = usual if leaking < usual < clean else (leaking + clean) // 2
        if len(period.changed(experiment.probe(replace(leak.cut, position=position)))):
            leaking = position
        else:
            clean = position
    return leaking + 1


def _learns_late(experiment: Experiment, period: Period, leak: Probe, cuts: int) -> Finding:
    last, lead, when = _last_seen(experiment, period, leak), experiment.lead, experiment.pipeline.when
    later = period.origins[period.origins >= last]
    if not len(later):
        return _looks_ahead(experiment, period, [leak])
    if period.guessed:
        note = (
            f"Predictions before {when(later[0] + lead)} depend on data up to {when(last)}, as those of a training "
            "period do, and were left out. If any of them is scored as a forecast, that is a leak: pass --split."
        )
        return _examine(experiment, Period(later, note=note), cuts)
    steps = last - period.first
    reason = (
        f"test predictions depend on data up to {when(last)}, but the first test origin is {when(period.first)}; "
        "later cuts change nothing"
    )
    if steps < lead:
        note = f"At lead {lead}, the last training targets lie after the first test origin. Train without them."
    else:
        note = (
            f"If the predictions before {when(later[0] + lead)} belong to train or dev, say so with --split. "
            "Otherwise end training and tuning at the first test origin."
        )
    return Finding(LEAKS_TRAINING, reason, period, steps, count(steps, "step"), note)
