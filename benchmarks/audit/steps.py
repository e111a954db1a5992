"""The honest steps that the catalogue's pipelines are built from. Each leaky one changes a single step."""

import numpy as np
import pandas as pd
from sklearn.linear_model import Ridge

TRAINING_SHARE = 0.8


def flow_of(frame):
    return frame.iloc[:, 0].ffill()


def rain_of(frame):
    return frame.iloc[:, 1].ffill()


def first_test_step(frame):
    return int(TRAINING_SHARE * len(frame))


def known(series, lead):
    """The values that are known at the first test origin."""
    return series.iloc[: first_test_step(series) - lead + 1]


def lags(source, lead, number=3):
    """Indexed by target time, with lag 1 at the origin."""
    return pd.concat([source.shift(lead + lag) for lag in range(number)], axis=1)


def periods(x, y, lead):
    """Training predictors, training targets and test predictors."""
    usable = x.notna().all(axis=1).to_numpy()
    steps = np.arange(len(x))
    train = usable & y.notna().to_numpy() & (steps <= first_test_step(x) - lead)
    return x[train], y[train], x[usable & (steps >= first_test_step(x))]


def fit_predict(x, y, lead, model=None):
    x_train, y_train, x_test = periods(x, y, lead)
    fitted = (Ridge() if model is None else model).fit(x_train.to_numpy(), y_train.to_numpy())
    return pd.Series(fitted.predict(x_test.to_numpy()), x_test.index)


def from_source(frame, source, lead, model=None):
    """Forecast the flow from lags of some series that were made from the record."""
    return fit_predict(lags(source, lead), flow_of(frame), lead, model)


def squared_error(predicted, observed):
    return ((observed[predicted.index] - predicted) ** 2).mean()


def recursive_baseflow(values, alpha=0.925):
    """One forward pass of Lyne and Hollick's filter."""
    quick = np.zeros(len(values))
    for step in range(1, len(values)):
        rise = (1 + alpha) / 2 * (values[step] - values[step - 1])
        quick[step] = min(max(alpha * quick[step - 1] + rise, 0), values[step])
    return values - quick


def ssa_smooth(values, window=6):
    """The series rebuilt from the two leading components of its trajectory matrix."""
    trajectory = np.lib.stride_tricks.sliding_window_view(values, window)
    axes = np.linalg.eigh(trajectory.T @ trajectory)[1][:, -2:]
    rebuilt = trajectory @ axes @ axes.T
    steps = (np.arange(len(trajectory))[:, None] + np.arange(window)).ravel()
    return np.bincount(steps, rebuilt.ravel()) / np.bincount(steps)
