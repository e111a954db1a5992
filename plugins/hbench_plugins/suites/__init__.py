"""The built-in suites."""

from collections.abc import Callable

import hbench
from hbench.contracts import Suite
from hbench_plugins.suites import camels_us, papers


@hbench.hookimpl
def hbench_suites() -> dict[str, Callable[..., Suite]]:
    return {"camels-us-108": camels_us.CamelsUs108, "camels-us-12": camels_us.CamelsUs12, "papers": papers.Papers}
