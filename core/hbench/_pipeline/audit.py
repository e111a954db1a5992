"""The leakage audit: alter the record after a cut, rebuild what the models would receive, and compare.

Samples with an origin up to the cut are rebuilt from the altered record. Later samples would each need a new
decomposition only to come out different, so their rows are altered directly. The models are not fitted again: they
see nothing but their tables, so equal tables mean equal models.
"""

from dataclasses import dataclass, replace

import numpy as np

from hbench._leakage.verdicts import CAUSAL, LEAKS_INPUTS, LEAKS_TRAINING
from hbench._pipeline.alteration import alter, differs, spread
from hbench._pipeline.components import Components, compute
from hbench._pipeline.forecaster import Forecaster
from hbench._pipeline.run import Run
from hbench._pipeline.samples import Recipe, Samples, make_recipe, make_samples
from hbench._pipeline.scaling import Scaler
from hbench._pipeline.schedule import Schedule
from hbench._pipeline.tables import Lags, Table, make_table, select_lags, training_data
from hbench.contracts import Floats, Ints, Part


@dataclass(frozen=True)
class Verdict:
    audit: str
    reason: str
    dev_optimistic: bool = False


@dataclass(frozen=True, eq=False)
class Subject:
    """A finished run, as the audit needs it."""

    run: Run
    schedule: Schedule
    components: Components
    recipe: Recipe
    samples: Samples
    parts: list[Part]
    lags: list[Lags]
    tables: list[Table]
    forecaster: Forecaster
    fitted_rows: Ints
    predicted: Floats  # of the test rows


@dataclass(frozen=True, eq=False)
class Probes:
    """The samples to rebuild from altered records. Each record is cut exactly at the origin of a sample."""

    test: list[Recipe]  # each rebuilds the test samples up to its cut
    training: Recipe
    dev: Recipe | None

    @property
    def recipes(self) -> list[Recipe]:
        return [*self.test, self.training, *([self.dev] if self.dev else [])]


def _furthest_ahead(schedule: Schedule, rows: Ints) -> list[int]:
    """The row whose span reaches furthest past its origin, if any does."""
    ahead = schedule.plan.inputs[rows, 1] - 1 - schedule.timeline.origins[rows]
    return [int(rows[np.argmax(ahead)])] if ahead.any() else []


def _middle(rows: Ints) -> int:
    return int(rows[(len(rows) - 1) // 2])


def make_probes(run: Run, schedule: Schedule) -> Probes:
    test, origins = schedule.test, schedule.timeline.origins

    def probe(cut: int, rows: Ints) -> Recipe:
        return make_recipe(run, schedule, alter(run.task.series, cut), rows)

    # Two neighbours, because a decimated wavelet may look ahead at every second origin only.
    cut_rows = {int(test[0]), _middle(test), _middle(test) + 1, int(test[-1]), *_furthest_ahead(schedule, test)}
    dev = [probe(int(origins[row]), np.array([row])) for row in _furthest_ahead(schedule, schedule.dev)]
    return Probes(
        test=[probe(int(origins[row]), test[test <= row]) for row in sorted(cut_rows)],
        training=probe(run.task.known - 1, schedule.calibration),
        dev=dev[0] if dev else None,
    )


def _rebuild(subject: Subject, samples: Samples) -> list[Table]:
    pairs = zip(subject.parts, subject.lags, strict=True)
    return [make_table(subject.run, subject.schedule, samples, part, lags) for part, lags in pairs]


def _column_sizes(subject: Subject, table: Table, lags: Lags) -> Floats:
    """Each column is judged against the spread of the series that it comes from."""
    sizes = spread(subject.recipe.series, axis=1)[:, 0]
    return np.asarray(sizes[np.maximum(table.layout.channel, 0) // (len(lags) // len(sizes))])


def _predictors_differ(subject: Subject, rebuilt: list[Table], rows: Ints) -> bool:
    size = float(spread(subject.recipe.series[0])[0])
    return any(
        differs(table.x[rows], again.x, _column_sizes(subject, table, lags))
        or differs(table.offset[rows], again.offset, size)
        for table, again, lags in zip(subject.tables, rebuilt, subject.lags, strict=True)
    )


def _inputs_change(subject: Subject, probe: Recipe, recompute: bool = False) -> bool:
    components = subject.components
    if recompute and hasattr(components.decomposer, "tails"):
        # A fast path is handed many spans at once and could peek at the longer ones, which a stored result would hide.
        last = [replace(each, spans=each.spans[-1:], last=each.last[-1:]) for each in probe.inputs]
        needs = [need for reading in last for need in reading.needs() if not need.whole]
        alone = [compute(components.decomposer, need) for need in needs]
        components = Components(components.decomposer, [*alone, *components.sheets])
    return _predictors_differ(subject, _rebuild(subject, make_samples(subject.schedule, probe, components)), probe.rows)


def _alter_rows_after(table: Table, row: int) -> Table:
    return replace(table, x=np.ascontiguousarray(alter(table.x.T, row).T))


def _prediction_changes(subject: Subject, row: int) -> bool:
    test, size = subject.schedule.test, float(spread(subject.run.task.series[0])[0])
    again = subject.forecaster.predict([_alter_rows_after(table, row) for table in subject.tables], test)
    if not differs(subject.predicted[test <= row], again[test <= row], size):
        return False
    if differs(subject.predicted, subject.forecaster.predict(subject.tables, test), size):
        raise ValueError("the model predicts differently each time for the same rows, so it cannot be audited; seed it")
    return True


def _training_change(subject: Subject, probe: Recipe) -> str | None:
    """What, among the things that the models learn from, depends on data after the first test origin."""
    run, schedule, stop = subject.run, subject.schedule, subject.run.task.train_stop
    size = float(spread(subject.recipe.series[0])[0])
    if differs(subject.recipe.series[:, :stop], probe.series[:, :stop], size):
        return "transformed training values"
    samples = make_samples(schedule, probe, subject.components)
    rebuilt = _rebuild(subject, samples)
    if _predictors_differ(subject, rebuilt, probe.rows):
        return "training predictors"
    for table, again, part, lags, model in zip(
        subject.tables, rebuilt, subject.parts, subject.lags, subject.forecaster.models, strict=True
    ):
        if differs(table.y[probe.rows], again.y, size):
            return "training targets"
        before, after = (vars(training_data(run, schedule, each, part)) for each in (subject.samples, samples))
        same_data = all(np.array_equal(before[name], after[name]) for name in before)
        if not same_data and select_lags(run, schedule, samples, part) != lags:
            return "the chosen lags"
        scaler = Scaler.learn(_alter_rows_after(table, int(probe.rows[-1])), subject.fitted_rows, run.options)
        some = table.x[probe.rows[:: max(len(probe.rows) // 100, 1)]]
        if differs(model.scaler.x(some), scaler.x(some), 1.0):
            return "the scaled training predictors"
    return None


def audit(subject: Subject) -> Verdict:
    run, schedule = subject.run, subject.schedule
    probes = make_probes(run, schedule)
    optimistic = probes.dev is not None and _inputs_change(subject, probes.dev)
    middle = _middle(schedule.test)

    def when(row: int) -> str:
        return str(np.datetime_as_string(run.task.times[schedule.timeline.origins[row]], unit="auto"))

    for probe in probes.test:
        row = int(probe.rows[-1])
        if _inputs_change(subject, probe, recompute=row in (middle, middle + 1)):
            return Verdict(LEAKS_INPUTS, f"predictors at origin {when(row)} change when later data change", optimistic)
        if row in (schedule.test[0], middle) and _prediction_changes(subject, row):
            return Verdict(LEAKS_INPUTS, f"the prediction from origin {when(row)} changes with later rows", optimistic)
    if changed := _training_change(subject, probes.training):
        reason = f"{changed} change when data after the first test origin change"
        return Verdict(LEAKS_TRAINING, reason, optimistic)
    return Verdict(CAUSAL, f"nothing changed at any of {len(probes.test)} cuts", optimistic)
