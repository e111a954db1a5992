"""From stored runs to one ranked board per task. Every output is drawn from these."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

from hbench._errors import InputError, suggest
from hbench._grouping import grouped
from hbench._report.ranking import significance
from hbench._report.ranking.audits import has_older_verdict
from hbench._report.ranking.averages import objections_to_averages
from hbench._report.ranking.counterparts import causal_counterpart, is_causal, kin
from hbench._report.ranking.current import current, outdated_metrics, without_scores
from hbench._report.ranking.labels import with_distinct_labels
from hbench._report.ranking.significance import UNCLEAR, Comparison, StoredTest, is_persistence
from hbench._report.ranking.statistics import badness, mean, places, spread, typical_size
from hbench._text import count
from hbench._tracking import format
from hbench._tracking.format import StoredRun

RIVALS = ("persistence", "plain")  # a task's other baselines are rivals too, under their labels
PUBLISHED_MARK = "published"


@dataclass(eq=False)
class ComparedRun:
    """A run, with what follows from the other runs of its task."""

    run: StoredRun
    outdated: list[str] = field(default_factory=list)  # metrics whose stored scores are left out, being of other code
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

    results: list[ComparedRun]
    rank: int | None = None
    unranked: str | None = None  # why, if it is causal and yet may not compete
    dev_choice: bool = False
    reference: bool = False  # whether it is one of hbench's published results

    @cached_property
    def run(self) -> StoredRun:
        """The repeat that stands for the others: the lowest seed, never the luckiest."""
        return self.results[0].run

    @property
    def label(self) -> str:
        return self.run.tags["hbench.label"] + f" ({PUBLISHED_MARK})" * self.reference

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

    @property
    def older_verdict(self) -> bool:
        return any(has_older_verdict(each.run) for each in self.results)

    def mean(self, key: str) -> float | None:
        return mean(each.run.metrics.get(key) for each in self.results)

    def spread(self, key: str) -> float | None:
        return spread([each.run.metrics.get(key) for each in self.results])

    def inflation(self, metric: str) -> float | None:
        return mean(each.inflation(metric) for each in self.results)

    def against(self, rival: str) -> Comparison | None:
        """The outcome on which all repeats agree, with the largest of their p-values. None unless all were tested."""
        tests = [each.against[rival] for each in self.results if rival in each.against]
        if len(tests) < len(self.results):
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
    suite: str = ""  # the one in which the task has published results, if those are on the board

    @cached_property
    def run(self) -> StoredRun:
        """Any of the user's runs, for what all have in common."""
        return next(each.run for each in self.everyone if not each.reference)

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
        """The first so many causal, leaky, failed and published rows, the baselines and the dev choice. 0 keeps all."""
        if not top:
            return self
        kinds = grouped(self.shown, lambda each: (each.causal, each.leaky, each.reference))
        first = {each for kind in kinds.values() for each in kind[:top]}
        return self.showing(lambda each: each in first or each.dev_choice or each.role == format.BASELINE)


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


def other_baselines(runs: Iterable[StoredRun]) -> list[StoredRun]:
    return [run for run in runs if run.tags["role"] == format.BASELINE and is_causal(run) and not is_persistence(run)]


def _stored_tests(result: ComparedRun, baselines: list[StoredRun]) -> dict[str, StoredTest | None]:
    run = result.run
    return {each.tags["hbench.label"]: significance.against_baseline(run, each) for each in baselines} | {
        "persistence": significance.against_persistence(run),
        "plain": significance.against_run(run, result.plain, "p_plain"),
    }


def _compare(family: list[ComparedRun], baselines: list[StoredRun]) -> None:
    tests = [_stored_tests(each, baselines) for each in family]
    for rival in tests[0] if tests else ():
        for result, comparison in zip(family, significance.corrected([each[rival] for each in tests]), strict=True):
            if comparison:
                result.against[rival] = comparison


def _results(stored: list[StoredRun]) -> list[ComparedRun]:
    outdated = outdated_metrics(stored)
    runs = [reduce(without_scores, keys, run) for run, keys in zip(stored, outdated, strict=True)]
    by_setup = {run.tags["hbench.setup"]: run for run in runs if run.ok}
    families = grouped(filter(is_causal, runs), kin)
    results = [
        ComparedRun(run, keys, by_setup.get(run.tags.get("hbench.plain", "")))
        for run, keys in zip(runs, outdated, strict=True)
    ]
    leaky = [each for each in results if each.run.ok and not is_causal(each.run)]
    for each in leaky:
        each.counterpart = causal_counterpart(each.run, families.get(kin(each.run), []))
    tested = {identity for run in runs for identity in significance.tested_baselines(run)}
    baselines = [run for run in other_baselines(runs) if run.identity in tested]
    # Leaky runs are corrected among themselves, so that adding one changes no causal run's test.
    for family in ([each for each in results if is_causal(each.run)], leaky):
        _compare(family, baselines)
    return results


def _why_unranked(seeds: list[ComparedRun], metric: str) -> str | None:
    """What keeps the causal ones among all the seeds of a method out of the ranking."""
    if failed := sum(not each.run.ok for each in seeds):
        return f"{failed} of its {count(len(seeds), 'seed')} failed. Mend the cause and run the grid again."
    if leaky := sum(not is_causal(each.run) for each in seeds):
        return f"{leaky} of its {count(len(seeds), 'seed')} saw the future."
    if any(metric in each.outdated for each in seeds):
        return f"It was scored by other code for {metric}. Run its grid again to score it anew."
    return None


def _contenders(runs: list[StoredRun], metric: str, reference: bool = False) -> Iterator[Contender]:
    runs = sorted(runs, key=lambda run: int(run.params["seed"]))
    objections = {} if reference else objections_to_averages(runs)
    results = _results(with_distinct_labels(runs))
    for method, seeds in grouped(results, lambda each: each.run.tags["hbench.method"]).items():
        unranked = objections.get(method) or _why_unranked(seeds, metric)
        for (_, causal), alike in grouped(seeds, lambda each: (each.run.ok, is_causal(each.run))).items():
            yield Contender(alike, unranked=unranked if causal else None, reference=reference)


def _board(title: str, runs: list[StoredRun], published: list[StoredRun], metric: str, better: str) -> Board:
    def shortfall(contender: Contender, period: str = "test") -> float:
        # Turned before the mean is taken, so that biases of opposite sign do not cancel.
        scores = (each.run.metrics.get(f"{period}_{metric}") for each in contender.results)
        return sum(badness(score, better) for score in scores) / len(contender.results)

    everyone = sorted(
        [*_contenders(runs, metric), *_contenders(published, metric, reference=True)],
        key=lambda each: (
            not each.run.ok,
            each.leaky,
            each.unranked is not None,
            shortfall(each),
            badness(each.mean("test_loss"), "lower"),
            each.label,
        ),
    )
    board = Board(title, metric, better, everyone, everyone, published[0].tags["hbench.suite"] if published else "")
    eligible = [each for each in everyone if each.causal and not each.unranked]
    ranked = [each for each in eligible if board.score(each) is not None]
    for each, (first, _) in zip(ranked, places([shortfall(each) for each in ranked]), strict=True):
        each.rank = first
    own = [each for each in eligible if not each.reference]
    if scored := [each for each in own if not each.dev_optimistic and board.score(each, "dev") is not None]:
        # A tie goes by name: the order of the list would hand it to the better test score.
        min(scored, key=lambda each: (shortfall(each, "dev"), each.label)).dev_choice = True
    return board


def _title(run: StoredRun) -> str:
    params = run.params
    title = f"{params['dataset']}, lead {params['lead']}"
    if params["concurrent"] == "true":
        return f"{title}, with concurrent {params['covariates']}"
    return title if params["covariates"] == "none" else f"{title}, with {params['covariates']}"


def make_boards(
    runs: Iterable[StoredRun], metric: str | None = None, published: Iterable[StoredRun] = ()
) -> list[Board]:
    """One board per task of the runs, in the order of dataset and lead. Published runs join the board of their task."""
    runs = current(runs)
    if not runs:
        return []
    metric, better = _choose_metric(runs, metric)
    tasks = grouped(runs, lambda run: run.tags["hbench.task"])
    titles = {task: _title(members[0]) for task, members in tasks.items()}
    uses = Counter(titles.values())
    titles = {task: title if uses[title] == 1 else f"{title} (task {task[:6]})" for task, title in titles.items()}
    rivals = grouped(published, lambda run: run.tags["hbench.task"])
    boards = [_board(title, tasks[task], rivals.get(task, []), metric, better) for task, title in titles.items()]
    return sorted(boards, key=lambda board: (board.run.params["dataset"], board.lead, board.title))
