"""What tasks and their gauges are called, among all those of an experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hbench._grouping import grouped
from hbench._reference import suite_of_datasets
from hbench._tracking.format import StoredRun, known_sources

_LEAST_OF_A_SUITE = 7  # datasets; fewer are summarised with the others

Tasks = Mapping[str, StoredRun]  # by a task's key, any of its runs


@dataclass(frozen=True)
class TaskName:
    title: str
    station: str  # one name for all the tasks of a gauge and target
    variant: str  # such as "split 50/25/25", if the gauge has another task that differs in no lead, step or covariate
    suite: str  # empty unless the experiment spans several


def _source(run: StoredRun) -> str:
    """The file or the named dataset that the record was read from, if the run says so."""
    return next((str(each.get("source", "")) for each in known_sources(run.tags)), "")


def _gauge_names(tasks: Tasks) -> dict[str, str]:
    """One name per gauge. Separate grids can give one file two names, and two files one name."""
    names = {task: run.params["dataset"] for task, run in tasks.items()}
    sources = {task: _source(run) for task, run in tasks.items()}
    hashes = {task: run.tags.get("dataset_hash") for task, run in tasks.items()}  # a published run has none
    for (source, _), same in grouped(tasks, lambda task: (sources[task], hashes[task])).items():
        if source:
            names |= dict.fromkeys(same, min(names[task] for task in same))
    for namesakes in grouped(tasks, names.__getitem__).values():
        by_record = {hashes[task]: sources[task] for task in namesakes}  # a file that was moved has one source here
        if len(set(by_record.values()) - {""}) > 1:
            names |= {task: f"{names[task]} ({by_record[hashes[task]]})" for task in namesakes}
    return names


def _station_names(tasks: Tasks) -> dict[str, str]:
    """Each task's gauge, with the target where one gauge has several."""
    pairs = {task: (name, tasks[task].params["target"]) for task, name in _gauge_names(tasks).items()}
    targets = grouped(set(pairs.values()), lambda pair: pair[0])
    return {task: name if len(targets[name]) == 1 else f"{name} ({target})" for task, (name, target) in pairs.items()}


def _title(run: StoredRun) -> str:
    params = run.params
    title = f"{params['dataset']}, lead {params['lead']}"
    if params["concurrent"] == "true":
        return f"{title}, with concurrent {params['covariates']}"
    return title if params["covariates"] == "none" else f"{title}, with {params['covariates']}"


def _variants(namesakes: Tasks) -> dict[str, str]:
    """Per task the first setting that tells it from all the others, or else the start of its key."""
    if len(namesakes) == 1:
        return dict.fromkeys(namesakes, "")
    for key in ("target", "split", "max_gap"):
        if len({run.params.get(key) for run in namesakes.values()}) == len(namesakes):
            return {task: f"{key.replace('_', '-')} {run.params.get(key)}" for task, run in namesakes.items()}
    return {task: f"task {task[:6]}" for task in namesakes}


def _suites(tasks: Tasks, published: Sequence[StoredRun]) -> dict[str, str]:
    """By dataset, its suite. Empty unless several suites have published results here, or many datasets each."""
    matched = {run.params["dataset"]: run.tags["hbench.suite"] for run in published}
    if len(set(matched.values())) > 1:
        return matched
    datasets = {run.params["dataset"] for run in tasks.values()}
    if len(datasets) < 2 * _LEAST_OF_A_SUITE:
        return {}
    known = suite_of_datasets()
    members = grouped(datasets & known.keys(), known.__getitem__)
    large = {suite: names for suite, names in members.items() if len(names) >= _LEAST_OF_A_SUITE}
    return {name: suite for suite, names in large.items() for name in names} if len(large) > 1 else {}


def task_names(tasks: Tasks, published: Sequence[StoredRun]) -> dict[str, TaskName]:
    stations, suites, names = _station_names(tasks), _suites(tasks, published), {}
    for title, namesakes in grouped(tasks, lambda task: _title(tasks[task])).items():
        by_step = grouped(namesakes, lambda task: tasks[task].tags["frequency"])
        for step, alike in by_step.items():
            for task, variant in _variants({task: tasks[task] for task in alike}).items():
                full_title = title + f", {step}" * (len(by_step) > 1) + f" ({variant})" * bool(variant)
                names[task] = TaskName(
                    full_title, stations[task], variant, suites.get(tasks[task].params["dataset"], "")
                )
    return names
