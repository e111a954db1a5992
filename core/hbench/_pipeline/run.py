"""Everything that defines one run."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Annotated, Any, Literal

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
    memory: bool = False
    pool: bool = False

    def stored(self) -> dict[str, Any]:
        """Two options are left out while they are off, so that runs stay the same methods as in the first release."""
        return {name: value for name, value in asdict(self).items() if value or name not in ("memory", "pool")}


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
    simulator: Spec | None = None  # a model of a whole series, whose results are the model's inputs
    simulates: bool = False  # the model itself is one of a whole series
    calibrated: Mapping[str, Any] | None = None  # what either learned, once it has
    space: Mapping[str, Dimension] = field(default_factory=dict)
    options: Options = Options()
    seed: int = 0
    place_in_pool: int = 0

    @property
    def series_model(self) -> Spec | None:
        return self.model if self.simulates else self.simulator

    @property
    def specs(self) -> dict[str, Spec]:
        """The plugins by their job, in the order of the stages."""
        stages = ("decomposer", "sampler", "selector", "framework", "simulator", "model", "tuner")
        return {stage: spec for stage in stages if (spec := getattr(self, stage)) is not None}
