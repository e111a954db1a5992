"""A framework's parts, and what can be said of them before the number of components is known."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from hbench._pipeline.run import Run
from hbench._plugins.specs import Spec
from hbench.contracts import Part

_LIKELY_COUNTS = range(2, 33)


def parts_at_likely_counts(framework: Spec) -> list[list[Part]]:
    """The parts for each number of components that the framework accepts."""
    built, found = framework.build(), []
    for components in _LIKELY_COUNTS:
        with suppress(Exception):  # a framework may well refuse too few components
            found.append(list(built.parts(components)))
    return [parts for parts in found if parts]


def predicts_components(parts: Sequence[Part]) -> bool:
    return any(part.target is not None for part in parts)


def may_predict_components(framework: Spec) -> bool:
    """Whether a run may need component targets, so that they are worth computing ahead."""
    return any(map(predicts_components, parts_at_likely_counts(framework)))


def objection_to_parts(run: Run, model: Any, parts: Sequence[Part]) -> str | None:
    """Why these parts make no sense with the run's model, which is given unfitted, or with its options."""
    if getattr(model, "univariate", False) and any(part.target is None for part in parts):
        return f"{run.framework} with {run.model.name}: this model reads one series' own past, not many components"
    if run.options.pca is not None and any(part.branched for part in parts):
        return f"{run.framework} with PCA: PCA mixes the components that the branches keep apart"
    return None


def make_parts(run: Run, components: int) -> list[Part]:
    parts = list(run.framework.build().parts(components))
    used = [each for part in parts for each in (*part.components, *([] if part.target is None else [part.target]))]
    if not parts or not all(part.components for part in parts) or not set(used) <= set(range(components)):
        raise ValueError(f"the framework {run.framework} must return parts that use components 0 to {components - 1}")
    reason = objection_to_parts(run, run.model.build(), parts)
    if reason and components > 1:  # a single component stands for the series
        raise ValueError(reason)
    return parts
