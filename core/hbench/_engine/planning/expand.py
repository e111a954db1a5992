"""From settings to the list of runs. Everything that can be checked without computing is checked here."""

import itertools
import logging
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any

from hbench import _defaults
from hbench._engine.planning.datasets import Data, Loader
from hbench._engine.planning.planned_run import PlannedRun
from hbench._engine.planning.settings import Grid, Settings
from hbench._engine.planning.spaces import Overrides, read_overrides, search_space
from hbench._errors import InputError
from hbench._pipeline.inputs.parts import objection_to_parts, parts_at_likely_counts
from hbench._pipeline.inputs.schedule import Schedule, check_size, make_schedule
from hbench._pipeline.run import Options, Run
from hbench._pipeline.scores.scoring import RESERVED, metric_key
from hbench._pipeline.task import Task
from hbench._plugins import registry, specs
from hbench._plugins.specs import Spec
from hbench._text import count
from hbench._tracking import format
from hbench.contracts import Part

log = logging.getLogger("hbench")

MOST_RUNS = 100_000
_STAGES = ("decomposer", "sampler", "selector", "framework", "model")
_OPTIONS = [each.name for each in fields(Options)]
_MEMBERS = {
    "decomposer": ["decompose"],
    "sampler": ["plan"],
    "selector": ["max_lag", "select"],
    "framework": ["parts", "combine"],
    "model": ["fit", "predict"],
    "tuner": ["minimize"],
    "metric": ["better", "__call__"],
}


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
    skipped: Counter[str] = field(default_factory=Counter)  # by reason


def _sweeps(settings: Settings, kind: str) -> list[specs.Sweep]:
    items = specs.items(settings[f"{kind}s"])
    if not items:
        raise InputError(f"The list of {kind}s is empty. Name at least one; hbench plugins list shows them.")
    return specs.parse(kind, [item for item in items if (kind, item) != ("tuner", _defaults.NO_TUNER)])


def _untuned(settings: Settings) -> bool:
    return _defaults.NO_TUNER in specs.items(settings["tuners"])


def _size(settings: Settings) -> int:
    sizes = [sum(sweep.size for sweep in _sweeps(settings, kind)) for kind in (*_STAGES, "tuner")]
    sizes[-1] += _untuned(settings)
    return math.prod([*sizes, *map(settings.size, ["leads", *_OPTIONS]), int(settings.value("repeats"))])


def _usable(spec: Spec) -> Spec:
    built = spec.build()
    for member in _MEMBERS[spec.plugin.kind]:
        if not hasattr(built, member):
            raise InputError(
                f"The {spec.plugin.kind} {spec.name} from {spec.plugin.package} has no {member}. "
                f"hbench plugins check {spec.name} tells what to change."
            )
    return spec


def _specs(settings: Settings, kind: str) -> list[Spec]:
    return [_usable(spec) for sweep in _sweeps(settings, kind) for spec in sweep]


def _metrics(settings: Settings) -> tuple[Spec, ...]:
    if sum(sweep.size for sweep in _sweeps(settings, "metric")) > 100:
        raise InputError("A run can have at most 100 metrics. Name fewer.")
    by_key = {metric_key(spec): spec for spec in _specs(settings, "metric")}
    for key, spec in by_key.items():
        if key in RESERVED or not re.fullmatch(r"[A-Za-z0-9_.-]{1,200}", key):
            raise InputError(
                f'The metric {spec} has the key "{key}". Give it a key of letters, digits and underscores that is '
                f"none of {', '.join(RESERVED)}."
            )
    return tuple(by_key.values())


@dataclass(frozen=True, eq=False)
class _Axes:
    stages: list[list[Spec]]
    tuners: list[Spec | None]
    options: list[Options]
    leads: list[int]
    seeds: range
    metrics: tuple[Spec, ...]
    overrides: Overrides

    @classmethod
    def read(cls, settings: Settings) -> "_Axes":
        seed = settings.value("seed")
        return cls(
            stages=[_specs(settings, kind) for kind in _STAGES],
            tuners=[*([None] if _untuned(settings) else []), *_specs(settings, "tuner")],
            options=[Options(*values) for values in itertools.product(*map(settings.values, _OPTIONS))],
            leads=settings.values("leads"),
            seeds=range(seed, seed + settings.value("repeats")),
            metrics=_metrics(settings),
            overrides=read_overrides(settings["space"]),
        )

    def runs(self, task: Task) -> Iterator[Run]:
        combinations = itertools.product(itertools.product(*self.stages), self.tuners, self.options, self.seeds)
        for stages, tuner, options, seed in combinations:
            decomposer, sampler, selector, framework, model = (spec.seeded(seed) for spec in stages)
            seeded_tuner = tuner.seeded(seed) if tuner else None
            yield Run(task, decomposer, sampler, selector, framework, model, seeded_tuner, {}, options, seed)

    @property
    def reach(self) -> int:
        return max(int(selector.build().max_lag) for selector in self.stages[_STAGES.index("selector")])


def _is_baseline(plugin: registry.Plugin) -> bool:
    return bool(getattr(plugin.factory, "baseline", False))


def _objection(run: Run, likely_parts: list[list[Part]]) -> str | None:
    """Why a combination makes no sense."""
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
    def __init__(self) -> None:
        self.planned_grid = PlannedGrid()
        self._schedules: dict[Any, Schedule] = {}
        self._parts: dict[str, list[list[Part]]] = {}
        self._untunable: set[str] = set()
        self._plain: dict[str, Any] = {
            "decomposer": specs.parse_one("decomposer", _defaults.PLAIN_DECOMPOSER),
            "sampler": specs.parse_one("sampler", _defaults.PLAIN_SAMPLER),
            "framework": specs.parse_one("framework", _defaults.PLAIN_FRAMEWORK),
        }

    def _schedule(self, run: Run, data: Data) -> Schedule:
        key = (run.task.key, str(run.sampler), str(run.selector), getattr(run.decomposer.build(), "min_length", 1))
        if key not in self._schedules:
            self._schedules[key] = make_schedule(run)
            check_size(run, self._schedules[key], data.record.name)
        return self._schedules[key]

    def _likely_parts(self, framework: Spec) -> list[list[Part]]:
        if str(framework) not in self._parts:
            self._parts[str(framework)] = parts_at_likely_counts(framework)
        return self._parts[str(framework)]

    def _settle(self, run: Run, data: Data, overrides: Overrides) -> Run:
        """Resolve what is automatic and reset what has no effect, so that equal runs get equal identities."""
        schedule, options, default = self._schedule(run, data), run.options, Options()
        if getattr(run.model.build(), "raw", False):
            options = replace(options, scale="none", pca=None, change=False, season=False)
        space = search_space(run.model, run.framework, overrides) if run.tuner else {}
        if run.tuner and not space and run.model.name not in self._untunable:
            self._untunable.add(run.model.name)
            log.info("%s has nothing left to tune, so it runs untuned. A config can give it a [space].", run.model)
        if not space:
            options = replace(options, trials=default.trials, validation=default.validation, folds=default.folds)
            return replace(run, tuner=None, space={}, options=options)

        validation = schedule.plan.validation if options.validation == "auto" else options.validation
        if validation == "dev" and not len(schedule.dev):
            if options.validation == "dev":
                raise InputError("--validation dev needs a dev period. Pass a --split that has one, such as 60/20/20.")
            validation = "forward"
        folds = default.folds if validation == "dev" else options.folds
        if validation != "dev" and len(schedule.calibration) < (folds + 1) * (run.task.lead + 1):
            raise InputError(
                f"{data.record.name} is too short for {folds} folds. Use fewer --folds or a longer record."
            )
        return replace(run, space=space, options=replace(options, validation=validation, folds=folds))

    def _add(self, planned: PlannedRun) -> PlannedRun:
        known = self.planned_grid.runs.setdefault(planned.identity, planned)
        metrics = (
            {metric_key(spec): spec for spec in (*known.metrics, *planned.metrics)} if known is not planned else {}
        )
        if len(metrics) > len(known.metrics):
            self.planned_grid.runs[planned.identity] = replace(known, metrics=tuple(metrics.values()))
        return known

    def _baselines(self, task: Task, seed: int) -> Iterator[Run]:
        selector = specs.parse_one("selector", _defaults.BASELINE_SELECTOR)
        for plugin in registry.plugins("model"):
            if _is_baseline(plugin):
                model = _usable(Spec(plugin)).seeded(seed)
                yield Run(task, selector=selector, model=model, options=Options(scale="none"), **self._plain)

    def expand(self, axes: _Axes, data: Data, task: Task, reach: int, average: int) -> None:
        def add(run: Run, role: str, plain: PlannedRun | None = None) -> PlannedRun:
            planned = self._add(PlannedRun(run, data, reach, axes.metrics, role, plain))
            if average > 1 and role != format.BASELINE:
                candidates = self.planned_grid.averages.setdefault(Average(planned.task_key, run.seed, average), {})
                candidates[planned.identity] = None
            return planned

        for baseline in self._baselines(task, axes.seeds[0]):
            add(self._settle(baseline, data, {}), format.BASELINE)

        for asked in axes.runs(task):
            run = self._settle(asked, data, axes.overrides)
            plain = None
            if not _is_baseline(run.model.plugin) or run.model.given:
                # From the run as it was asked for, so that its sampler's choice of validation is not passed on.
                bare = replace(asked, **self._plain, options=replace(asked.options, raw_lags=False))
                plain = add(self._settle(bare, data, axes.overrides), format.PLAIN)
            if run.decomposer.plugin == self._plain["decomposer"].plugin:
                continue
            if reason := _objection(run, self._likely_parts(run.framework)):
                self.planned_grid.skipped[reason] += 1
            else:
                add(run, format.DECOMPOSED, plain)


def plan_grids(grids: list[Grid]) -> PlannedGrid:
    size = sum(_size(grid.settings) for grid in grids)
    if size > MOST_RUNS:
        raise InputError(
            f"This grid has {size:,} runs, and the limit is {MOST_RUNS:,}. Sweep in larger steps, or run it in parts."
        )
    axes = [_Axes.read(grid.settings) for grid in grids]
    data = list(map(Loader(), grids))
    # A sample that reaches into a long gap under any selector is dropped for every run on that data.
    reach = {each: max(axis.reach for axis, other in zip(axes, data, strict=True) if other is each) for each in data}

    expander = _Expander()
    for grid, axis, each in zip(grids, axes, data, strict=True):
        for lead in axis.leads:
            expander.expand(axis, each, each.task(lead, reach[each]), reach[each], grid.settings.value("average"))
    for reason, skipped in expander.planned_grid.skipped.items():
        log.info("Skipped %s of %s.", count(skipped, "run"), reason)
    return expander.planned_grid
