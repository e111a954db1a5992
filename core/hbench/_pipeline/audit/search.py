"""Running trials until one changes something."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from hbench._leakage.futures import Trial


@dataclass(frozen=True)
class Search:
    """What a trial changed, or "" if none did, and the cuts that were tested until then."""

    change: str
    cuts: set[int]


def search(trials: Iterable[Trial], changed: Callable[[Trial], str | None]) -> Search:
    """Run trials until one changes something. A plugin that fails on one future says nothing about a leak."""
    cuts: set[int] = set()
    failure = None
    for trial in trials:
        try:
            change = changed(trial)
        except Exception as error:
            failure = error
            continue
        cuts.add(trial.cut)
        if change:
            return Search(change, cuts)
    if failure and not cuts:
        raise ValueError(
            f"the run cannot be audited, since it fails on every altered record: {type(failure).__name__}: {failure}"
        ) from failure
    return Search("", cuts)
