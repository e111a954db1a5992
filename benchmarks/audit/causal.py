"""Pipelines without a leak, many of them close to a leaky one. They take the same arguments."""

import numpy as np
import pandas as pd
import pywt
from scipy import signal
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.tree import DecisionTreeRegressor
from steps import (
    first_test_step,
    fit_predict,
    flow_of,
    from_source,
    known,
    lags,
    periods,
    rain_of,
    recursive_baseflow,
    squared_error,
)


def _with_training_predictions(frame, lead, model, share):
    x = lags(flow_of(frame), lead).dropna()
    train = x.loc[: frame.index[int(share * len(frame)) - lead]]
    return pd.Series(model.fit(train.to_numpy(), flow_of(frame)[train.index]).predict(x.to_numpy()), x.index)


def persistence(frame, lead):
    return flow_of(frame).shift(lead).iloc[first_test_step(frame) :]


def climatology(frame, lead):
    training, test = known(flow_of(frame), lead), frame.index[first_test_step(frame) :]
    return pd.Series(training.groupby(training.index.month).mean()[test.month].to_numpy(), test)


def ridge_on_flow_and_rain(frame, lead):
    return from_source(frame, frame.ffill(), lead)


def scaled_by_training_values(frame, lead):
    return from_source(frame, flow_of(frame), lead, make_pipeline(MinMaxScaler(), KNeighborsRegressor()))


def principal_components_of_training_rows(frame, lead):
    return fit_predict(lags(flow_of(frame), lead, 6), flow_of(frame), lead, make_pipeline(PCA(2), Ridge()))


def whole_record_scaler_that_cancels_out(frame, lead):
    return from_source(frame, flow_of(frame) / flow_of(frame).max(), lead, LinearRegression())


def trailing_minimum_and_median(frame, lead):
    window = flow_of(frame).rolling(5, min_periods=1)
    return from_source(frame, pd.concat([flow_of(frame), window.min(), window.median()], axis=1), lead)


def expanding_statistics(frame, lead):
    flow = flow_of(frame)
    return from_source(frame, pd.concat([flow, flow.expanding().max(), flow.ewm(span=60).mean()], axis=1), lead)


def one_way_butterworth(frame, lead):
    return from_source(frame, pd.Series(signal.lfilter(*signal.butter(2, 0.2), flow_of(frame)), frame.index), lead)


def trailing_mean_by_fourier_transform(frame, lead):
    smooth = signal.fftconvolve(flow_of(frame), np.full(5, 0.2))[: len(frame)]
    return from_source(frame, pd.Series(smooth, frame.index).iloc[4:].reindex(frame.index), lead)


def one_pass_baseflow(frame, lead):
    flow = flow_of(frame)
    return from_source(frame, pd.DataFrame({"flow": flow, "base": recursive_baseflow(flow.to_numpy())}), lead)


def stepwise_wavelets(frame, lead):
    windows = np.lib.stride_tricks.sliding_window_view(flow_of(frame).to_numpy(), 32).copy()
    ends = np.array(pywt.mra(windows, "db4", 2, transform="dwt"))[:, :, -1]
    return from_source(frame, pd.DataFrame(ends.T, frame.index[31:]).reindex(frame.index), lead)


def forest_without_a_seed(frame, lead):
    return from_source(frame, flow_of(frame), lead, RandomForestRegressor(3, max_depth=5))


def tree_on_yesterdays_rain(frame, lead):
    x = pd.concat([lags(flow_of(frame), lead), lags(rain_of(frame), lead, 2)], axis=1)
    return fit_predict(x, flow_of(frame), lead, DecisionTreeRegressor(max_depth=6, random_state=0))


def boosting_in_single_precision(frame, lead):
    model = GradientBoostingRegressor(n_estimators=5, max_depth=2, random_state=0)
    return from_source(frame, flow_of(frame).astype("float32"), lead, model).astype("float32")


def chosen_on_dev(frame, lead):
    flow, calibration = flow_of(frame), known(flow_of(frame), lead)
    number = min(
        (1, 3, 12), key=lambda n: squared_error(fit_predict(lags(calibration, lead, n), calibration, lead), flow)
    )
    return fit_predict(lags(flow, lead, number), flow, lead)


def refitted_as_time_goes_by(frame, lead):
    x, flow, forecasts = lags(flow_of(frame), lead), flow_of(frame), []
    for block in np.array_split(np.arange(first_test_step(frame), len(frame)), 4):
        train = x.iloc[: block[0] - lead + 1].dropna()
        model = Ridge().fit(train.to_numpy(), flow[train.index])
        forecasts.append(pd.Series(model.predict(x.iloc[block].to_numpy()), x.index[block]))
    return pd.concat(forecasts)


def corrected_by_its_last_error(frame, lead):
    predicted = from_source(frame, flow_of(frame), lead)
    return predicted + 0.3 * (flow_of(frame)[predicted.index] - predicted).shift(lead).fillna(0)


def silent_after_a_flood(frame, lead):
    flow = flow_of(frame)
    predicted = from_source(frame, flow, lead)
    return predicted[flow.shift(lead)[predicted.index] < known(flow, lead).quantile(0.98)]


def rows_with_gaps_dropped(frame, lead):
    return fit_predict(lags(frame.iloc[:, 0], lead), frame.iloc[:, 0], lead)


def refuses_values_out_of_range(frame, lead):
    flow = flow_of(frame)
    if flow.max() - known(flow, lead).min() > 25 * np.ptp(known(flow, lead)):
        raise ValueError("implausible flow")
    x_train, y_train, x_test = periods(lags(flow, lead), flow, lead)
    return pd.Series(Ridge().fit(x_train.to_numpy(), y_train).predict(x_test.to_numpy()), x_test.index)


def training_predictions_too(frame, lead):
    return _with_training_predictions(frame, lead, Ridge(), 0.7)


def forest_with_training_predictions_and_a_short_test(frame, lead):
    return _with_training_predictions(frame, lead, RandomForestRegressor(3, max_depth=5, random_state=0), 0.9)


def neighbours_with_training_predictions_and_a_short_test(frame, lead):
    return _with_training_predictions(frame, lead, make_pipeline(StandardScaler(), KNeighborsRegressor()), 0.9)
