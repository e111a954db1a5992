"""A pipeline's predictions from the record as it is, against those from altered records."""

import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hbench._blackbox.pipeline import Pipeline, PipelineError
from hbench._errors import InputError
from hbench._leakage.changes import SINGLE_PRECISION, TOLERANCE, spread
from hbench._leakage.futures import Trial, altered
from hbench._leakage.trials import as_known
from hbench._text import count, duration
from hbench.contracts import Floats, Ints

log = logging.getLogger("hbench")

# Two calls on the same record may differ by this share of the predictions' range, as sums on several threads do in
# single precision. A change then has to be _MARGIN times as large as that difference.
_ROUNDING = 1e-5
_MARGIN = 20
_FEW = 10  # predictions
_PROGRESS_EVERY = 5.0  # seconds


class NotRepeatableError(Exception):
    """The same record gave other predictions. The message says by how much."""


@dataclass(frozen=True, eq=False)
class Effect:
    """What one trial did to the predictions.

    Attributes:
        trial: Where and how the record was altered.
        first_altered: The first position after the cut that holds a value.
        moved: The origins of all predictions that changed, appeared or went missing, ascending.
        predicted: The new prediction from each of those, NaN if it went missing.
    """

    trial: Trial
    first_altered: int
    moved: Ints
    predicted: Floats

    @property
    def too_early(self) -> Ints:
        """Those of ``moved`` that should have stayed as they were."""
        return self.moved[self.moved <= self.trial.cut]


class Experiment:
    """Runs each trial once, however often it is asked about.

    Attributes:
        baseline: Per origin, the prediction from the record as it is, or NaN.
        origins: The origins that have such a prediction.
        effects: Of the trials that ran.
        failures: Of the trials on which the pipeline failed, which say nothing about a leak.
    """

    def __init__(self, pipeline: Pipeline, concurrent: bool) -> None:
        self.pipeline, self.lead = pipeline, pipeline.lead
        self.length = pipeline.values.shape[1]
        self.effects: dict[Trial, Effect] = {}
        self.failures: dict[Trial, PipelineError] = {}
        self._covariate_lead = self.lead if concurrent else 0
        self.values_as_known = as_known(pipeline.values, self._covariate_lead)
        self._started = self._reported = time.monotonic()
        self.baseline = pipeline.predict_first()[self.lead :]
        self.origins: Ints = np.flatnonzero(np.isfinite(self.baseline))
        if not len(self.origins):
            raise InputError(
                f"{pipeline.name} returned no prediction that has both its origin and its target in the record. "
                "Return finite predictions for the test period, indexed by target time."
            )
        if self.seconds > _PROGRESS_EVERY:
            log.info("The first predictions took %s. An audit needs about 12 calls at least.", duration(self.seconds))
        self._size = float(spread(self.baseline[self.origins])[0])
        self._tolerance = TOLERANCE * self._size
        self._rounds_coarsely = False

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def record_of(self, trial: Trial) -> Floats:
        return altered(self.pipeline.values, trial, self._covariate_lead)

    def describe(self, trial: Trial) -> str:
        return f"with a {trial.future} future after {self.pipeline.when(trial.cut)}"

    def _moved(self, before: Floats, after: Floats, values: Floats, cut: int) -> Ints:
        """The origins whose predictions differ. Rounding errors grow with the values that the pipeline was given."""
        growth = max(np.nanmax(np.abs(values[0])) / (np.nanmax(np.abs(self.pipeline.values[0])) or 1.0), 1.0)
        rounding = SINGLE_PRECISION * np.nanmax(np.abs(self.baseline)) * growth
        changes = np.nan_to_num(np.abs(after - before))
        changed = changes > self._tolerance
        # Tiny changes all over the record are rounding too, in a pipeline that uses single precision only inside.
        tiny_all_over = changed[: cut + 1].sum() > _FEW and changes[: cut + 1].max() <= rounding
        if self.pipeline.single_precision or tiny_all_over:
            self._rounds_coarsely = True
        if self._rounds_coarsely:
            changed &= changes > rounding
        return np.flatnonzero(changed | (np.isnan(after) != np.isnan(before)))

    def check_repeatable(self) -> None:
        """Call the pipeline on the unaltered record again, and learn how large its rounding errors are."""
        values = self.pipeline.values
        again = self.pipeline.predict(values, "as it is, again")[self.lead :]
        if not np.array_equal(np.isnan(again), np.isnan(self.baseline)):
            raise NotRepeatableError("two calls on the same record predict different times")
        noise = float(np.nanmax(np.abs(again - self.baseline)))
        if noise > _ROUNDING * self._size and len(self._moved(self.baseline, again, values, self.length)):
            raise NotRepeatableError(f"two calls on the same record give predictions that differ by up to {noise:.3g}")
        self._tolerance = max(self._tolerance, _MARGIN * noise)

    def confirm(self, leak: Effect) -> None:
        """Among hundreds of calls, a rare difference must not pass for a leak: it has to show again, by itself."""
        self.check_repeatable()
        again = self._attempt(leak.trial)
        if isinstance(again, Effect) and not np.isin(leak.too_early, again.too_early).any():
            raise NotRepeatableError("two calls on the same altered record give different predictions")

    def _attempt(self, trial: Trial) -> Effect | PipelineError:
        values = self.record_of(trial)
        try:
            predicted = self.pipeline.predict(values, self.describe(trial))[self.lead :]
        except PipelineError as error:
            return error
        if not np.isfinite(predicted).any() and self.origins[0] < trial.cut:  # an error that its author caught
            return PipelineError(f"{self.pipeline.name} predicted nothing on the record {self.describe(trial)}.")
        moved = self._moved(self.baseline, predicted, values, trial.cut)
        present = np.isfinite(values[:, trial.cut + 1 :]).any(axis=0)
        return Effect(trial, trial.cut + 1 + int(np.argmax(present)), moved, predicted[moved])

    def run(self, trials: Iterable[Trial]) -> list[Effect]:
        """The effects of those trials on which the pipeline did not fail."""
        wanted = list(dict.fromkeys(trials))
        new = [trial for trial in wanted if trial not in self.effects and trial not in self.failures]
        for start in range(0, len(new), self.pipeline.jobs):
            batch = new[start : start + self.pipeline.jobs]
            for trial, result in zip(batch, self.pipeline.at_once(self._attempt, batch), strict=True):
                if isinstance(result, Effect):
                    self.effects[trial] = result
                else:
                    self.failures[trial] = result
            self._report_progress()
        return [self.effects[trial] for trial in wanted if trial in self.effects]

    def _report_progress(self) -> None:
        if time.monotonic() - self._reported >= _PROGRESS_EVERY:
            self._reported = time.monotonic()
            cuts = len({trial.cut for trial in self.effects})
            calls = count(self.pipeline.calls, "call")
            log.info("%s in %s: %s tested.", calls, duration(self.seconds), count(cuts, "origin"))
