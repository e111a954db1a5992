"""From settings to the list of runs. Everything that can be checked without computing is checked here."""

import logging
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from hbench import _defaults
from hbench._engine.planning.axes import Axes, axes_key, count_runs, usable
from hbench._engine.planning.conditions import applicable
from hbench._engine.planning.datasets import Data
from hbench._engine.planning.grid_tasks import GridTasks
from hbench._engine.planning.model_facts import ModelFacts
from hbench._engine.planning.planned_run import PlannedRun, plugin_key
from hbench._engine.planning.pooled_gauges import GaugePool
from hbench._engine.planning.settings import Grid
from hbench._engine.planning.spaces import search_space
from hbench._engine.planning.usable import UsableDatasets
from hbench._errors import InputError, TooShortError
from hbench._grouping import grouped
from hbench._pipeline.inputs.parts import objection_to_parts, parts_at_likely_counts
from hbench._pipeline.inputs.schedule import Schedule, check_size, make_schedule
from hbench._pipeline.run import Options, Run
from hbench._pipeline.scores.scoring import metric_key
from hbench._pipeline.task import Task
from hbench._plugins import registry, specs
from hbench._plugins.specs import Spec
from hbench._text import count
from hbench._tracking import format
from hbench.contracts import Part

log = logging.getLogger("hbench")

MOST_RUNS = 100_000


@dataclass(frozen=True)
class Average:
    """The mean of the best ``size`` runs of a task and seed. Grids that ask for the same one pool their candidates."""

    task_key: str
    seed: int
    size: int


@dataclass
class PlannedGrid:
    """The distinct runs of some grids."""

    runs: dict[str, PlannedRun] = field(default_factory=dict)  # by identity
    averages: dict[Average, dict[str, None]] = field(default_factory=dict)  # the identities of each one's candidates
    recommendations: dict[Average, dict[str, None]] = field(default_factory=dict)  # the same, where a recipe asks
    skipped: Counter[str] = field(default_factory=Counter)  # by reason
    model_facts: set[ModelFacts] = field(default_factory=set)

    def check_models(self) -> None:
        for facts in self.model_facts:
            facts.check()


def _is_baseline(plugin: registry.Plugin) -> bool:
    return bool(getattr(plugin.factory, "baseline", False))


def _objection(run: Run, likely_parts: list[list[Part]]) -> str | None:
    """Why a combination makes no sense."""
    if run.simulates:
        return f"{run.model.name} on components: it models the whole series. Use --simulators to combine them"
    framework, model = run.framework.build(), run.model.build()
    if reason := getattr(framework, "objection", lambda model: None)(model):
        return f"{run.framework} with {run.model.name}: {reason}"
    # The number of components is not known yet. An objection that holds only for some is raised when the run starts.
    objections = [objection_to_parts(run, model, parts) for parts in likely_parts]
    if objections and all(objections):
        return objections[0]
    if _is_baseline(run.model.plugin):
        return f"{run.model.name} on components: a baseline runs on the series itself"
    return None


class _Expander:
    def __init__(self, tasks: GridTasks) -> None:
        self.planned_grid = PlannedGrid()
        self.tasks = tasks
        self._schedules: dict[Any, Schedule] = {}
        self._parts: dict[str, list[list[Part]]] = {}
        self._untunable: set[str] = set()
        self._baseline_models = [usable(Spec(plugin)) for plugin in registry.plugins("model") if _is_baseline(plugin)]
        self._baseline_selector = specs.parse_one("selector", _defaults.BASELINE_SELECTOR)
        self._plain: dict[str, Any] = {
            "decomposer": specs.parse_one("decomposer", _defaults.PLAIN_DECOMPOSER),
            "sampler": specs.parse_one("sampler", _defaults.PLAIN_SAMPLER),
            "framework": specs.parse_one("framework", _defaults.PLAIN_FRAMEWORK),
        }

    def _schedule(self, run: Run, data: Data) -> Schedule:
        min_length = getattr(run.decomposer.build(), "min_length", 1)
        key = (run.task.key, run.options.pool, str(run.sampler), str(run.selector), min_length)
        if key not in self._schedules:
            self._schedules[key] = make_schedule(run)
            check_size(run, self._schedules[key], data.record.name)
        return self._schedules[key]

    def _likely_parts(self, framework: Spec) -> list[list[Part]]:
        if str(framework) not in self._parts:
            self._parts[str(framework)] = parts_at_likely_counts(framework)
        return self._parts[str(framework)]

    def _objection(self, run: Run, facts: ModelFacts) -> str | None:
        question = [str(run.framework), plugin_key(run.framework), asdict(run.options)]
        reason: str | None = facts.ask(run.model, question, lambda: _objection(run, self._likely_parts(run.framework)))
        return reason

    def _without_idle_options(self, run: Run, data: Data, facts: ModelFacts) -> Run:
        """Reset what has no effect on this model, so that equal runs get equal identities."""
        options = run.options
        if facts.simulates(run.model):
            self.tasks.readings.require(run.model, data, run.task)
            plain: dict[str, Any] = {"selector": self._baseline_selector, "options": Options(scale="none")}
            return replace(run, simulates=True, simulator=None, tuner=None, **plain)
        if facts.is_raw(run.model):
            options = replace(options, scale="none", pca=None, change=False, season=False)
        if (run.simulator or options.memory) and facts.is_univariate(run.model):
            return replace(run, simulator=None, options=replace(options, memory=False))
        if run.simulator:
            self.tasks.readings.require(run.simulator, data, run.task)
        return replace(run, options=options)

    def _settle(self, run: Run, data: Data, axes: Axes, pool: GaugePool | None = None) -> Run:
        """Resolve what is automatic."""
        run = self._without_idle_options(run, data, axes.model_facts)
        if pool and run.options.pool:
            run = replace(run, task=pool.tasks[data], place_in_pool=pool.places[data])
        schedule, options, default = self._schedule(run, data), run.options, Options()
        has_dev = pool.has_dev if pool and options.pool else len(schedule.dev) > 0
        space = search_space(run.model, run.framework, axes.overrides) if run.tuner else {}
        if run.tuner and not space and run.model.name not in self._untunable:
            self._untunable.add(run.model.name)
            log.info("%s has nothing left to tune, so it runs untuned. A config can give it a [space].", run.model)
        if not space:
            options = replace(options, trials=default.trials, validation=default.validation, folds=default.folds)
            return replace(run, tuner=None, space={}, options=options)

        validation = schedule.plan.validation if options.validation == "auto" else options.validation
        if validation == "dev" and not has_dev:
            if options.validation == "dev":
                raise InputError("--validation dev needs a dev period. Pass a --split that has one, such as 60/20/20.")
            validation = "forward"
        folds = default.folds if validation == "dev" else options.folds
        if validation != "dev" and len(schedule.calibration) < (folds + 1) * (run.task.lead + 1):
            raise TooShortError(
                f"{data.record.name} is too short for {folds} folds. Use fewer --folds or a longer record."
            )
        return replace(run, space=space, options=replace(options, validation=validation, folds=folds))

    def _add(self, planned: PlannedRun) -> PlannedRun:
        """A run that several grids ask for is done once, and scored with the metrics of all."""
        known = self.planned_grid.runs.setdefault(planned.identity, planned)
        if known is not planned:
            metrics = {metric_key(spec): spec for spec in (*known.metrics, *planned.metrics)}
            if len(metrics) > len(known.metrics):
                self.planned_grid.runs[planned.identity] = replace(known, metrics=tuple(metrics.values()))
        return known

    def _baselines(self, task: Task, seed: int) -> Iterator[Run]:
        for model in self._baseline_models:
            stages = {"selector": self._baseline_selector, "model": model.seeded(seed), **self._plain}
            yield Run(task, options=Options(scale="none"), **stages)

    def expand(self, grid: Grid, axes: Axes, data: Data, lead: int) -> None:
        task, reach, pool = self.tasks.task(data, lead), self.tasks.reach[data], self.tasks.pool(grid, data, lead)
        average, recommends = grid.settings.value("average"), grid.settings.value("recommend")

        def add(run: Run, role: str, plain: PlannedRun | None = None) -> PlannedRun:
            shared = pool if run.options.pool else None
            planned = self._add(PlannedRun(run, data, reach, axes.metrics, role, plain, pool=shared))
            key = Average(planned.task_key, run.seed, average)
            if average > 1 and role != format.BASELINE:
                self.planned_grid.averages.setdefault(key, {})[planned.identity] = None
            if recommends and role != format.BASELINE and run.seed == axes.seeds[0]:
                self.planned_grid.recommendations.setdefault(key, {})[planned.identity] = None
            return planned

        self.planned_grid.model_facts.add(axes.model_facts)
        self._schedules.clear()  # those of earlier tasks would fill the memory
        for baseline in self._baselines(task, axes.seeds[0]):
            add(self._settle(baseline, data, axes), format.BASELINE)

        for asked in axes.runs(task, self.tasks.simulators(grid, data, lead)):
            run = self._settle(asked, data, axes, pool)
            plain = None
            if not _is_baseline(run.model.plugin) or run.model.given:
                # From the run as it was asked for, so that its sampler's choice of validation is not passed on.
                bare = replace(asked, **self._plain, options=replace(asked.options, raw_lags=False))
                plain = add(self._settle(bare, data, axes, pool), format.PLAIN)
            if run.decomposer.plugin == self._plain["decomposer"].plugin:
                continue
            if reason := self._objection(run, axes.model_facts):
                self.planned_grid.skipped[reason] += 1
            else:
                add(run, format.DECOMPOSED, plain)


def _tell_labels_apart(runs: dict[str, PlannedRun]) -> None:
    """Runs that differ only in their search space get the ranges that differ in their labels."""
    tuned = [planned for planned in runs.values() if planned.run.tuner]
    for alike in grouped(tuned, lambda planned: (planned.task_key, planned.run.seed, planned.label)).values():
        spaces = [planned.run.space for planned in alike]
        names = dict.fromkeys(name for space in spaces for name in space)
        differing = tuple(name for name in names if any(space.get(name) != spaces[0].get(name) for space in spaces))
        for planned in alike if differing else []:
            runs[planned.identity] = replace(planned, ranges_in_label=differing)


def _check_number_of_runs(grids: list[Grid]) -> None:
    alike = grouped(grids, lambda grid: axes_key(grid.settings))
    size = sum(count_runs(same[0].settings) * len(same) for same in alike.values())
    if size > MOST_RUNS:
        raise InputError(
            f"This grid has {size:,} runs, and the limit is {MOST_RUNS:,}. Sweep in larger steps, or run it in parts."
        )


def _expanded(datasets: UsableDatasets, axes_of: dict[Grid, Axes]) -> _Expander:
    pairs = applicable(datasets.pairs)
    expander = _Expander(GridTasks(datasets, pairs, axes_of))
    for grid, data in pairs:
        with datasets.planning(data):
            for lead in axes_of[grid].leads:
                expander.expand(grid, axes_of[grid], data, lead)
    return expander


def plan_grids(grids: list[Grid]) -> PlannedGrid:
    _check_number_of_runs(grids)
    alike = grouped(grids, lambda grid: axes_key(grid.settings))
    axes_by_key = {key: Axes.read(same[0].settings) for key, same in alike.items()}
    axes_of = {grid: axes_by_key[axes_key(grid.settings)] for grid in grids}
    datasets = UsableDatasets(grids)
    if len(datasets.pairs) > len(grids):  # --by has found stations
        _check_number_of_runs([grid for grid, _ in datasets.pairs])
    expander = _expanded(datasets, axes_of)
    if datasets.drop_unusable():
        expander = _expanded(datasets, axes_of)
    expander.tasks.tell()
    _tell_labels_apart(expander.planned_grid.runs)
    for reason, skipped in expander.planned_grid.skipped.items():
        log.info("Skipped %s of %s.", count(skipped, "run"), reason)
    return expander.planned_grid
