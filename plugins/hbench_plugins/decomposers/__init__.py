"""The built-in decomposers."""

from collections.abc import Callable

import hbench
from hbench.contracts import Decomposer
from hbench_plugins.decomposers.baseflow import Baseflow
from hbench_plugins.decomposers.ceemdan import CEEMDAN
from hbench_plugins.decomposers.dwt import DWT
from hbench_plugins.decomposers.eemd import EEMD
from hbench_plugins.decomposers.emd import EMD
from hbench_plugins.decomposers.ewt import EWT
from hbench_plugins.decomposers.extended import Extended
from hbench_plugins.decomposers.iceemdan import ICEEMDAN
from hbench_plugins.decomposers.modwt import MODWT
from hbench_plugins.decomposers.none import Undecomposed
from hbench_plugins.decomposers.secondary import Secondary
from hbench_plugins.decomposers.ssa import SSA
from hbench_plugins.decomposers.stl import STL
from hbench_plugins.decomposers.vmd import VMD


@hbench.hookimpl
def hbench_decomposers() -> dict[str, Callable[..., Decomposer]]:
    return {
        "baseflow": Baseflow,
        "ceemdan": CEEMDAN,
        "dwt": DWT,
        "eemd": EEMD,
        "emd": EMD,
        "ewt": EWT,
        "extended": Extended,
        "iceemdan": ICEEMDAN,
        "modwt": MODWT,
        "none": Undecomposed,
        "secondary": Secondary,
        "ssa": SSA,
        "stl": STL,
        "vmd": VMD,
    }
