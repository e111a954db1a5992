"""Checks of a framework. As in a run, ``parts`` and ``combine`` are called on separate objects."""

from types import SimpleNamespace

import numpy as np

from hbench._authoring.checks import tools
from hbench._authoring.checks.general import require_space
from hbench._authoring.checks.tools import agree, finite_array, is_whole, optional, require, river
from hbench._plugins.specs import Spec
from hbench.contracts import Floats, Part

_COUNTS = (1, 2, 8)


def _predictions(spec: Spec, components: int = 8, samples: int = 30) -> Floats:
    return np.array([river(samples, seed) for seed, _ in enumerate(spec.build().parts(components))])


def _combine(spec: Spec, predictions: Floats) -> Floats:
    call = f"combine, given shape {predictions.shape},"
    return finite_array(spec.build().combine(predictions.copy()), predictions.shape[1:], call)


def parts(spec: Spec) -> None:
    """Return a list of Part for any number of components, which count from 0. Each part needs a component to read."""
    for count in _COUNTS:
        found = list(spec.build().parts(count))
        require(found and all(isinstance(part, Part) for part in found), f"parts({count}) returned {found}.")
        for part in found:
            used = [*part.components, *([] if part.target is None else [part.target])]
            valid = len(part.components) and all(is_whole(each) and 0 <= each < count for each in used)
            require(valid, f"parts({count}) returned {part}.")


def shape(spec: Spec) -> None:
    """Reduce (parts, samples) to a finite number per sample, as sum(axis=0) does. Keep no state from parts."""
    for count in _COUNTS:
        for samples in (30, 1):
            _combine(spec, _predictions(spec, count, samples))


def constant_input(spec: Spec) -> None:
    """Every part may predict zero: guard any division."""
    _combine(spec, np.zeros_like(_predictions(spec)))


def input_unchanged(spec: Spec) -> None:
    """Work on a copy: write total = total + row, not total += row."""
    tools.require_unchanged(spec.build().combine, _predictions(spec))


def deterministic(spec: Spec) -> None:
    """Let parts and combine follow from their arguments and the parameters alone."""
    require(list(spec.build().parts(8)) == list(spec.build().parts(8)), "Two calls of parts differ.")
    predictions = _predictions(spec)
    require(agree(_combine(spec, predictions), _combine(spec, predictions)), "Two calls of combine differ.")


def later_samples(spec: Spec) -> None:
    """Combine each column by itself. A weight or mean that is taken over the samples reads the future."""
    predictions = _predictions(spec)
    altered = predictions.copy()
    altered[:, 15:] = 5 * altered[::-1, 15:] + 100
    same = agree(_combine(spec, predictions)[:15], _combine(spec, altered)[:15])
    require(same, "A forecast changed when only later samples did.")


def objection(spec: Spec) -> None:
    """Let objection return a reason or None for any model: read its members with getattr and a default."""
    reason = optional(spec.build(), "objection")(SimpleNamespace(fit=None, predict=None))
    require(reason is None or isinstance(reason, str), f"objection returned {reason!r}.")


def search_space(spec: Spec) -> None:
    """Map names of a model's parameters to Real, Integer or Choice from hbench.contracts."""
    require_space(optional(spec.build(), "search_space"))


BASIC = (parts, shape)
FURTHER = (constant_input, input_unchanged, deterministic, later_samples, objection, search_space)
