"""The built-in models."""

from collections.abc import Callable

import hbench
from hbench.contracts import Model
from hbench_plugins.models import (
    ar,
    arma,
    climatology,
    elm,
    gbrt,
    gru,
    lssvr,
    lstm,
    mlp,
    persistence,
    ridge,
    svr,
    xgboost,
)


@hbench.hookimpl
def hbench_models() -> dict[str, Callable[..., Model]]:
    return {
        "ar": ar.AR,
        "arma": arma.ARMA,
        "climatology": climatology.Climatology,
        "elm": elm.ELM,
        "gbrt": gbrt.gbrt,
        "gru": gru.GRU,
        "lssvr": lssvr.LSSVR,
        "lstm": lstm.LSTM,
        "mlp": mlp.MLP,
        "persistence": persistence.Persistence,
        "ridge": ridge.Ridge,
        "svr": svr.SVR,
        "xgboost": xgboost.xgboost,
    }
