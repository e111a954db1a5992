"""The built-in models."""

from collections.abc import Callable

import hbench
from hbench.contracts import Model, SeriesModel
from hbench_plugins.models import (
    ar,
    arma,
    climatology,
    elm,
    flownet,
    gbrt,
    gr4j,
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
def hbench_models() -> dict[str, Callable[..., Model | SeriesModel]]:
    return {
        "ar": ar.AR,
        "arma": arma.ARMA,
        "climatology": climatology.Climatology,
        "elm": elm.ELM,
        "flownet": flownet.FlowNet,
        "gbrt": gbrt.gbrt,
        "gr4j": gr4j.GR4J,
        "gru": gru.GRU,
        "lssvr": lssvr.LSSVR,
        "lstm": lstm.LSTM,
        "mlp": mlp.MLP,
        "persistence": persistence.Persistence,
        "ridge": ridge.Ridge,
        "svr": svr.SVR,
        "xgboost": xgboost.xgboost,
    }
