"""Whether a fitted model's prediction depends on later rows.

Later samples would each need a new decomposition only to come out different, so their rows are altered directly.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from hbench._leakage.changes import differs, spread
from hbench._leakage.futures import FUTURES, Trial, altered
from hbench._leakage.trials import all_trials
from hbench._pipeline.audit.rebuild import when
from hbench._pipeline.audit.search import Search, search
from hbench._pipeline.inputs.prepared import PreparedRun
from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.models.forecaster import Forecaster
from hbench._plugins.parameters import takes
from hbench.contracts import Floats, Ints

# A model that takes the layout may carry a state, which makes each of its predictions slow. Any other has no reason to
# read a second row, so one that does is tested at every origin.
_MOST_TRIALS_WITH_A_STATE = 60
_MOST_TRIALS = 2000


def with_altered_rows(table: Table, rows: Ints, future: str) -> Table:
    """The table with another future in its last rows."""
    return _with_rows(table, rows, altered(table.x.T, Trial(int(rows[0]) - 1, future)).T[rows])


def _with_rows(table: Table, rows: Ints, values: Floats) -> Table:
    x = table.x.copy()
    x[rows] = values
    return replace(table, x=x)


def _mixed_futures(x: Floats, generator: np.random.Generator) -> Floats:
    """These rows, each with one of the futures."""
    columns, future_of_row = np.ascontiguousarray(x.T), generator.integers(len(FUTURES), size=len(x))
    mixed = np.empty_like(x)
    for index, future in enumerate(FUTURES):
        rows = np.flatnonzero(future_of_row == index)
        mixed[rows] = altered(columns, Trial(-1, future)).take(rows, axis=1).T
    return mixed


def search_models(prepared: PreparedRun, forecaster: Forecaster, predicted: Floats) -> Search:
    """``predicted`` is what the forecaster gave for the test rows, with the model's own quantiles if it has any."""
    test, origins, tables = prepared.schedule.test, prepared.schedule.timeline.origins, prepared.tables
    size = float(spread(prepared.run.task.series[0])[0])

    def others_move(altered_tables: list[Table], is_altered: NDArray[np.bool_]) -> bool:
        return differs(predicted[~is_altered], forecaster.outputs(altered_tables, test)[~is_altered], size)

    # Most models read one row at a time. Altering half of the rows shows that for many origins in one call: the odd
    # rows, the even rows, and a random half.
    generator = np.random.default_rng(0)
    mixed = [_mixed_futures(table.x[test], generator) for table in tables]
    is_odd = np.arange(len(test)) % 2 == 1

    def half_moves_the_other(half: NDArray[np.bool_]) -> bool:
        return others_move(
            [_with_rows(table, test[half], x[half]) for table, x in zip(tables, mixed, strict=True)], half
        )

    with suppress(Exception):  # the trials below allow for a model that fails on some future
        if not any(map(half_moves_the_other, (is_odd, ~is_odd, generator.permutation(is_odd)))):
            return Search("", set())

    if differs(predicted, forecaster.outputs(prepared.tables, test), size):
        raise ValueError("the model predicts differently each time for the same rows, so it cannot be audited; seed it")

    def changed(trial: Trial) -> str | None:
        later = origins[test] > trial.cut
        if later.any() and others_move([with_altered_rows(each, test[later], trial.future) for each in tables], later):
            return f"predictions up to origin {when(prepared.run, trial.cut)} change with later rows"
        return None

    has_state = any(takes(fitted.model.predict, "layout") for fitted in forecaster.models)
    trials = all_trials(prepared.run.task.record_as_known, origins[test])
    return search(islice(trials, _MOST_TRIALS_WITH_A_STATE if has_state else _MOST_TRIALS), changed)
