"""The built-in decomposers."""

from collections.abc import Callable

import hbench
from hbench.contracts import Decomposer
from hbench_plugins.decomposers.ceemdan import CEEMDAN
from hbench_plugins.decomposers.dwt import DWT
from hbench_plugins.decomposers.eemd import EEMD
from hbench_plugins.decomposers.emd import EMD
from hbench_plugins.decomposers.modwt import MODWT
from hbench_plugins.decomposers.none import Undecomposed
from hbench_plugins.decomposers.ssa import SSA
from hbench_plugins.decomposers.vmd import VMD


@hbench.hookimpl
def hbench_decomposers() -> dict[str, Callable[..., Decomposer]]:
    return {
        "ceemdan": CEEMDAN,
        "dwt": DWT,
        "eemd": EEMD,
        "emd": EMD,
        "modwt": MODWT,
        "none": Undecomposed,
        "ssa": SSA,
        "vmd": VMD,
    }
