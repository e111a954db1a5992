"""Whether a fitted model's prediction depends on later rows.

Later samples would each need a new decomposition only to come out different, so their rows are altered directly.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from hbench._leakage.changes import differs, spread
from hbench._leakage.futures import FUTURES, Trial, altered
from hbench._leakage.trials import all_trials
from hbench._pipeline.audit.rebuild import when
from hbench._pipeline.audit.search import Search, search
from hbench._pipeline.inputs.prepared import PreparedRun
from hbench._pipeline.inputs.tables import Table
from hbench._pipeline.models.forecaster import Forecaster
from hbench._plugins.parameters import takes
from hbench.contracts import Ints

# A model that takes the layout may carry a state, which makes each of its predictions slow. Any other has no reason to
# read a second row, so one that does is tested at every origin.
_MOST_TRIALS_WITH_A_STATE = 60
_MOST_TRIALS = 2000


def with_altered_rows(table: Table, rows: Ints, future: str) -> Table:
    """The table with another future in some rows, which are ascending."""
    x = table.x.copy()
    x[rows] = altered(table.x.T, Trial(int(rows[0]) - 1, future)).T[rows]
    return replace(table, x=x)


def search_models(prepared: PreparedRun, forecaster: Forecaster) -> Search:
    test, origins = prepared.schedule.test, prepared.schedule.timeline.origins
    predicted = forecaster.predict(prepared.tables, test)
    size = float(spread(prepared.run.task.series[0])[0])

    def others_move(rows: Ints, future: str) -> bool:
        """Whether altering some test rows moves the prediction of any other."""
        if not len(rows):
            return False
        again = forecaster.predict([with_altered_rows(table, rows, future) for table in prepared.tables], test)
        kept = ~np.isin(test, rows)
        return differs(predicted[kept], again[kept], size)

    # Most models read one row at a time. Altering half of the rows shows that for many origins in one call: a random
    # half for each future, and every second row, so that each row's neighbours are altered at least once.
    generator = np.random.default_rng(0)
    halves = [(np.sort(generator.permutation(test)[: len(test) // 2]), future) for future in FUTURES]
    halves += [(test[first::2], FUTURES[0]) for first in (0, 1)]
    with suppress(Exception):  # the trials below allow for a model that fails on some future
        if not any(others_move(half, future) for half, future in halves):
            return Search("", set())

    if differs(predicted, forecaster.predict(prepared.tables, test), size):
        raise ValueError("the model predicts differently each time for the same rows, so it cannot be audited; seed it")

    def changed(trial: Trial) -> str | None:
        if others_move(test[origins[test] > trial.cut], trial.future):
            return f"predictions up to origin {when(prepared.run, trial.cut)} change with later rows"
        return None

    has_state = any(takes(fitted.model.predict, "layout") for fitted in forecaster.models)
    trials = all_trials(prepared.run.task.record, origins[test])
    return search(islice(trials, _MOST_TRIALS_WITH_A_STATE if has_state else _MOST_TRIALS), changed)
