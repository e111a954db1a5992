"""A run's verdict and errors belong to the code that made its predictions. Does today's code still make them?"""

import logging
from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from hbench._api.forecasts.stored_run import Member, benchmark_task
from hbench._data.record import Record
from hbench._engine.storing.entries import versions
from hbench._errors import InputError
from hbench._plugins.fingerprint import fingerprint
from hbench._tracking.format import Predictions
from hbench.contracts import Floats

log = logging.getLogger("hbench")

_TOLERANCE = 1e-4  # of the record's standard deviation; another machine or library rounds differently
_BEYOND_CHANCE = 3  # times the distance between replays of a model that cannot be seeded
_MOST_REPLAYS = 6
_WAY_OUT = "Run its grid again and forecast with the new run, or put back the code that made it."


def _changed_plugins(members: Sequence[Member], built_in: bool) -> list[str]:
    changed = [
        f"the {kind} {spec.name}" + " or one that it wraps" * bool(spec.plugin.wrapped)
        for member in members
        for kind, spec in member.specs.items()
        if all(part.package == "hbench" for part in spec.plugin.parts) == built_in
        and fingerprint(spec.plugin) != member.config["plugins"][kind]["code"]
    ]
    return list(dict.fromkeys(changed))


def _cause(members: Sequence[Member]) -> str:
    then, now = members[0].config["versions"], versions()
    changes = [f"the code of {plugin}" for plugin in _changed_plugins(members, built_in=False)]
    changes += ["the code of hbench's own plugins"] if _changed_plugins(members, built_in=True) else []
    changes += [f"{name} ({then[name]} to {now[name]})" for name in then if now.get(name, then[name]) != then[name]]
    if changes:
        return f"Changed since the run: {', '.join(changes)}. {_WAY_OUT}"
    return (
        "Its plugins' code is the same, so a file or a library that they use has changed, or the machine. "
        "Run its grid again with --force, and forecast with the new run."
    )


def _distance(first: Floats, second: Floats) -> float:
    return float(np.linalg.norm(first - second))


def _within_chance(expected: Floats, replays: list[Floats], replay_again: Callable[[], Floats]) -> bool:
    """Whether the stored predictions are about as near to the replays as those are to each other.

    Two replays may lie close together by luck, so it takes several to say no.
    """
    while True:
        chance = max(_distance(*pair) for pair in combinations(replays, 2))
        if min(_distance(expected, each) for each in replays) <= _BEYOND_CHANCE * chance:
            return True
        if len(replays) >= _MOST_REPLAYS:
            return False
        replays = [*replays, replay_again()]


def replay(run_id: str, members: Sequence[Member], stored: Record, past: Predictions) -> bool:
    """Predict the run's test period again, and refuse the run if that gives other values.

    The result says whether it took all the benchmark's stages to get the same ones; see ``predict_test``.
    """
    task = benchmark_task(stored, members[0].config)
    tested = np.array(past.period) == "test"
    expected = np.array(past.predicted)[tested]
    tolerance = _TOLERANCE * task.series[0].std() + 1e-9 * np.abs(task.series[0]).max()

    def again(all_stages: bool) -> Floats:
        try:
            found = [member.fit(task, stored.name, all_stages=all_stages).predicted for member in members]
        except InputError as error:
            raise InputError(f"The run {run_id} cannot be replayed. {error}. {_cause(members)}") from error
        if any(len(each) != len(expected) for each in found):
            raise InputError(f"The run {run_id} no longer has the same test samples. {_cause(members)}")
        return np.asarray(np.mean(found, axis=0))

    def same(first: Floats, second: Floats) -> bool:
        return bool(np.abs(first - second).max() <= tolerance)

    predicted = again(all_stages=False)
    if same(predicted, expected):
        return False
    if same(again(all_stages=True), expected):
        return True
    if (
        not _changed_plugins(members, built_in=False)
        and not same(second := again(all_stages=False), predicted)
        and _within_chance(expected, [predicted, second], lambda: again(all_stages=False))
    ):
        log.warning(
            "The run %s draws random numbers that hbench cannot seed, so its predictions cannot be replayed and its "
            "forecast differs each time. Give its plugin a parameter named seed.",
            run_id,
        )
        return False
    worst = int(np.abs(predicted - expected).argmax())
    raise InputError(
        f"The run {run_id} no longer gives its stored predictions, so its verdict and its interval do not hold: for "
        f"{np.array(past.time)[tested][worst]} it predicted {expected[worst]:.6g}, and now {predicted[worst]:.6g}. "
        f"{_cause(members)}"
    )
