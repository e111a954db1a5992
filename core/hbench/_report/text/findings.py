"""What a summary across datasets says, in plain words. It gives the size of an effect, never a count of wins alone."""

from collections import Counter
from typing import Any

from hbench._report.ranking.across import Method, Summary
from hbench._report.ranking.significance import BETTER, UNCLEAR, WORSE
from hbench._report.ranking.statistics import SIGNIFICANCE, typical_size
from hbench._report.text.numbers import metric_name, number, signed_percent
from hbench._text import count
from hbench._tracking import format

_SMALL_GAIN = 0.01


def outcome_of(row: dict[str, Any]) -> str | None:
    """What the paired test says of a method against its plain model."""
    if row["p_gain"] is None:
        return None
    return UNCLEAR if row["p_gain"] >= SIGNIFICANCE else BETTER if row["gain"] > 0 else WORSE


def median_text(summary: Summary, median: float | None) -> str:
    return number(median, typical_size(row["median"] for row in summary.rows.values()))


def _size(gain: float) -> str:
    if gain == 0:
        return "equal to"
    share = f"{abs(gain):.1%}" if abs(gain) >= 0.0005 else "less than 0.1%"
    return f"{share} {'below' if gain > 0 else 'above'}"


def _on_gain(summary: Summary, method: Method, subject: str) -> str:
    row, effect = summary.rows[method], method.effect
    if effect is None:
        return f"{subject} no plain model to be compared with."
    size = f"{subject} an RMSE {_size(effect.median)} its plain model's"
    if effect.low is None or effect.high is None:
        return f"{size}."
    interval = f"95% range of the gain: {signed_percent(effect.low)} to {signed_percent(effect.high)}"
    change = "gain" if effect.median > 0 else "loss"
    if outcome_of(row) == UNCLEAR:
        judgement = "which may be chance"
    else:
        judgement = f"so the {change} is significant" + ", though small" * (abs(effect.median) < _SMALL_GAIN)
    return f"{size} in the median ({interval}). It is ahead at {effect.wins} of {effect.gauges} datasets, {judgement}."


def _on_all_decomposed(rows: list[dict[str, Any]]) -> str:
    outcomes = Counter(outcome_of(row) for row in rows if row["gain_low"] is not None)
    if outcomes.total() < 2:
        return ""
    return (
        f"Significantly better than their plain model: {outcomes[BETTER]} of {outcomes.total()} decomposed methods; "
        f"worse: {outcomes[WORSE]}."
    )


def _among_published(summary: Summary, method: Method) -> str:
    row = summary.rows[method]
    others = [each for each in summary.rows.values() if each["reference"] and each["label"] != row["label"]]
    ranks = [each["rank"] for each in others if each["rank"]]
    if not ranks or not row["rank"]:
        return ""
    ahead, level = sum(rank > row["rank"] for rank in ranks), ranks.count(row["rank"])
    return (
        f"It ranks above {ahead} of {count(len(ranks), 'published method')}{f', and level with {level}' * bool(level)}."
    )


def finding(summary: Summary) -> str:
    """The user's best method, and what their best decomposition gains. Empty if they have no ranked run."""
    own = [method for method, row in summary.rows.items() if not row["reference"]]
    if not own:
        return ""
    best, row = own[0], summary.rows[own[0]]
    whose = "Your" if len(own) < len(summary.rows) else "The"
    score = f"a median {metric_name(summary.boards[0].metric)} of {median_text(summary, row['median'])}"
    sentences = [f"{whose} best causal method is {row['label']}, with {score}."]
    if not row["rank"]:
        sentences = ["No method of yours was run on all these tasks. Choose the datasets to compare with --datasets."]
    decomposed = [method for method in own if method.first.role == format.DECOMPOSED]
    if decomposed:
        subject = f"{whose} best causal decomposition, {summary.rows[decomposed[0]]['label']}, has"
        sentences.append(
            _on_gain(summary, decomposed[0], "It has" if decomposed[0] is best and row["rank"] else subject)
        )
    sentences.append(_among_published(summary, decomposed[0] if decomposed else best))
    sentences.append(_on_all_decomposed([summary.rows[method] for method in decomposed]))
    if not decomposed and any(each.leaky and not each.reference for board in summary.boards for each in board.everyone):
        sentences.append("No decomposed run is ranked, so nothing here shows that decomposition helps.")
    return " ".join(filter(None, sentences))
