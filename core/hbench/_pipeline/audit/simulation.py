"""Whether a model of a whole series reads beyond an origin. It is handed all of the record, so it easily could."""

from itertools import islice

import numpy as np

from hbench._leakage.changes import differs, spread
from hbench._leakage.futures import Trial
from hbench._leakage.trials import all_trials
from hbench._pipeline.audit.rebuild import altered_record, when
from hbench._pipeline.audit.search import Search, search
from hbench._pipeline.inputs.prepared import PreparedRun
from hbench._pipeline.inputs.simulation import simulate
from hbench.contracts import Ints

_MOST_TRIALS = 240  # as for a decomposer
_ORIGINS_PER_TRIAL = 32  # up to the cut


def search_simulation(prepared: PreparedRun, rows: Ints) -> Search:
    run = prepared.run
    if not run.series_model:
        return Search("", set())
    all_origins = prepared.schedule.timeline.origins
    flows, states = simulate(run, run.task.record, all_origins)  # the very call that made the run's table
    before = np.hstack([flows, states])
    if not np.array_equal(before, np.hstack(simulate(run, run.task.record, all_origins))):
        raise ValueError(f"{run.series_model} simulates differently each time, so it cannot be audited; seed it")
    sizes = spread(before, axis=0)

    def changed(trial: Trial) -> str | None:
        last = np.flatnonzero(all_origins <= trial.cut)[-_ORIGINS_PER_TRIAL:]
        after = np.hstack(simulate(run, altered_record(run, trial), all_origins[last]))
        if differs(before[last], after, sizes):
            return f"{run.series_model} changes when data after its origin, {when(run, trial.cut)}, change"
        return None

    return search(islice(all_trials(run.task.record_as_known, all_origins[rows]), _MOST_TRIALS), changed)
