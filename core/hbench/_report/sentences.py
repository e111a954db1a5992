"""What a board says, in plain words."""

import math

from hbench._report.board import BETTER, UNCLEAR, Board, Comparison, Contender
from hbench._report.statistics import badness, mean
from hbench._text import count
from hbench._tracking import format


def number(value: float | None, digits: int = 3) -> str:
    """A score with about as many digits as can be trusted."""
    if value is None:
        return "n/a"
    size = abs(value)
    if size >= 1e6 or 0 < size < 1e-3:
        return "0" if size < 1e-12 else f"{value:.1e}"
    whole = math.floor(math.log10(size)) if size >= 1 else 0
    return f"{value:.{max(digits - whole + (size < 0.01 and size > 0), 0)}f}"


def metric_name(key: str) -> str:
    return key.upper()


def scope(board: Board) -> str:
    """What the runs of a board were scored on."""
    params, tags = board.run.params, board.run.tags
    unit = f" ({tags['unit']})" if tags["unit"] and tags["unit"] not in params["target"] else ""
    scored = board.run.metrics.get("test_count")
    values = count(int(scored), f"{tags['frequency']} value") if scored else f"{tags['frequency']} values"
    text = f"Test: {values} of {params['target']}{unit}, {tags['test_period'].replace('/', ' to ')}."
    for metric in board.metrics:
        if left_out := board.run.metrics.get(f"test_{metric}_left_out"):
            text += f" {metric_name(metric)} leaves out {left_out:,.0f}."
    if board.concurrent:
        text += " Covariates are read at the target's time, so this is a simulation, not a forecast."
    return text


def _evidence(test: Comparison | None, ahead: bool) -> str:
    if test is None:
        return ""
    if test.outcome == UNCLEAR:
        return ", not significant"
    if (test.outcome == BETTER) == ahead:
        return ", significant"
    return f", but its squared error is significantly {test.outcome}"


def _versus(board: Board, ours: Contender, name: str, theirs: float | None, test: Comparison | None) -> str:
    own, other = badness(board.score(ours), board.better), badness(theirs, board.better)
    verb = "ties with" if math.isclose(own, other, rel_tol=1e-9) else "beats" if own < other else "loses to"
    return f"{verb} {name} ({number(theirs)}{_evidence(test, own < other)})"


def _against_baselines(board: Board, ours: Contender) -> list[str]:
    return [
        # Persistence is the one baseline that is not itself tested against persistence.
        _versus(board, ours, each.label, board.score(each), None if each.against("persistence") else test)
        for each in board.ranked
        for test in [ours.against("persistence")]
        if each.role == format.BASELINE
    ]


def _listed(clauses: list[str]) -> str:
    return " and ".join([", ".join(clauses[:-1]), clauses[-1]] if len(clauses) > 1 else clauses)


def _on_decomposition(board: Board, best: Contender) -> str:
    clauses = _against_baselines(board, best)
    own = badness(board.score(best), board.better)
    baselines = [board.score(each) for each in board.ranked if each.role == format.BASELINE]
    beaten = {"the baselines": all(own < badness(score, board.better) for score in baselines)} if baselines else {}
    plain_runs = [each.plain for each in best.results if each.plain]
    plain_score = mean(run.metrics.get(f"test_{board.metric}") for run in plain_runs)
    if plain_score is not None:
        clauses.append(_versus(board, best, plain_runs[0].tags["hbench.label"], plain_score, best.against("plain")))
        beaten["the plain model"] = own < badness(plain_score, board.better)
    if not beaten:
        return ""
    won, lost = ([name for name, ahead in beaten.items() if ahead is side] for side in (True, False))
    if not won:
        outcome = f"did not beat {' or '.join(lost)}"
    else:
        outcome = f"beat {' and '.join(won)}" + (f" but not {lost[0]}" if lost else "")
    subject = "it" if best is board.ranked[0] else f"its best causal run, {best.label} ({number(board.score(best))}),"
    return f"Decomposition {outcome}: {subject if subject != 'it' else 'that run'} {_listed(clauses)}."


def verdict(board: Board) -> str:
    """What won, whether decomposition beat the baselines and the plain model, and what dev would have chosen."""
    name = metric_name(board.metric)
    if not board.ranked:
        if any(each.causal for each in board.everyone):
            return f"No causal run of this task has a test {name}, so none is ranked. Choose another metric."
        return "No causal run of this task finished, so none is ranked."
    best = board.ranked[0]
    sentences = [f"The best causal run is {best.label}, with a test {name} of {number(board.score(best))}."]
    decomposed = next((each for each in board.ranked if each.role == format.DECOMPOSED), None)
    if best is not decomposed and best.role != format.BASELINE and (clauses := _against_baselines(board, best)):
        sentences.append(f"It {_listed(clauses)}.")
    if decomposed:
        sentences.append(_on_decomposition(board, decomposed))
    elif any(each.leaky and each.role == format.DECOMPOSED for each in board.everyone):
        sentences.append("No decomposed run is causal, so nothing here shows that decomposition helps.")
    chosen = next((each for each in board.everyone if each.dev_choice), None)
    if chosen and chosen is not best:
        sentences.append(f"The dev score would have chosen {chosen.label} ({number(board.score(chosen))}).")
    return " ".join(filter(None, sentences))
