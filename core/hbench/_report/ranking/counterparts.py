"""The causal run that a leaky one should be compared with."""

from collections.abc import Iterable

from hbench import _defaults
from hbench._leakage.verdicts import CAUSAL
from hbench._tracking.format import StoredRun


def is_causal(run: StoredRun) -> bool:
    return run.ok and run.tags.get("audit") == CAUSAL


def kin(run: StoredRun) -> tuple[str, str, str]:
    """Equal for runs that differ in their sampler alone."""
    return run.tags["hbench.task"], run.tags["hbench.family"], run.params["seed"]


def causal_counterpart(run: StoredRun, runs: Iterable[StoredRun]) -> StoredRun | None:
    """The causal run of the same task, seed and method but for the sampler, whose sampler is nearest to this one's."""

    def nearness(other: StoredRun) -> tuple[bool, bool, bool, int, int]:
        sampler = other.params["sampler"]
        settings = {item for item in other.params.items() if not item[0].startswith("chosen.")}
        return (
            other.tags.get("dev_optimistic") != "true",
            sampler.startswith(run.params["sampler"]),
            sampler == _defaults.SAMPLERS,
            -len(settings - run.params.items()),
            other.ended,
        )

    return max((other for other in runs if is_causal(other) and kin(other) == kin(run)), key=nearness, default=None)
