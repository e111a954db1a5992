"""From a grid's settings to the plugins and options that it combines, each checked."""

import itertools
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

from hbench import _defaults
from hbench._engine.planning.model_facts import ModelFacts
from hbench._engine.planning.settings import Settings
from hbench._engine.planning.spaces import Overrides, read_overrides
from hbench._errors import InputError
from hbench._pipeline.inputs.simulation import is_series_model
from hbench._pipeline.run import Options, Run
from hbench._pipeline.scores.scoring import RESERVED, metric_key
from hbench._pipeline.task import Task
from hbench._plugins import specs
from hbench._plugins.specs import Spec

log = logging.getLogger("hbench")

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


def _sweeps(settings: Settings, kind: str) -> list[specs.Sweep]:
    items = specs.items(settings[f"{kind}s"])
    if not items:
        raise InputError(f"The list of {kind}s is empty. Name at least one; hbench plugins list shows them.")
    return specs.parse(kind, [item for item in items if (kind, item) != ("tuner", _defaults.NO_TUNER)])


def _untuned(settings: Settings) -> bool:
    return _defaults.NO_TUNER in specs.items(settings["tuners"])


def _simulators(settings: Settings) -> list[Spec | None]:
    found: list[Spec | None] = []
    for item in specs.items(settings["simulators"]) or [_defaults.NO_SIMULATOR]:
        found += [None] if item == _defaults.NO_SIMULATOR else specs.parse("model", item)[0]
    for spec in filter(None, found):
        if not is_series_model(spec.build()):
            raise InputError(f"--simulators takes models of a whole series, and {spec} is none. Pass it to --models.")
    return found


def count_runs(settings: Settings) -> int:
    """How many combinations there are, found without making any."""
    sizes = [sum(sweep.size for sweep in _sweeps(settings, kind)) for kind in (*_STAGES, "tuner")]
    sizes[-1] += _untuned(settings)
    simulators = [item for item in specs.items(settings["simulators"]) if item != _defaults.NO_SIMULATOR]
    has_none = _defaults.NO_SIMULATOR in specs.items(settings["simulators"]) or not simulators
    sizes.append(sum(sweep.size for sweep in specs.parse("model", simulators)) + has_none)
    return math.prod([*sizes, *map(settings.size, ["leads", *_OPTIONS]), int(settings.value("repeats"))])


def axes_key(settings: Settings) -> tuple[int, ...]:
    """Equal for the settings of grids that were made from one and differ only in their data."""
    names = [*(f"{kind}s" for kind in _MEMBERS), *_OPTIONS, "leads", "seed", "repeats", "space", "simulators"]
    return tuple(id(settings.given.get(name)) for name in names)


def usable(spec: Spec) -> Spec:
    """The spec, if its plugin has the members that its kind needs."""
    built = spec.build()
    if spec.plugin.kind == "model" and is_series_model(built):
        return spec
    for member in _MEMBERS[spec.plugin.kind]:
        if not hasattr(built, member):
            raise InputError(
                f"The {spec.plugin.kind} {spec.name} from {spec.plugin.package} has no {member}. "
                f"hbench plugins check {spec.name} tells what to change."
            )
    return spec


def _specs(settings: Settings, kind: str) -> list[Spec]:
    return [usable(spec) for sweep in _sweeps(settings, kind) for spec in sweep]


def _models(settings: Settings, facts: ModelFacts) -> list[Spec]:
    models = [spec for sweep in _sweeps(settings, "model") for spec in sweep]
    for model in models:
        facts.is_raw(model)  # which refuses one that is not usable
    return models


def _metrics(settings: Settings) -> tuple[Spec, ...]:
    if sum(sweep.size for sweep in _sweeps(settings, "metric")) > 100:
        raise InputError("A run can have at most 100 metrics. Name fewer.")
    by_key: dict[str, Spec] = {}
    for spec in _specs(settings, "metric"):
        key = metric_key(spec)
        if key in by_key and by_key[key].plugin.full_name != spec.plugin.full_name:
            log.warning(
                'The metrics %s and %s both have the key "%s", so only the second is computed. To get both, give yours '
                "another key.",
                *(by_key[key], spec, key),
            )
        by_key[key] = spec
    for key, spec in by_key.items():
        if key in RESERVED or not re.fullmatch(r"[A-Za-z0-9_.-]{1,200}", key):
            raise InputError(
                f'The metric {spec} has the key "{key}". Give it a key of letters, digits and underscores that is '
                f"none of {', '.join(RESERVED)}."
            )
    return tuple(by_key.values())


@dataclass(frozen=True, eq=False)
class Axes:
    """The values that one grid combines. ``stages`` has the specs of each kind in ``_STAGES``."""

    stages: list[list[Spec]]
    simulators: list[Spec | None]
    tuners: list[Spec | None]
    options: list[Options]
    leads: list[int]
    seeds: range
    metrics: tuple[Spec, ...]
    overrides: Overrides
    model_facts: ModelFacts

    @classmethod
    def read(cls, settings: Settings) -> "Axes":
        seed, facts = settings.value("seed"), ModelFacts(usable)
        return cls(
            stages=[_models(settings, facts) if kind == "model" else _specs(settings, kind) for kind in _STAGES],
            simulators=_simulators(settings),
            tuners=[*([None] if _untuned(settings) else []), *_specs(settings, "tuner")],
            options=[Options(*values) for values in itertools.product(*map(settings.values, _OPTIONS))],
            leads=settings.values("leads"),
            seeds=range(seed, seed + settings.value("repeats")),
            metrics=_metrics(settings),
            overrides=read_overrides(settings["space"]),
            model_facts=facts,
        )

    def runs(self, task: Task, simulators: list[Spec | None]) -> Iterator[Run]:
        """``simulators`` are those that can read the task's record."""
        stages = itertools.product(*self.stages)
        for chosen, simulator, tuner, options, seed in itertools.product(
            stages, simulators, self.tuners, self.options, self.seeds
        ):
            by_stage = dict(zip((*_STAGES, "simulator", "tuner"), (*chosen, simulator, tuner), strict=True))
            seeded: dict[str, Any] = {stage: spec and spec.seeded(seed) for stage, spec in by_stage.items()}
            yield Run(task, **seeded, options=options, seed=seed)

    @property
    def pools(self) -> bool:
        return any(options.pool for options in self.options)

    @property
    def reach(self) -> int:
        """The longest lag of any selector."""
        return max(int(selector.build().max_lag) for selector in self.stages[_STAGES.index("selector")])
