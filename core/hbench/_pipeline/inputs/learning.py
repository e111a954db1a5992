"""What is learned before anything is decomposed: the transform, and the decomposer's own parameters.

The engine, the run and its audit all take these values from here, so the audit tests the code that really learns.
"""

from typing import Any

from hbench._pipeline.inputs.decomposer import learn
from hbench._pipeline.inputs.transform import Transform
from hbench._pipeline.run import Run
from hbench.contracts import Floats


def transformed(run: Run, record: Floats) -> tuple[Transform, Floats]:
    """The transform that is learned from a record with gaps, and the filled series that it gives."""
    series = run.task.filled(record)
    transform = Transform.learn(run.options.transform, series[:, : run.task.train_stop])
    return transform, transform.forward(series)


def values_to_learn_from(run: Run, record: Floats) -> Floats:
    """What the decomposer's ``learn`` is given."""
    return transformed(run, record)[1][0, : run.task.train_stop]


def decomposer_learns(run: Run) -> bool:
    return hasattr(run.decomposer.build(), "learn")


def learn_decomposer(run: Run) -> dict[str, Any]:
    """The parameters that the run's decomposer chooses from data."""
    return learn(run.decomposer, values_to_learn_from(run, run.task.record))
