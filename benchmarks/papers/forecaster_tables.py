"""The table of the best forecaster in docs/causal-study.md, and the coverage in docs/forecasting.md."""

import numpy as np
import pandas as pd
from pivots import markdown, runs

from hbench._tracking.store import Store


def percent(ratio: float) -> str:
    return f"{ratio - 1:+.1%}".replace("-", "−")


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


TABLES = {function.__name__.replace("_", "-"): function for function in (forecaster_gains, coverage)}
