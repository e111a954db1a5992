"""A pipeline's predictions from the record as it is, against those from altered records."""

from dataclasses import dataclass

import numpy as np

from hbench._blackbox.cuts import Cut, altered
from hbench._blackbox.pipeline import Pipeline
from hbench._errors import InputError
from hbench._pipeline.alteration import TOLERANCE, spread
from hbench.contracts import Floats, Ints

# Two calls on the same record may differ by this share of the predictions' range, as sums on several threads do in
# single precision. A change then has to be _MARGIN times as large as that difference.
_ROUNDING = 1e-5
_MARGIN = 20


class NotRepeatableError(Exception):
    """The same record gave other predictions. The message says by how much."""


@dataclass(frozen=True, eq=False)
class Probe:
    """What one altered record did to the predictions.

    Attributes:
        cut: Where and how the record was altered.
        first_altered: The first position after the cut that holds a value.
        origins: The origins, up to the cut, of the predictions that changed, ascending.
        changes: By how much each changed; infinite if it went missing.
        responded: Whether any prediction changed, those from later origins included.
    """

    cut: Cut
    first_altered: int
    origins: Ints
    changes: Floats
    responded: bool


class Experiment:
    """Calls the pipeline once per cut, however often that cut is asked about."""

    def __init__(self, pipeline: Pipeline, concurrent: bool) -> None:
        self.pipeline, self.lead = pipeline, pipeline.lead
        self.length = pipeline.values.shape[1]
        self.probes: dict[Cut, Probe] = {}
        self._grace = self.lead if concurrent else 0
        self._baseline = pipeline.predict(pipeline.values, "as it is")
        self.origins: Ints = np.flatnonzero(np.isfinite(self._baseline[self.lead :]))
        if not len(self.origins):
            raise InputError(
                f"{pipeline.name} returned no prediction that has both its origin and its target in the record. "
                "Return finite predictions for the test period, indexed by target time."
            )
        predicted = self._baseline[self.origins + self.lead]
        self._size = float(spread(predicted)[0])
        self._tolerance = max(TOLERANCE * self._size, _MARGIN * pipeline.precision * float(np.abs(predicted).max()))

    def _changes(self, predictions: Floats) -> Floats:
        """Per origin, how far its prediction is from the first call's."""
        return np.nan_to_num(np.abs(predictions - self._baseline)[self.origins + self.lead], nan=np.inf, posinf=np.inf)

    def check_repeatable(self) -> None:
        """Call the pipeline on the unaltered record again, and learn how large its rounding errors are."""
        again = self.pipeline.predict(self.pipeline.values, "as it is, again")
        if not np.array_equal(np.isnan(again), np.isnan(self._baseline)):
            raise NotRepeatableError("two calls on the same record predict different times")
        noise = float(self._changes(again).max())
        if noise > max(_ROUNDING * self._size, self._tolerance):
            raise NotRepeatableError(f"two calls on the same record give predictions that differ by up to {noise:.3g}")
        self._tolerance = max(self._tolerance, _MARGIN * noise)

    def check_reads_argument(self) -> None:
        """Refuse a function that no alteration reaches: it would pass whatever it does."""
        values = altered(self.pipeline.values, Cut(0), 0)
        if self._changes(self.pipeline.predict(values, "raised throughout")).max() <= self._tolerance:
            raise InputError(
                f"{self.pipeline.name} predicts the same whatever record it is given, so it cannot be audited. Compute "
                "the predictions from its argument, not from a file, a global variable or a cache."
            )

    def probe(self, cut: Cut) -> Probe:
        if cut not in self.probes:
            pipeline = self.pipeline
            what = f"{'lowered' if cut.lowered else 'raised'} after {pipeline.when(cut.position)}"
            changes = self._changes(pipeline.predict(altered(pipeline.values, cut, self._grace), what))
            changed = changes > self._tolerance
            early = changed & (self.origins <= cut.position)
            present = np.isfinite(pipeline.values[:, cut.position + 1 :]).any(axis=0)
            first_altered = cut.position + 1 + int(np.argmax(present))
            self.probes[cut] = Probe(cut, first_altered, self.origins[early], changes[early], bool(changed.any()))
        return self.probes[cut]
