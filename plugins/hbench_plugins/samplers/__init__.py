"""The built-in samplers."""

import hbench
from hbench_plugins.samplers.fsdb import FSDB
from hbench_plugins.samplers.kn import KN
from hbench_plugins.samplers.odb import ODB
from hbench_plugins.samplers.sdb import SDB
from hbench_plugins.samplers.split import Split
from hbench_plugins.samplers.tsdp import TSDP, TSDPCausal


@hbench.hookimpl
def hbench_samplers() -> dict[str, type]:
    return {"odb": ODB, "split": Split, "kn": KN, "sdb": SDB, "fsdb": FSDB, "tsdp": TSDP, "tsdp-causal": TSDPCausal}
