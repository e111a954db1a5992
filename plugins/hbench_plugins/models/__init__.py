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
    forest,
    gbrt,
    gr4j,
    gru,
    lightgbm,
    lssvr,
    lstm,
    mlp,
    persistence,
    ridge,
    svr,
    tcn,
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
        "forest": forest.forest,
        "gbrt": gbrt.gbrt,
        "gr4j": gr4j.GR4J,
        "gru": gru.GRU,
        "lightgbm": lightgbm.LightGBM,
        "lssvr": lssvr.LSSVR,
        "lstm": lstm.LSTM,
        "mlp": mlp.MLP,
        "persistence": persistence.Persistence,
        "ridge": ridge.Ridge,
        "svr": svr.SVR,
        "tcn": tcn.TCN,
        "xgboost": xgboost.xgboost,
    }
