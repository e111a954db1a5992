"""The built-in selectors."""

from collections.abc import Callable

import hbench
from hbench.contracts import Selector
from hbench_plugins.selectors import fixed


@hbench.hookimpl
def hbench_selectors() -> dict[str, Callable[..., Selector]]:
    return {"fixed": fixed.Fixed}
