"""Stored runs with invented scores, for tests that need no store."""

import itertools
import json
import uuid

from hbench._leakage.verdicts import AUDIT_VERSION
from hbench._tracking.format import StoredRun

_clock = itertools.count(1)
_BASELINES = ("persistence", "climatology")


def run(label, nse=0.5, *, dataset="a", lead=1, seed=0, audit="causal", ok=True, params=None, tags=None, **metrics):
    """``label`` is a baseline, ``plain MODEL`` or ``DECOMPOSER SAMPLER FRAMEWORK MODEL``.

    Skill is measured against an NSE of 0.5, which is the default and so that of persistence.
    """
    words, task = label.split(), f"{dataset}/{lead}"
    role = "baseline" if label in _BASELINES else "plain" if words[0] == "plain" else "decomposed"
    stages = words if role == "decomposed" else ["none", "fsdb", "direct", words[-1]]
    names = dict(zip(("decomposer", "sampler", "framework", "model"), (w.split(":")[0] for w in stages), strict=True))
    settings = dict(f"decomposer.{each}".split("=") for each in stages[0].split(":")[1:])
    all_params = {"dataset": dataset, "target": "Q", "covariates": "none", "concurrent": "false", "split": "60/20/20"}
    all_params |= {"lead": str(lead), "seed": str(seed), "selector": "fixed", "tuner": "none", **names, **settings}
    all_tags = {
        "hbench.label": label,
        "hbench.task": task,
        "hbench.method": label,
        "hbench.family": " ".join([stages[0], *stages[2:]]),
        "hbench.setup": f"{task}/{label}/{seed}",
        "hbench.identity": f"{task}/{label}/{seed}/code",
        "hbench.metrics": json.dumps({"nse": "higher", "rmse": "lower", "bias": "zero"}),
        "role": role,
        "dataset_hash": dataset,
        "unit": "m3/s",
        "frequency": "daily",
        "test_period": "2000-01-01/2000-04-09",
    }
    if role == "decomposed":
        all_tags["hbench.plain"] = f"{task}/plain {names['model']}/{seed}"
    scores = {}
    if ok:
        all_tags |= {"audit": audit, "audit_reason": f"the reason for {audit}", "dev_optimistic": "false"}
        all_tags["audit_version"] = str(AUDIT_VERSION)
        scores = {"test_count": 100.0, "seconds_total": 1.0}
        if nse is not None:
            scores |= {"test_nse": nse, "test_loss": 1 - nse, "test_rmse": (1 - nse) ** 0.5, "test_skill": 2 * nse - 1}
    else:
        all_tags["error"] = "ValueError: it broke"
    return StoredRun(
        uuid.uuid4().hex, ok, all_params | (params or {}), scores | metrics, all_tags | (tags or {}), next(_clock)
    )
