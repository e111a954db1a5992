"""The tables of docs/causal-study.md, and the coverage in docs/forecasting.md."""

import numpy as np
import pandas as pd
from pivots import markdown, runs

from hbench._tracking.store import Store

SETUPS = {
    "Ridge, `sum`": "model == 'ridge' and framework == 'sum'",
    "Ridge, `direct`": "model == 'ridge' and framework == 'direct' and not raw_lags",
    "Ridge, with raw lags": "model == 'ridge' and raw_lags",
    "Trees, with raw lags": "model == 'xgboost'",
}


def percent(ratio: float) -> str:
    return f"{ratio - 1:+.1%}".replace("-", "−")


def study() -> pd.DataFrame:
    """The decomposed runs, each with its test RMSE over that of the same model without decomposition."""
    frame = runs("causal-study")
    plain = frame[frame.role == "plain"].set_index(["task", "model"]).rmse
    decomposed = frame[frame.role == "decomposed"]
    return decomposed.assign(
        ratio=decomposed.rmse / plain[list(zip(decomposed.task, decomposed.model, strict=True))].to_numpy()
    )


def study_decomposers() -> str:
    rows = []
    for decomposer, group in study().groupby("decomposer"):
        verdicts = group.vs_plain.value_counts()
        medians = [percent(group.query(query).ratio.median()) for query in SETUPS.values()]
        rows.append(
            [
                f"`{decomposer}`",
                *medians,
                " / ".join(str(verdicts.get(each, 0)) for each in ("better", "unclear", "worse")),
            ]
        )
    return markdown(["", *SETUPS, "Better / unclear / worse"], rows)


def study_datasets() -> str:
    """For ridge: the decomposed run that dev would choose."""
    frame = study().query("model == 'ridge'")
    frame = frame.assign(dev=[scores["rmse"] for scores in frame.dev_metrics])
    best = frame.loc[frame.groupby("task").dev.idxmin()].set_index(["dataset", "lead"]).sort_index()
    rows = [
        [dataset, *(f"{percent(row.ratio)} (`{row.decomposer}`)" for row in group.itertuples())]
        for dataset, group in best.groupby("dataset")
    ]
    return markdown(["", *(f"Lead {lead}" for lead in best.index.levels[1])], rows)


def rmse_of_average(run_ids: list[str]) -> float:
    store = Store()
    tables = [pd.DataFrame(vars(store.predictions(store.run(each)))).query("period == 'test'") for each in run_ids]
    return float(np.sqrt(np.mean((tables[0].observed - np.mean([each.predicted for each in tables], axis=0)) ** 2)))


def forecasters() -> pd.DataFrame:
    """Per task: the average's test RMSE over the reference's, with and without the decomposed candidates."""
    rows = []
    for _, task in runs("best-forecaster").groupby("task"):
        (average,) = task[task.role == "average"].itertuples()
        plain = task[task.role == "plain"]
        reference = plain[plain.label.isin(["plain ridge", "plain xgboost"])].rmse.min()
        by_dev = np.argsort([scores["rmse"] for scores in plain.dev_metrics])[: len(average.chosen_members)]
        monthly = average.dataset.startswith("wei")
        kind = "Monthly" if monthly else "Daily, with rainfall" if average.covariates == "rain" else "Daily"
        without = rmse_of_average(plain.run_id.iloc[by_dev].tolist())
        rows.append(
            (kind, average.dataset, average.lead, average.rmse / reference, without / reference, average.coverage)
        )
    return pd.DataFrame(rows, columns=["kind", "dataset", "lead", "ratio", "without", "coverage"])


def forecaster_gains() -> str:
    frame = forecasters()
    groups = [(f"{kind}, lead {lead}", group) for (kind, lead), group in frame.groupby(["kind", "lead"])]
    groups += [("All without rainfall", frame[~frame.kind.str.contains("rain")]), ("All", frame)]
    rows = [
        [
            title,
            str(len(group)),
            *map(percent, (group.ratio.median(), group.ratio.min(), group.ratio.max(), group.without.median())),
        ]
        for title, group in groups
    ]
    return markdown(["", "Tasks", "Median", "Best", "Worst", "Median without decomposition"], rows)


def coverage() -> str:
    frame = forecasters()
    table = frame[~frame.kind.str.contains("rain")].pivot(index="dataset", columns="lead", values="coverage")
    rows = [[dataset, *(f"{share:.1%}" for share in shares)] for dataset, shares in table.iterrows()]
    rows.append(["Mean", *(f"{share:.1%}" for share in table.mean())])
    return markdown(["", *(f"Lead {lead}" for lead in table.columns)], rows)


TABLES = {
    function.__name__.replace("_", "-"): function
    for function in (study_decomposers, study_datasets, forecaster_gains, coverage)
}
