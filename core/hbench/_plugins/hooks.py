"""The hooks. Each returns ``{name: factory}``; ``hbench.contracts`` says what the factories must build."""

from collections.abc import Callable, Mapping
from typing import Any

import pluggy

PLUGIN_API_VERSION = 2
KINDS = ("decomposer", "sampler", "selector", "framework", "model", "tuner", "metric", "dataset", "suite", "reader")

hookimpl = pluggy.HookimplMarker("hbench")
hookspec = pluggy.HookspecMarker("hbench")

Factories = Mapping[str, Callable[..., Any]] | None


@hookspec
def hbench_decomposers() -> Factories:
    """Decomposers split a series into components."""


@hookspec
def hbench_samplers() -> Factories:
    """Samplers plan which span is decomposed for each sample."""


@hookspec
def hbench_selectors() -> Factories:
    """Selectors choose lags from training data."""


@hookspec
def hbench_frameworks() -> Factories:
    """Frameworks turn components into one forecast."""


@hookspec
def hbench_models() -> Factories:
    """Models are regressors in the style of scikit-learn."""


@hookspec
def hbench_tuners() -> Factories:
    """Tuners minimise an objective over a search space."""


@hookspec
def hbench_metrics() -> Factories:
    """Metrics score predictions."""


@hookspec
def hbench_datasets() -> Factories:
    """Datasets are named, credited records."""


@hookspec
def hbench_suites() -> Factories:
    """Suites are named lists of datasets, with their split."""


@hookspec
def hbench_readers() -> Factories:
    """Readers read a layout of file that can be recognised for certain."""
