"""The built-in selectors."""

from collections.abc import Callable

import hbench
from hbench.contracts import Selector
from hbench_plugins.selectors import fixed, pacf, pearson, subset


@hbench.hookimpl
def hbench_selectors() -> dict[str, Callable[..., Selector]]:
    return {"fixed": fixed.Fixed, "pacf": pacf.PACF, "pearson": pearson.Pearson, "subset": subset.Subset}
