"""Verdicts of an older audit, which missed leaks that today's catches."""

from hbench._leakage.verdicts import AUDIT_VERSION
from hbench._tracking.format import StoredRun

OLDER_AUDIT = "an older audit, which missed some leaks"
RENEW = "Run the grid again to renew"


def audit_version(run: StoredRun) -> int | None:
    """A failed run has no verdict, and so no version."""
    return int(run.tags.get("audit_version", 1)) if run.ok else None


def has_older_verdict(run: StoredRun) -> bool:
    return (audit_version(run) or AUDIT_VERSION) < AUDIT_VERSION
