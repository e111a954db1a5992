"""Verdicts of an older audit, which missed leaks that today's catches."""

from collections.abc import Iterable

from hbench import _defaults
from hbench._leakage.verdicts import AUDIT_VERSION
from hbench._tracking.format import PLAIN, StoredRun

OLDER_AUDIT = "an older audit, which missed some leaks"
RENEW = "Run the grid again to renew"


def audit_version(run: StoredRun) -> int | None:
    """A failed run has no verdict, and so no version."""
    return int(run.tags.get("audit_version", 1)) if run.ok else None


def has_older_verdict(run: StoredRun) -> bool:
    return (audit_version(run) or AUDIT_VERSION) < AUDIT_VERSION


def renewal_hint(older: Iterable[StoredRun]) -> str:
    """A sentence to append, if a grid plans some of these runs only when asked: plain ones tuned on folds."""
    tuned = [run for run in older if run.tags["role"] == PLAIN and run.params["tuner"] != _defaults.NO_TUNER]
    flags = sorted({f"--validation {run.params['validation']}" for run in tuned if run.params["validation"] != "dev"})
    return f" A plain run that was tuned on folds needs a grid with {' or '.join(flags)}." if flags else ""
