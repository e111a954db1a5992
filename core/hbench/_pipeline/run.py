"""Everything that defines one run."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated, Literal

from annotated_types import Ge

from hbench._pipeline.task import Task
from hbench._plugins.specs import Spec
from hbench.contracts import Dimension


@dataclass(frozen=True)
class Options:
    """The choices of a run that are not plugins. Each can be swept, like a plugin's parameter."""

    scale: Literal["symmetric", "unit", "standard", "none"] = "symmetric"
    pca: Annotated[int, Ge(0)] | Literal["mle"] | None = None
    transform: Literal["none", "log", "sqrt"] = "none"
    raw_lags: bool = False
    change: bool = False
    season: bool = False
    refit: bool = True
    trials: Annotated[int, Ge(1)] = 30
    validation: Literal["auto", "dev", "forward", "kfold"] = "auto"
    folds: Annotated[int, Ge(2)] = 6


@dataclass(frozen=True, eq=False)
class Run:
    """A task, and the plugins and options that are tried on it."""

    task: Task
    _: KW_ONLY
    decomposer: Spec
    sampler: Spec
    selector: Spec
    framework: Spec
    model: Spec
    tuner: Spec | None = None
    space: Mapping[str, Dimension] = field(default_factory=dict)
    options: Options = Options()
    seed: int = 0

    @property
    def specs(self) -> dict[str, Spec]:
        """The plugins by kind, in the order of the stages."""
        stages = (self.decomposer, self.sampler, self.selector, self.framework, self.model, self.tuner)
        return {spec.plugin.kind: spec for spec in stages if spec is not None}
