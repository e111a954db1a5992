"""A run within a grid: its place among the others, its name and its identity."""

from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from hbench import _defaults, _pipeline
from hbench._digest import digest
from hbench._engine.data import Data
from hbench._pipeline.run import Options, Run
from hbench._plugins.fingerprint import fingerprint
from hbench._plugins.parameters import show
from hbench._plugins.sources import hash_folder
from hbench._plugins.specs import Spec, plain
from hbench._tracking import format

_TUNING_OPTIONS = ("trials", "validation", "folds")


@cache
def pipeline_code() -> str | None:
    return hash_folder(Path(_pipeline.__file__).parent)


def plugin_key(spec: Spec) -> str:
    """Equal for two specs only if they have the same code and the same values."""
    return digest(spec.name, spec.params, fingerprint(spec.plugin))


@dataclass(frozen=True, eq=False)
class Planned:
    run: Run
    data: Data
    reach: int
    metrics: tuple[Spec, ...]
    role: str
    plain: "Planned | None" = None  # the same model without decomposition

    @property
    def space(self) -> dict[str, Any]:
        return {
            name: {"type": type(each).__name__.lower(), **plain(asdict(each))} for name, each in self.run.space.items()
        }

    def _method(self, *without: str) -> dict[str, Any]:
        """What is done, whatever the data, the lead and the seed."""
        stages = {
            kind: [spec.plugin.package, spec.name, spec.params | dict.fromkeys(spec.filled)]
            for kind, spec in self.run.specs.items()
        }
        everything = stages | asdict(self.run.options) | {"space": self.space}
        return {key: value for key, value in everything.items() if key not in without}

    @cached_property
    def task_key(self) -> str:
        record = self.data.record
        return digest(record.name, record.target, list(record.covariates), self.run.task.key)

    @cached_property
    def keys(self) -> dict[str, str]:
        """The hashes by which runs are reused and grouped; docs/stored-formats.md explains each."""
        method = digest(self._method())
        setup = digest(self.task_key, method, self.run.seed)
        code = [fingerprint(spec.plugin) for spec in self.run.specs.values()]
        return {
            "identity": digest(setup, code, pipeline_code()),
            "setup": setup,
            "task": self.task_key,
            "method": method,
            "family": digest(self._method("sampler", "validation", "folds")),
        }

    @property
    def identity(self) -> str:
        return self.keys["identity"]

    @property
    def label(self) -> str:
        """The run in a few words: its specs as they were written, and the options that are not the default."""
        run = self.run
        default = asdict(Options(scale="none") if getattr(run.model.build(), "raw", False) else Options())
        if self.role == format.BASELINE:
            return str(run.model)
        stages = ["plain"] if self.role == format.PLAIN else [run.decomposer, run.sampler, run.framework]
        words = [*map(str, stages), str(run.model)]
        if run.tuner:
            words.append(f"{run.tuner}({run.options.trials},{run.options.validation})")
        if str(run.selector) != _defaults.SELECTORS:
            words.append(str(run.selector))
        for name, value in asdict(run.options).items():
            if value != default[name] and name not in _TUNING_OPTIONS:
                flag = name.replace("_", "-")
                words.append(flag if value is True else f"no-{flag}" if value is False else f"{flag}={show(value)}")
        return " ".join(words)
