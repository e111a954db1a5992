"""Pipelines with one ordinary leak each. Every public function takes a frame of flow and rain, and the lead."""

import numpy as np
import pandas as pd
import pywt
from scipy import signal, stats
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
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
    ssa_smooth,
)
from vmdpy import VMD


def _filtered(frame, lead, method):
    """From the flow's lags, and those of a filter or decomposition of the whole record."""
    flow = flow_of(frame)
    parts = pd.DataFrame(np.transpose(method(flow.to_numpy(copy=True))), flow.index)
    return from_source(frame, pd.concat([flow, parts], axis=1), lead)


def _best_on_test(frame, forecasts):
    return min(forecasts, key=lambda predicted: squared_error(predicted, flow_of(frame)))


# A decomposition or a filter of the whole record


def vmd_at_once(frame, lead):
    def modes(values):
        odd = len(values) % 2
        return np.pad(VMD(values[odd:], 2000, 0, 2, 0, 1, 1e-1)[0], ((0, 0), (odd, 0)), mode="edge")

    return _filtered(frame, lead, modes)


def wavelets_at_once(frame, lead):
    return _filtered(frame, lead, lambda values: pywt.mra(values, "db4", 2, transform="dwt"))


def haar_at_once(frame, lead):
    return _filtered(frame, lead, lambda values: pywt.mra(values, "haar", 1, transform="dwt"))


def ssa_at_once(frame, lead):
    return _filtered(frame, lead, ssa_smooth)


def fourier_low_pass(frame, lead):
    def low_pass(values):
        return np.fft.irfft(np.fft.rfft(values)[: len(values) // 10], len(values))

    return _filtered(frame, lead, low_pass)


def two_way_butterworth(frame, lead):
    return _filtered(frame, lead, lambda values: signal.filtfilt(*signal.butter(2, 0.2), values))


def savitzky_golay(frame, lead):
    return _filtered(frame, lead, lambda values: signal.savgol_filter(values, 7, 2))


def two_pass_baseflow(frame, lead):
    return _filtered(frame, lead, lambda values: recursive_baseflow(recursive_baseflow(values)[::-1])[::-1])


def centred_mean(frame, lead):
    return from_source(frame, flow_of(frame).rolling(5, center=True, min_periods=1).mean(), lead)


def centred_minimum(frame, lead):
    return from_source(frame, flow_of(frame).rolling(3, center=True, min_periods=1).min(), lead)


def centred_median(frame, lead):
    return from_source(frame, flow_of(frame).rolling(3, center=True, min_periods=1).median(), lead)


def component_targets_from_the_whole_record(frame, lead):
    flow = flow_of(frame)
    smooth = pd.Series(np.fft.irfft(np.fft.rfft(flow)[: len(flow) // 10], len(flow)), flow.index)
    return fit_predict(lags(flow, lead), smooth, lead)


# A statistic of the whole record


def min_max_scaler(frame, lead):
    flow = flow_of(frame)
    return from_source(frame, (flow - flow.min()) / (flow.max() - flow.min()), lead)


def standard_scaler(frame, lead):
    flow = flow_of(frame)
    return from_source(frame, (flow - flow.mean()) / flow.std(), lead, Ridge(100))


def offset_by_the_minimum(frame, lead):
    flow = flow_of(frame)
    return from_source(frame, np.log(flow - flow.min() + 0.1 * known(flow, lead).std()), lead)


def clipped_at_a_quantile(frame, lead):
    flow = flow_of(frame)
    return from_source(frame, flow.clip(upper=flow.quantile(0.99)), lead)


def ranks(frame, lead):
    return from_source(frame, flow_of(frame).rank(pct=True), lead)


def box_cox(frame, lead):
    flow = flow_of(frame)
    above_zero = (flow - known(flow, lead).min()).clip(lower=0) + 1
    return from_source(frame, pd.Series(stats.boxcox(above_zero)[0], flow.index), lead)


def monthly_means_of_all_years(frame, lead):
    flow = flow_of(frame)
    usual = flow.groupby(flow.index.month).transform("mean")
    return fit_predict(lags(flow - usual, lead), flow - usual, lead).add(usual).dropna()


def mean_of_the_current_year(frame, lead):
    flow = flow_of(frame)
    return from_source(frame, pd.concat([flow, flow.groupby(flow.index.year).transform("mean")], axis=1), lead)


def principal_components_of_all_rows(frame, lead):
    x = lags(flow_of(frame), lead, 6).dropna()
    scores = pd.DataFrame(PCA(2).fit_transform(x.to_numpy()), x.index).reindex(frame.index)
    return fit_predict(scores, flow_of(frame), lead)


def detrended(frame, lead):
    return from_source(frame, pd.Series(signal.detrend(flow_of(frame)), frame.index), lead)


# Gaps


def interpolated_gaps(frame, lead):
    return from_source(frame, frame.iloc[:, 0].interpolate(), lead)


def gaps_filled_backwards(frame, lead):
    return from_source(frame, frame.iloc[:, 0].bfill(), lead)


def gaps_filled_with_the_mean(frame, lead):
    return from_source(frame, frame.iloc[:, 0].fillna(frame.iloc[:, 0].mean()), lead)


def interpolated_rain(frame, lead):
    return from_source(frame, pd.concat([flow_of(frame), frame.iloc[:, 1].interpolate()], axis=1), lead)


# A value that is read too early, always or now and then


def shift_one_short(frame, lead):
    return fit_predict(lags(flow_of(frame), lead - 1), flow_of(frame), lead)


def central_difference(frame, lead):
    return _filtered(frame, lead, np.gradient)


def rain_of_the_target_day_in_a_tree(frame, lead):
    x = pd.concat([lags(flow_of(frame), lead), lags(rain_of(frame), 0, 2)], axis=1)
    return fit_predict(x, flow_of(frame).diff(lead), lead, DecisionTreeRegressor(max_depth=6, random_state=0))


def next_flow_on_rainy_days(frame, lead):
    flow, rain = flow_of(frame), rain_of(frame)
    return from_source(frame, flow.mask(rain > known(rain, lead).quantile(0.9), flow.shift(-1)), lead)


def next_flow_on_steep_falls(frame, lead):
    flow = flow_of(frame)
    return from_source(frame, flow.mask(flow.diff() < known(flow.diff(), lead).quantile(0.1), flow.shift(-1)), lead)


def spikes_removed(frame, lead):
    flow = flow_of(frame)
    is_spike = flow - np.maximum(flow.shift(1), flow.shift(-1)) > known(flow.diff(), lead).std()
    return from_source(frame, flow.mask(is_spike, flow.shift(1)), lead)


# Training on the test period


def fitted_on_everything(frame, lead):
    x = lags(flow_of(frame), lead).dropna()
    model = Ridge().fit(x.to_numpy(), flow_of(frame)[x.index])
    return pd.Series(model.predict(x.to_numpy()), x.index).loc[frame.index[first_test_step(frame)] :]


def shuffled_split(frame, lead):
    train, test = train_test_split(lags(flow_of(frame), lead).dropna(), test_size=0.2, random_state=0)
    model = RandomForestRegressor(3, max_depth=6, random_state=0).fit(train.to_numpy(), flow_of(frame)[train.index])
    return pd.Series(model.predict(test.to_numpy()), test.index)


def training_includes_the_first_test_target(frame, lead):
    x, start = lags(flow_of(frame), lead).dropna(), frame.index[first_test_step(frame)]
    model = Ridge().fit(x.loc[:start].to_numpy(), flow_of(frame)[x.loc[:start].index])
    return pd.Series(model.predict(x.loc[start:].to_numpy()), x.loc[start:].index)


def training_overlaps_half_the_test_period(frame, lead):
    x = lags(flow_of(frame), lead).dropna()
    train, test = x.loc[: frame.index[len(frame) * 9 // 10]], x.loc[frame.index[first_test_step(frame)] :]
    model = RandomForestRegressor(3, max_depth=5, random_state=0).fit(train.to_numpy(), flow_of(frame)[train.index])
    return pd.Series(model.predict(test.to_numpy()), test.index)


def bias_corrected_on_test(frame, lead):
    predicted = from_source(frame, flow_of(frame), lead)
    return predicted + (flow_of(frame)[predicted.index] - predicted).mean()


# A choice made on test scores


def model_chosen_on_test(frame, lead):
    models = [Ridge(), make_pipeline(StandardScaler(), KNeighborsRegressor(15))]
    return _best_on_test(frame, [from_source(frame, flow_of(frame), lead, model) for model in models])


def lags_chosen_on_test(frame, lead):
    flow = flow_of(frame)
    return _best_on_test(frame, [fit_predict(lags(flow, lead, number), flow, lead) for number in (1, 3, 12)])


def seed_chosen_on_test(frame, lead):
    forests = [RandomForestRegressor(2, max_depth=4, random_state=seed) for seed in range(3)]
    return _best_on_test(frame, [from_source(frame, flow_of(frame), lead, forest) for forest in forests])


def stopped_early_on_test(frame, lead):
    x_train, y_train, x_test = periods(lags(flow_of(frame), lead), flow_of(frame), lead)
    model = GradientBoostingRegressor(n_estimators=10, max_depth=2, learning_rate=0.3, random_state=0)
    stages = model.fit(x_train.to_numpy(), y_train).staged_predict(x_test.to_numpy())
    return _best_on_test(frame, [pd.Series(stage, x_test.index) for stage in stages])


def chosen_on_test_with_training_predictions(frame, lead):
    flow, forecasts = flow_of(frame), []
    for number in (1, 3, 12):
        x = lags(flow, lead, number)
        x_train, y_train, _ = periods(x, flow, lead)
        model = Ridge().fit(x_train.to_numpy(), y_train)
        forecasts.append(pd.Series(model.predict(x.iloc[20:].to_numpy()), x.index[20:]))
    return min(forecasts, key=lambda each: squared_error(each.loc[frame.index[first_test_step(frame)] :], flow))


def lags_chosen_by_correlation_over_the_whole_record(frame, lead):
    flow = flow_of(frame)
    chosen = [lag for lag in range(lead, lead + 24) if lag == lead or abs(flow.autocorr(lag)) > 0.2]
    return fit_predict(pd.concat([flow.shift(lag) for lag in chosen], axis=1), flow, lead)


# Cases that are left out for their outcome


def floods_left_out(frame, lead):
    flow = flow_of(frame)
    predicted = from_source(frame, flow, lead)
    return predicted[flow[predicted.index] < known(flow, lead).quantile(0.95)]


def worst_errors_left_out(frame, lead):
    flow = flow_of(frame)
    predicted = from_source(frame, flow, lead)
    return predicted[(flow[predicted.index] - predicted).abs() < 3 * known(flow, lead).std()]
