"""The built-in decomposers."""

from collections.abc import Callable

import hbench
from hbench.contracts import Decomposer
from hbench_plugins.decomposers.none import Undecomposed
from hbench_plugins.decomposers.ssa import SSA
from hbench_plugins.decomposers.vmd import VMD


@hbench.hookimpl
def hbench_decomposers() -> dict[str, Callable[..., Decomposer]]:
    return {"none": Undecomposed, "ssa": SSA, "vmd": VMD}
