"""The run under audit, and how its tables are rebuilt from an altered record."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from hbench._leakage.changes import differs, spread
from hbench._leakage.futures import Trial, altered
from hbench._pipeline.inputs.spans import Components, Sheet
from hbench._pipeline.run import Run
from hbench._pipeline.inputs.samples import Recipe, Samples, make_recipe, make_samples
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.inputs.tables import Lags, Table, make_table
from hbench.contracts import Floats, Ints, Part


def altered_recipe(run: Run, schedule: Schedule, trial: Trial, rows: Ints) -> Recipe:
    """The trial alters the record as it was read, so gap filling and the transform are part of the experiment."""
    return make_recipe(run, schedule, altered(run.task.record, trial, run.task.covariate_lead), rows)


@dataclass(frozen=True, eq=False, kw_only=True)
class Subject:
    """What a run built from the record as it is. Lists have one item per part of the framework."""

    run: Run
    schedule: Schedule
    components: Components
    series: Floats  # filled and transformed
    samples: Samples
    parts: list[Part]
    lags: list[Lags]
    tables: list[Table]

    @property
    def sizes(self) -> Floats:
        """Per series, the spread against which a change is judged."""
        return spread(self.series, axis=1)[:, 0]

    def when(self, position: int) -> str:
        return str(np.datetime_as_string(self.run.task.times[position], unit="auto"))

    def rebuild(self, recipe: Recipe, instead: Iterable[Sheet] = ()) -> tuple[Samples, list[Table]]:
        """Spans with the same values as before are not decomposed again, unless ``instead`` holds them."""
        components = Components(self.components.decomposer, [*instead, *self.components.sheets])
        samples = make_samples(self.schedule, recipe, components)
        pairs = zip(self.parts, self.lags, strict=True)
        return samples, [make_table(self.run, self.schedule, samples, part, lags) for part, lags in pairs]

    def predictors_differ(self, rebuilt: list[Table], rows: Ints) -> bool:
        sizes = self.sizes
        for table, again, lags in zip(self.tables, rebuilt, self.lags, strict=True):
            channels_per_series = len(lags) // len(sizes)
            channel_of_column = np.maximum(table.layout.channel, 0)  # a column of the season counts as the target's
            series_of_column = channel_of_column // channels_per_series
            if differs(table.x[rows], again.x, sizes[series_of_column]):
                return True
            if differs(table.offset[rows], again.offset, sizes[0]):
                return True
        return False


@dataclass(frozen=True)
class Search:
    """The trial that changed something and what that was, if any did, and the cuts that were tested until then."""

    trial: Trial | None
    change: str
    cuts: set[int]


def search(trials: Iterable[Trial], changed: Callable[[Trial], str | None]) -> Search:
    """Run trials until one changes something. A plugin that fails on one future says nothing about a leak."""
    cuts: set[int] = set()
    failure = None
    for trial in trials:
        try:
            change = changed(trial)
        except Exception as error:
            failure = error
            continue
        cuts.add(trial.cut)
        if change:
            return Search(trial, change, cuts)
    if failure and not cuts:
        raise ValueError(
            f"the run cannot be audited, since it fails on every altered record: {type(failure).__name__}: {failure}"
        ) from failure
    return Search(None, "", cuts)
