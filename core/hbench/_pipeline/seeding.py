"""The global random generators, for code that draws from those instead of taking a seed."""

import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np


def loaded_libraries() -> set[str]:
    """The libraries with a generator of their own that are in use. None is imported just to seed it."""
    return {name for name in ("torch", "tensorflow", "keras") if name in sys.modules}


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Seed Python's and NumPy's generators, and those of the loaded libraries.

    Afterwards their states are put back, except TensorFlow's and Keras's, which cannot be read.
    """
    with ExitStack() as restore:
        restore.callback(random.setstate, random.getstate())
        restore.callback(np.random.set_state, np.random.get_state())
        random.seed(seed)
        np.random.seed(seed)
        if torch := sys.modules.get("torch"):
            restore.callback(torch.set_rng_state, torch.get_rng_state())
            torch.default_generator.manual_seed(seed)
        if tensorflow := sys.modules.get("tensorflow"):
            tensorflow.compat.v2.random.set_seed(seed)
        if seed_keras := getattr(getattr(sys.modules.get("keras"), "utils", None), "set_random_seed", None):
            seed_keras(seed)
        yield
