"""From stored runs to one ranked board per task. Every output is drawn from these."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from hbench._errors import InputError, suggest
from hbench._grouping import grouped
from hbench._report.counterparts import causal_counterpart, is_causal, kin
from hbench._report.statistics import SIGNIFICANCE, badness, holm, mean, places, spread, typical_size
from hbench._tracking import format
from hbench._tracking.format import StoredRun

BETTER, WORSE, UNCLEAR = "better", "worse", "unclear"
RIVALS = ("persistence", "plain")


@dataclass(frozen=True)
class Comparison:
    """A Diebold-Mariano test against a rival, with the p-value that Holm's method makes of it."""

    p: float
    outcome: str


@dataclass(eq=False)
class Result:
    """A run, with what follows from the other runs of its task."""

    run: StoredRun
    plain: StoredRun | None = None
    counterpart: StoredRun | None = None
    against: dict[str, Comparison] = field(default_factory=dict)

    def inflation(self, metric: str) -> float | None:
        key = f"test_{metric}"
        if self.counterpart and key in self.run.metrics and key in self.counterpart.metrics:
            return self.run.metrics[key] - self.counterpart.metrics[key]
        return None


@dataclass(eq=False)
class Contender:
    """One method on one task: a run, or its repeats with other seeds."""

    results: list[Result]
    rank: int | None = None
    mid_rank: float | None = None  # tied contenders share the mean of their places
    win_rate: float | None = None
    dev_choice: bool = False

    @cached_property
    def run(self) -> StoredRun:
        """The repeat that stands for the others: the lowest seed, never the luckiest."""
        return self.results[0].run

    @property
    def label(self) -> str:
        return self.run.tags["hbench.label"]

    @property
    def method(self) -> str:
        return self.run.tags["hbench.method"]

    @property
    def role(self) -> str:
        return self.run.tags["role"]

    @property
    def causal(self) -> bool:
        return is_causal(self.run)

    @property
    def leaky(self) -> bool:
        return self.run.ok and not self.causal

    @property
    def dev_optimistic(self) -> bool:
        return any(each.run.tags.get("dev_optimistic") == "true" for each in self.results)

    def mean(self, key: str) -> float | None:
        return mean(each.run.metrics.get(key) for each in self.results)

    def spread(self, key: str) -> float | None:
        return spread([each.run.metrics.get(key) for each in self.results])

    def inflation(self, metric: str) -> float | None:
        return mean(each.inflation(metric) for each in self.results)

    def against(self, rival: str) -> Comparison | None:
        """The outcome on which all repeats agree, with the largest of their p-values."""
        tests = [each.against[rival] for each in self.results if rival in each.against]
        if not tests:
            return None
        agreed = len({each.outcome for each in tests}) == 1
        return Comparison(max(each.p for each in tests), tests[0].outcome if agreed else UNCLEAR)


@dataclass(frozen=True, eq=False)
class Board:
    """The contenders of one task: causal ones best first, then leaky ones, then failed ones.

    Filters shorten ``shown`` alone. Ranks, tests and the dev choice come from ``everyone``, so that no choice of what
    to look at can change them.
    """

    title: str
    metric: str
    better: str
    everyone: list[Contender]
    shown: list[Contender]

    @property
    def run(self) -> StoredRun:
        """Any run, for what all have in common."""
        return self.everyone[0].run

    @property
    def lead(self) -> int:
        return int(self.run.params["lead"])

    @property
    def concurrent(self) -> bool:
        return self.run.params["concurrent"] == "true"

    @property
    def ranked(self) -> list[Contender]:
        return [each for each in self.everyone if each.rank]

    @cached_property
    def metrics(self) -> list[str]:
        """The metric that ranks, then the others that any run has."""
        lists = {each.run.tags["hbench.metrics"]: each.run for each in self.everyone}
        return list(dict.fromkeys([self.metric, *(key for run in lists.values() for key in run.directions)]))

    @cached_property
    def typical(self) -> dict[str, float]:
        """The size of each metric's scores, which says how many decimals they need."""
        runs = [each.run for each in self.ranked or self.everyone]
        return {key: typical_size(run.metrics.get(f"test_{key}") for run in runs) for key in self.metrics}

    def score(self, contender: Contender, period: str = "test") -> float | None:
        return contender.mean(f"{period}_{self.metric}")

    def showing(self, wanted: Callable[[Contender], bool]) -> "Board":
        return replace(self, shown=[each for each in self.shown if wanted(each)])

    def capped(self, top: int) -> "Board":
        """The first so many causal, leaky and failed contenders, the baselines and the dev choice. 0 keeps all."""
        if not top:
            return self
        kinds = grouped(self.shown, lambda each: (each.causal, each.leaky))
        first = {each for kind in kinds.values() for each in kind[:top]}
        return self.showing(lambda each: each in first or each.dev_choice or each.role == format.BASELINE)


def current(runs: Iterable[StoredRun]) -> list[StoredRun]:
    """One run per setup: that of the newest code, and the finished one if that code also failed once."""
    kept = []
    for versions in grouped(runs, lambda run: run.tags["hbench.setup"]).values():
        newest = max(versions, key=lambda run: run.ended).identity
        kept.append(max((run for run in versions if run.identity == newest), key=lambda run: (run.ok, run.ended)))
    return kept


def _choose_metric(runs: Sequence[StoredRun], wanted: str | None) -> tuple[str, str]:
    """The metric named, else the first of those that most runs have, and which way it is better."""
    uses: Counter[str] = Counter()
    directions: dict[str, str] = {}
    for same in grouped(sorted(runs, key=lambda run: -run.ended), lambda run: run.tags["hbench.metrics"]).values():
        uses.update(dict.fromkeys(same[0].directions, len(same)))
        directions = same[0].directions | directions
    if wanted is None:
        wanted = uses.most_common(1)[0][0]
    for key in (wanted, wanted.lower().replace("-", "_").removeprefix("test_")):
        if key in directions:
            return key, directions[key]
    raise InputError(
        f'No run was scored with "{wanted}". {suggest(wanted, directions)} '
        "To add a metric, run the same grid with --metrics: stored runs are scored again, not fitted again."
    )


def is_persistence(run: StoredRun) -> bool:
    """The baseline whose errors are those that skill is measured against, whatever its name."""
    scores = run.metrics
    return run.tags["role"] == format.BASELINE and abs(scores.get("test_skill", scores.get("test_loss", 1.0))) < 1e-9


def _advantage(result: Result, rival: str) -> float | None:
    """Above zero if the run's squared error is less than the rival's."""
    scores = result.run.metrics
    if rival == "plain":
        theirs = result.plain.metrics.get("test_loss") if result.plain else None
        return theirs - scores["test_loss"] if theirs is not None and "test_loss" in scores else None
    if is_persistence(result.run):
        return None
    return scores.get("test_skill", -1.0)  # there is no skill where persistence makes no error


def _compare(results: list[Result], rival: str) -> None:
    tested = [
        (each, advantage)
        for each in results
        if f"p_{rival}" in each.run.metrics and (advantage := _advantage(each, rival)) is not None
    ]
    adjusted = holm([each.run.metrics[f"p_{rival}"] for each, _ in tested])
    for (each, advantage), p in zip(tested, adjusted, strict=True):
        each.against[rival] = Comparison(p, UNCLEAR if p >= SIGNIFICANCE else BETTER if advantage > 0 else WORSE)


def _results(runs: list[StoredRun]) -> list[Result]:
    by_setup = {run.tags["hbench.setup"]: run for run in runs if run.ok}
    families = grouped(filter(is_causal, runs), kin)
    results = [Result(run, by_setup.get(run.tags.get("hbench.plain", ""))) for run in runs]
    leaky = [each for each in results if each.run.ok and not is_causal(each.run)]
    for each in leaky:
        each.counterpart = causal_counterpart(each.run, families.get(kin(each.run), []))
    for rival in RIVALS:  # leaky runs are corrected among themselves, so that adding one changes no causal run's test
        _compare([each for each in results if is_causal(each.run)], rival)
        _compare(leaky, rival)
    return results


def _board(title: str, runs: list[StoredRun], metric: str, better: str) -> Board:
    def shortfall(contender: Contender, period: str = "test") -> float:
        # Turned before the mean is taken, so that biases of opposite sign do not cancel.
        scores = (each.run.metrics.get(f"{period}_{metric}") for each in contender.results)
        return sum(badness(score, better) for score in scores) / len(contender.results)

    results = _results(sorted(runs, key=lambda run: int(run.params["seed"])))
    repeats = grouped(results, lambda each: (each.run.tags["hbench.method"], each.run.ok, is_causal(each.run)))
    everyone = sorted(
        map(Contender, repeats.values()),
        key=lambda each: (
            not each.run.ok,
            each.leaky,
            shortfall(each),
            badness(each.mean("test_loss"), "lower"),
            each.label,
        ),
    )
    board = Board(title, metric, better, everyone, everyone)
    ranked = [each for each in everyone if each.causal and board.score(each) is not None]
    for each, (first, last) in zip(ranked, places([shortfall(each) for each in ranked]), strict=True):
        each.rank, each.mid_rank = first, (first + last) / 2
        each.win_rate = (len(ranked) - each.mid_rank) / (len(ranked) - 1) if len(ranked) > 1 else None
    honest = [each for each in everyone if each.causal and not each.dev_optimistic]
    if scored := [each for each in honest if board.score(each, "dev") is not None]:
        # A tie goes by name: the order of the list would hand it to the better test score.
        min(scored, key=lambda each: (shortfall(each, "dev"), each.label)).dev_choice = True
    return board


def _title(run: StoredRun) -> str:
    params = run.params
    title = f"{params['dataset']}, lead {params['lead']}"
    if params["concurrent"] == "true":
        return f"{title}, with concurrent {params['covariates']}"
    return title if params["covariates"] == "none" else f"{title}, with {params['covariates']}"


def make_boards(runs: Iterable[StoredRun], metric: str | None = None) -> list[Board]:
    """One board per task, in the order of dataset and lead."""
    runs = current(runs)
    if not runs:
        return []
    metric, better = _choose_metric(runs, metric)
    tasks = grouped(runs, lambda run: run.tags["hbench.task"])
    titles = {task: _title(members[0]) for task, members in tasks.items()}
    uses = Counter(titles.values())
    boards = [
        _board(title if uses[title] == 1 else f"{title} (task {task[:6]})", tasks[task], metric, better)
        for task, title in titles.items()
    ]
    return sorted(boards, key=lambda board: (board.run.params["dataset"], board.lead, board.title))
