"""Charts of scores: against lead, across stations, over a sweep, and against time spent."""

from collections.abc import Sequence
from functools import partial
from itertools import cycle

from hbench._grouping import grouped
from hbench._report.figures import charts
from hbench._report.figures.charts import Chart, HeatMap, Series
from hbench._report.ranking.board import Board
from hbench._report.ranking.contenders import Contender
from hbench._report.ranking.methods import methods_of
from hbench._report.ranking.standings import standings
from hbench._report.ranking.statistics import mean
from hbench._report.text.sentences import metric_name
from hbench._tracking import format
from hbench._tracking.format import from_text

MOST_METHODS = 6
MOST_DECOMPOSED = 4  # which leaves room for the plain models
_MOST_SWEEPS = 4
_STAGES = ("decomposer", "sampler", "framework", "selector", "model", "tuner")

Entries = list[tuple[Board, Contender]]


def _axis(board: Board) -> str:
    return f"test {metric_name(board.metric)}"


def scored(board: Board) -> list[Contender]:
    return [each for each in board.once_each().shown if board.score(each) is not None and not each.unranked]


def _leading_methods(boards: Sequence[Board]) -> list[tuple[Entries, str, str]]:
    """The causal methods that rank first, the baselines and the first leaky method, with a name and a colour."""
    entries = [(board, each) for board in boards for each in scored(board)]
    methods = list(grouped(entries, lambda entry: (entry[1].method, entry[1].leaky)).values())
    order = standings(methods_of(boards, lambda board: board.ranked), boards)
    place = {each.method.first.method: index for index, each in enumerate(order)}
    causal = sorted((same for same in methods if same[0][1].rank), key=lambda same: place[same[0][1].method])
    models = [same for same in causal if same[0][1].role not in (format.BASELINE, format.PLAIN)][:MOST_DECOMPOSED]
    models += [same for same in causal if same[0][1].role == format.PLAIN][: MOST_METHODS - len(models)]
    baselines = [same for same in causal if same[0][1].role == format.BASELINE]
    baselines.sort(key=lambda same: same[0][1].label)
    leaky = [same for same in methods if same[0][1].leaky][:1]
    return [
        *((same, same[0][1].label, colour) for same, colour in zip(models, charts.COLOURS, strict=False)),
        *(
            (same, same[0][1].label, colour)
            for same, colour in zip(baselines, cycle([charts.BASELINE, charts.OBSERVED]))
        ),
        *((same, f"{same[0][1].label} (leaky)", charts.LEAKY) for same in leaky),
    ]


def lead_families(boards: Sequence[Board]) -> list[list[Board]]:
    """The boards that differ in their lead alone."""
    keys = ("dataset", "target", "covariates", "concurrent", "split", "max_gap")
    return list(
        grouped(boards, lambda board: (board.run.tags["dataset_hash"], *map(board.run.params.get, keys))).values()
    )


def against_lead(boards: Sequence[Board]) -> Chart | None:
    if len({board.lead for board in boards}) < 2:
        return None
    series = [
        Series(name, [board.lead for board, _ in same], [b.score(each) for b, each in same], colour, same[0][1].leaky)
        for same, name, colour in _leading_methods(boards)
    ]
    steps = f"lead ({boards[0].run.tags['frequency']} steps)"
    return Chart("leads", "lines", "Score against lead", steps, _axis(boards[0]), series) if series else None


def across_stations(boards: Sequence[Board]) -> Chart | None:
    """A box per leading method, for boards that are summarised together."""
    lead = boards[0].lead
    series = []
    for same, name, colour in _leading_methods(boards):
        by_station = grouped(same, lambda pair: pair[0].name.station)
        scores = [mean(board.score(each) for board, each in tasks) for tasks in by_station.values()]
        series.append(Series(name, [], scores, colour, notes=list(by_station)))
    if not series:
        return None
    return Chart(f"stations-lead-{lead}", "boxes", "Scores across stations", _axis(boards[0]), "", series)


def _settings(contender: Contender) -> dict[str, str]:
    params = contender.run.params.items()
    return {key: value for key, value in params if key != "seed" and not key.startswith("chosen.")}


def _ascending(texts: set[str]) -> list[str]:
    def order(text: str) -> tuple[bool, float, str]:
        value = from_text(text)
        return (False, value, "") if isinstance(value, int | float) else (True, 0, text)

    return sorted(texts, key=order)


def _heat_map(board: Board, members: list[Contender], across: str, up: str, fixed: str) -> Chart | None:
    scores = {(each.run.params.get(across, ""), each.run.params.get(up, "")): board.score(each) for each in members}
    columns, rows = (_ascending({pair[side] for pair in scores}) for side in (0, 1))
    if min(len(columns), len(rows)) < 2 or len(scores) < 4:
        return None
    values = [[scores.get((column, row)) for column in columns] for row in rows]
    columns, rows = ([text.removesuffix(".0") for text in texts] for texts in (columns, rows))
    params = members[0].run.params
    stages = " ".join(params[kind] for kind in ("decomposer", "sampler", "framework", "model"))
    title = f"Sweep of {stages}{fixed}" + " (leaky)" * members[0].leaky
    x_label, y_label = (key.removeprefix("decomposer.") for key in (across, up))
    cells = HeatMap(columns, rows, values, _axis(board), board.better)
    return Chart("sweep", "heat", title, x_label, y_label, cells=cells)


def _spelled(keys: list[str], contender: Contender) -> str:
    return "".join(f", {key}={contender.run.params.get(key)}" for key in keys)


def sweeps(board: Board) -> list[Chart]:
    """A heat map wherever runs of the same plugins vary two parameters, such as k and alpha. Causal ones come first."""
    found = []
    for same in grouped(scored(board), lambda each: (each.leaky, *map(each.run.params.get, _STAGES))).values():
        settings = [_settings(each) for each in same]
        sizes = {key: len({each.get(key) for each in settings}) for key in set().union(*settings)}
        varied = sorted(
            (key for key, size in sizes.items() if size > 1),
            key=lambda key: (not key.startswith("decomposer."), -sizes[key], key),
        )
        if len(varied) < 2:
            continue
        across, up, *others = varied
        slices = grouped(same, partial(_spelled, others))
        found += [_heat_map(board, members, across, up, fixed) for fixed, members in slices.items()]
    return list(filter(None, found))[:_MOST_SWEEPS]


def time_against_accuracy(board: Board) -> Chart | None:
    def kind(each: Contender) -> str:
        return "leaky" if each.leaky else each.run.params["decomposer"] if each.role == format.DECOMPOSED else each.role

    colours, series = cycle(charts.COLOURS), []
    for name, same in grouped((each for each in scored(board) if each.mean("seconds_total")), kind).items():
        first = same[0]
        colour = charts.LEAKY if first.leaky else charts.BASELINE if first.role == format.BASELINE else next(colours)
        seconds, scores = [each.mean("seconds_total") for each in same], [board.score(each) for each in same]
        series.append(Series(name, seconds, scores, colour, first.leaky, notes=[each.label for each in same]))
    if not series:
        return None
    return Chart("time", "points", "Time against accuracy", "seconds per run", _axis(board), series, log_x=True)
