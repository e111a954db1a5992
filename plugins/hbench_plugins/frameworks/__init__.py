"""The built-in frameworks."""

import hbench
from hbench_plugins.frameworks.dip import DIP
from hbench_plugins.frameworks.direct import Direct
from hbench_plugins.frameworks.sum import Sum


@hbench.hookimpl
def hbench_frameworks() -> dict[str, type]:
    return {"sum": Sum, "direct": Direct, "dip": DIP}
