"""The built-in models."""

from collections.abc import Callable

import hbench
from hbench.contracts import Model
from hbench_plugins.models import climatology, persistence, ridge, svr, xgboost


@hbench.hookimpl
def hbench_models() -> dict[str, Callable[..., Model]]:
    return {
        "climatology": climatology.Climatology,
        "persistence": persistence.Persistence,
        "ridge": ridge.ridge,
        "svr": svr.SVR,
        "xgboost": xgboost.xgboost,
    }
