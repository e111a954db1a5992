"""The names that hbench's own plugins had in its first release. Never add one.

An outside package that took one of these knew of the clash. Any other name was free to take, so a built-in that has it
now gives way to an outside plugin.
"""

_NAMES = {
    "decomposer": "ceemdan dwt eemd emd modwt none ssa vmd",
    "sampler": "fsdb kn odb sdb split tsdp tsdp-causal",
    "selector": "fixed pacf pearson subset",
    "framework": "dip direct sum",
    "model": "ar arma climatology elm gbrt gru lssvr lstm mlp persistence ridge svr xgboost",
    "tuner": "bogp csa grid random sceua sfs",
    "metric": "aare ioa kge mae mape mare msre nrmse nrmse-range nse pi ppts r2 r4ms4e rmse rve ts",
    "dataset": "camels-06037500 camels-09494000 fulda lake-constance lake-maggiore thur wei-huaxian wei-xianyang "
    "wei-zhangjiashan yangxian-daily zhangjiashan-daily",
}


def in_first_release(kind: str, name: str) -> bool:
    return name in _NAMES.get(kind, "").split()
