"""A run with everything built that its models need."""

from dataclasses import dataclass

from hbench._pipeline.inputs.extras import make_extras
from hbench._pipeline.inputs.gauge_statistics import Units, learn_units
from hbench._pipeline.inputs.parts import make_parts
from hbench._pipeline.inputs.samples import Samples
from hbench._pipeline.inputs.schedule import Schedule
from hbench._pipeline.inputs.tables import Lags, Table, make_table, select_lags
from hbench._pipeline.run import Run
from hbench.contracts import Part


@dataclass(frozen=True, eq=False, kw_only=True)
class PreparedRun:
    """Lists have one item per part of the framework."""

    run: Run
    schedule: Schedule
    samples: Samples
    units: Units
    parts: list[Part]
    lags: list[Lags]
    tables: list[Table]


def prepare(run: Run, schedule: Schedule, samples: Samples, lags: list[Lags] | None = None) -> PreparedRun:
    """The selector chooses the lags, unless they are given."""
    parts = make_parts(run, samples.components)
    if lags is None:
        lags = [select_lags(run, schedule, samples, part) for part in parts]
    extras, units = make_extras(run, schedule, samples), learn_units(run, samples)
    tables = [
        make_table(run, schedule, samples, part, chosen, extras, units)
        for part, chosen in zip(parts, lags, strict=True)
    ]
    return PreparedRun(run=run, schedule=schedule, samples=samples, units=units, parts=parts, lags=lags, tables=tables)
