"""The jobs in which decomposers choose their own parameters: one for each distinct training period."""

from hbench._digest import digest
from hbench._engine.planning.planned_run import PlannedRun, plugin_key
from hbench._engine.running.cache import Cache
from hbench._engine.running.cached_choices import Learned, choose_once
from hbench._engine.running.pools import Pool
from hbench._engine.running.worker import Failure
from hbench._pipeline.inputs.learning import decomposer_learns, learn_decomposer, values_to_learn_from


def _cache_key(planned: PlannedRun) -> str:
    run = planned.run
    return digest(plugin_key(run.decomposer), "learned", values_to_learn_from(run, run.task.record))


def learn_all(pool: Pool, cache: Cache, groups: list[list[PlannedRun]]) -> dict[PlannedRun, Learned | Failure]:
    """What each run's decomposer learned. The runs of a group have the same decomposer."""
    nothing: dict[PlannedRun, Learned | Failure] = {planned: {} for members in groups for planned in members}
    learners = [planned for members in groups if decomposer_learns(members[0].run) for planned in members]
    return nothing | choose_once(pool, cache, learners, _cache_key, learn_decomposer)
