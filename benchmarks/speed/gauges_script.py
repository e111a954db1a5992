"""The peer of gauges.py: what a user would write in place of hbench, with pandas, scikit-learn and MLflow.

    python gauges_script.py STORE_FOLDER FIRST_DATE/LAST_OF_TRAIN/LAST_OF_DEV/LAST_DATE FILE...

It forecasts each gauge's flow one day ahead in four ways, and logs each as a run. It makes no audit and no intervals.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Metric, Param
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

LAGS, LEVELS, WARM_UP, MAX_GAP, WINDOW = 7, 3, 36, 3, 15


def haar_components(flow: pd.Series) -> list[pd.Series]:
    components, smooth = [], flow
    for level in range(LEVELS):
        smoother = (smooth + smooth.shift(2**level, fill_value=smooth.iloc[0])) / 2
        components.append(smooth - smoother)
        smooth = smoother
    return [*components, smooth]


def lagged(series: list[pd.Series]) -> pd.DataFrame:
    return pd.concat([each.shift(lag) for each in series for lag in range(1, LAGS + 1)], axis=1, ignore_index=True)


def persistence(x: pd.DataFrame, y: pd.Series, new: pd.DataFrame) -> np.ndarray:
    return new[0].to_numpy()


def climatology(x: pd.DataFrame, y: pd.Series, new: pd.DataFrame) -> np.ndarray:
    def day(dates: pd.DatetimeIndex) -> np.ndarray:
        return np.asarray(dates.dayofyear - 1 + (~dates.is_leap_year & (dates.month > 2)))

    near = (np.arange(366)[:, None] + np.arange(-WINDOW, WINDOW + 1)) % 366
    totals, counts = (np.bincount(day(y.index), weights, 366)[near].sum(axis=1) for weights in (y, None))
    return (totals / counts)[day(new.index)]


def ridge(x: pd.DataFrame, y: pd.Series, new: pd.DataFrame) -> np.ndarray:
    model = make_pipeline(MinMaxScaler((-1, 1)), RidgeCV(np.logspace(-8, 3, 23), gcv_mode="svd"))
    scaled = TransformedTargetRegressor(model, transformer=MinMaxScaler((-1, 1)), check_inverse=False)
    return scaled.fit(x.to_numpy(), y.to_numpy()).predict(new.to_numpy())


def scores(observed: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    errors = predicted - observed
    mse, r = np.mean(errors**2), np.corrcoef(observed, predicted)[0, 1]
    spread, bias = predicted.std() / observed.std(), predicted.mean() / observed.mean()
    return {
        "nse": 1 - mse / observed.var(),
        "kge": 1 - np.linalg.norm([r - 1, spread - 1, bias - 1]),
        "mse": mse,
        "rmse": mse**0.5,
        "nrmse": mse**0.5 / observed.mean(),
        "mae": np.abs(errors).mean(),
        "r": r,
        "spread": spread,
        "bias": bias,
        "count": len(errors),
    }


def log(client: MlflowClient, experiment: str, gauge: str, label: str, table: pd.DataFrame) -> None:
    """Log 30 parameters and 30 metrics in one batch, and the predictions."""
    run_id, now = client.create_run(experiment, run_name=f"{label} | {gauge}").info.run_id, int(time.time() * 1000)
    metrics = [
        Metric(f"{period}_{name}", float(value), now, 0)
        for period, part in table.groupby("period")
        for name, value in scores(part.observed.to_numpy(), part.predicted.to_numpy()).items()
    ]
    params = {"gauge": gauge, "label": label} | {f"setting{number}": str(number) for number in range(28)}
    client.log_batch(run_id, metrics, [Param(*pair) for pair in params.items()])
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder, "predictions.csv"), index_label="time")
        client.log_artifact(run_id, str(path))
    client.set_terminated(run_id)


def main(store: Path, dates: str, files: list[Path]) -> None:
    store.mkdir()
    client = MlflowClient(f"sqlite:///{(store / 'mlflow.db').as_posix()}")
    experiment = client.create_experiment("script", (store / "artifacts").as_uri())
    first, train_end, dev_end, last = dates.split("/")
    for file in files:
        flow = pd.read_csv(file, usecols=["date_utc", "streamflow_cfs"], index_col=0, parse_dates=True).iloc[:, 0]
        flow = flow[first:last]
        flow = flow[flow.first_valid_index() : flow.last_valid_index()]
        recent = flow.ffill(limit=MAX_GAP).notna().rolling(LAGS).sum().shift() == LAGS
        y = flow[recent & flow.notna() & (np.arange(len(flow)) >= WARM_UP)]
        period = np.select([y.index <= train_end, y.index <= dev_end], ["train", "dev"], "test")
        train, known = period == "train", period != "test"
        plain, wavelets = (lagged(each).loc[y.index] for each in ([flow.ffill()], haar_components(flow.ffill())))
        forecasts = {
            "persistence": (persistence, plain),
            "climatology": (climatology, plain),
            "plain ridge": (ridge, plain),
            "modwt fsdb direct ridge": (ridge, wavelets),
        }
        for label, (model, x) in forecasts.items():
            # Dev is scored by a model that was fitted on train, and test by one that was fitted on both.
            predicted = np.concatenate([model(x[train], y[train], x[known]), model(x[known], y[known], x[~known])])
            table = pd.DataFrame({"period": period, "observed": y, "predicted": predicted})
            log(client, experiment, file.stem, label, table)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2], [Path(each) for each in sys.argv[3:]])
