"""The built-in metrics."""

import hbench
from hbench_plugins.metrics.absolute import MAE, NRMSE, R4MS4E, RMSE, RVE, RangeNRMSE
from hbench_plugins.metrics.duration import FHV, FLV
from hbench_plugins.metrics.efficiency import IOA, KGE, NSE, PI, R2
from hbench_plugins.metrics.probabilistic import CRPS, Coverage, Width
from hbench_plugins.metrics.relative import AARE, MAPE, MARE, MSRE, PPTS, TS


@hbench.hookimpl
def hbench_metrics() -> dict[str, type]:
    return {
        "aare": AARE,
        "coverage": Coverage,
        "crps": CRPS,
        "fhv": FHV,
        "flv": FLV,
        "ioa": IOA,
        "kge": KGE,
        "mae": MAE,
        "mape": MAPE,
        "mare": MARE,
        "msre": MSRE,
        "nrmse": NRMSE,
        "nrmse-range": RangeNRMSE,
        "nse": NSE,
        "pi": PI,
        "ppts": PPTS,
        "r2": R2,
        "r4ms4e": R4MS4E,
        "rmse": RMSE,
        "rve": RVE,
        "ts": TS,
        "width": Width,
    }
