"""For every check, plugins that break it. Each is a sound plugin with one member replaced."""

import itertools
import math
import threading
from dataclasses import replace

import numpy as np
import pandas as pd

from hbench.contracts import Choice, Integer, Part, Plan, Real

_calls = itertools.count()
_sizes = itertools.cycle([1, 2])


def changed(sound, **members):
    return type(sound.__name__, (sound,), members)


def spoil(array):
    """Writes to an array where it can, so that only the check for unchanged input sees it."""
    if array.flags.writeable:
        array[...] += 1
    return array


def needs_to_write(array):
    array[...] = array
    return array


class Decomposer:
    def __init__(self, k=2):
        self.k = k

    def decompose(self, values):
        return np.stack([values - values.mean(), np.full(len(values), values.mean())])

    def tails(self, values, spans, tail):
        return np.array([self.decompose(values[start:stop].copy())[:, -tail:] for start, stop in spans])


def decomposer(function):
    return changed(Decomposer, decompose=lambda self, values: function(values))


def fast_path(function):
    return changed(Decomposer, tails=lambda self, *arguments: function(Decomposer().tails, *arguments))


class SharedBuffer(Decomposer):
    threadsafe = True

    def __init__(self):
        self.together = threading.Barrier(4)

    def tails(self, values, spans, tail):
        self.buffer = values
        if threading.current_thread() is not threading.main_thread():
            self.together.wait(10)
        return super().tails(self.buffer, spans, tail)


class Sampler:
    def plan(self, timeline):
        return Plan(up_to(timeline.origins), up_to(timeline.targets))


def up_to(positions):
    return np.column_stack([np.zeros_like(positions), positions + 1])


def sampler(inputs):
    return changed(Sampler, plan=lambda self, timeline: Plan(inputs(timeline), up_to(timeline.targets)))


class Selector:
    max_lag = 20

    def select(self, training):
        return [[1, 2] for _ in training.series]


def selector(lags):
    return changed(Selector, select=lambda self, training: [lags(training) for _ in training.series])


class Framework:
    def parts(self, components):
        return [Part((each,), each) for each in range(components)]

    def combine(self, predictions):
        return predictions.sum(axis=0)


def framework(combine):
    return changed(Framework, combine=lambda self, predictions: combine(predictions))


class Model:
    def __init__(self, depth=1):
        if depth < 1:
            raise ValueError("depth must be at least 1")

    def fit(self, x, y):
        return self

    def predict(self, x):
        return x[:, 0].copy()


def predicting(function):
    return changed(Model, predict=lambda self, x: function(x))


def with_quantiles(function):
    return changed(Model, predict_quantiles=lambda self, x, levels: function(x[:, :1], levels))


def fitting(function):
    return changed(Model, fit=lambda self, x, y: function(x, y))


class Tuner:
    def point(self, space, rng):
        return {name: dimension.from_unit(rng.random()) for name, dimension in space.items()}

    def trials(self, budget):
        return range(budget)

    def digest(self, loss):
        pass

    def minimize(self, objective, space, budget, seed):
        rng = np.random.default_rng(seed)
        for _ in self.trials(budget):
            self.digest(objective(self.point(space, rng)))


def trying(change):
    return changed(Tuner, point=lambda self, space, rng: change(Tuner().point(space, rng)))


class Metric:
    better = "lower"

    def __call__(self, observed, predicted):
        return np.abs(observed - predicted).mean()


def metric(function):
    return changed(Metric, __call__=lambda self, observed, predicted: function(observed, predicted))


class Dataset:
    split = "80/20"

    def load(self):
        return pd.Series(np.arange(100.0), pd.date_range("2001-01-01", periods=100))


def dataset(change):
    return changed(Dataset, load=lambda self: change(Dataset().load()))


class Suite:
    datasets = ("fulda",)


class Reader:
    example = "FLOWS\n1.5\n2.5\n4"

    def recognises(self, file):
        return file.head().startswith("FLOWS\n")

    def read(self, file):
        return pd.DataFrame({"time": pd.date_range("2001", periods=3), "Q": file.text().split()[1:]})


def reader(change):
    return changed(Reader, read=lambda self, file: change(Reader().read(file)))


SOUND = {
    each.__name__.lower(): each
    for each in (Decomposer, Sampler, Selector, Framework, Model, Tuner, Metric, Dataset, Suite, Reader)
}

# The kind, the check that must fail, words that its message must hold, and the plugin.
BROKEN = [
    ("model", "builds", "depth must be at least 1", lambda: Model(0)),
    ("model", "builds", "returned None", lambda: None),
    ("model", "members", "no fit and no predict", Tuner),
    ("metric", "members", "no better and no __call__", Tuner),
    ("decomposer", "learn", '"modes"', changed(Decomposer, learn=lambda self, values: {"modes": 3})),
    ("decomposer", "learn", "differently", changed(Decomposer, learn=lambda self, values: {"k": next(_calls)})),
    ("decomposer", "shape", "(240, 2), not (components, 240)", decomposer(lambda v: np.column_stack([v, v]))),
    ("decomposer", "shape", "rectangular", decomposer(lambda v: [v, v[1:]])),
    ("decomposer", "shape", "SystemExit", decomposer(lambda v: exit(3))),
    ("decomposer", "odd-length", "given 241 values", decomposer(lambda v: [v[: len(v) // 2 * 2]])),
    ("decomposer", "short-length", "min_length", decomposer(lambda v: [np.convolve(v, np.ones(12), "same")])),
    ("decomposer", "constant-input", "not finite", decomposer(lambda v: [v / v.std()])),
    ("decomposer", "read-only-input", "breakers.py, line", decomposer(lambda v: [needs_to_write(v)])),
    ("decomposer", "input-unchanged", "copy", decomposer(lambda v: [spoil(v)])),
    ("decomposer", "deterministic", "seed", decomposer(lambda v: [v + next(_calls)])),
    ("decomposer", "component-count", "5 components", decomposer(lambda v: [v] * int(np.log2(len(v))))),
    ("decomposer", "component-count", "1 components", decomposer(lambda v: [v] * (1 + (np.ptp(v) > 0)))),
    ("decomposer", "fast-path", "(0, 36)", fast_path(lambda tails, v, spans, n: tails(v, spans, n)[:, :, ::-1])),
    ("decomposer", "fast-path", "(112, 232)", fast_path(lambda tails, v, spans, n: tails(v, spans * [0, 1], n))),
    ("decomposer", "threads", "threadsafe", SharedBuffer),
    ("sampler", "shape", "tuple", changed(Sampler, plan=lambda self, timeline: (1, 2))),
    ("sampler", "shape", "not (565, 2)", sampler(lambda t: up_to(t.origins).T)),
    ("sampler", "shape", "'loo'", changed(Sampler, plan=lambda self, t: replace(Sampler().plan(t), validation="loo"))),
    ("sampler", "spans", "origin + 1", sampler(lambda t: up_to(t.origins - 1))),
    ("sampler", "spans", "record of 601", sampler(lambda t: up_to(t.targets + 1))),
    ("sampler", "longer-lead", "lead 3", sampler(lambda t: np.column_stack([t.targets - t.history, t.targets]))),
    ("sampler", "gaps", "gaps", sampler(lambda t: up_to(np.arange(t.origins[0], t.origins[-1] + 1)))),
    ("sampler", "no-dev", "ZeroDivision", sampler(lambda t: up_to(t.origins + 1 // (t.test_start - t.dev_start)))),
    ("sampler", "input-unchanged", "wrote", sampler(lambda t: up_to(np.subtract(t.targets, 1, out=t.targets)))),
    ("sampler", "deterministic", "two different", sampler(lambda t: up_to(t.origins + next(_calls) % 2))),
    ("selector", "max-lag", "2.5", changed(Selector, max_lag=2.5)),
    ("selector", "shape", "lag 0", selector(lambda t: [0, 1])),
    ("selector", "shape", "lag 21", selector(lambda t: [21])),
    ("selector", "shape", "per channel", selector(lambda t: 1)),
    ("selector", "shape", "1 of 3 channels", changed(Selector, select=lambda self, training: [[1]])),
    ("selector", "short-length", "few samples", selector(lambda t: [1] * (len(t.target) > 20))),
    ("selector", "constant-input", "no lag", selector(lambda t: [1] * bool(t.target.std()))),
    (
        "selector",
        "noise-input",
        "no lag",
        selector(lambda t: [1] * bool(np.corrcoef(t.target, t.lags[:, 0, 0])[0, 1] > 0.1)),
    ),
    ("selector", "input-unchanged", "wrote", selector(lambda t: [spoil(t.lags).ndim])),
    ("selector", "deterministic", "seed", selector(lambda t: [1 + next(_calls) % 20])),
    ("framework", "parts", "count from 0", changed(Framework, parts=lambda self, count: [Part((count,))])),
    ("framework", "parts", "parts(1) returned []", changed(Framework, parts=lambda self, count: [])),
    ("framework", "shape", "not (30,)", framework(lambda p: p.sum(axis=1))),
    ("framework", "constant-input", "not finite", framework(lambda p: (p * p / p.sum(axis=0)).sum(axis=0))),
    ("framework", "input-unchanged", "wrote", framework(lambda p: spoil(p)[0])),
    ("framework", "deterministic", "combine", framework(lambda p: p[0] + next(_calls))),
    ("framework", "later-samples", "future", framework(lambda p: p.sum(axis=0) - p.mean())),
    ("framework", "objection", "getattr", changed(Framework, objection=lambda self, model: model.recurrent)),
    ("framework", "search-space", "(1, 3)", changed(Framework, search_space={"depth": (1, 3)})),
    ("model", "shape", "(150, 6)", predicting(lambda x: x)),
    ("model", "shape", "not finite", predicting(lambda x: x[:, 0] * math.nan)),
    ("model", "one-column", "IndexError", predicting(lambda x: x[:, 1])),
    ("model", "one-row", "squeeze", predicting(lambda x: x[:, :1].squeeze())),
    ("model", "short-length", "25 rows", fitting(lambda x, y: x[50])),
    ("model", "constant-input", "LinAlgError", fitting(lambda x, y: np.linalg.inv(x.T @ x))),
    ("model", "read-only-input", "read-only", fitting(lambda x, y: needs_to_write(y))),
    ("model", "input-unchanged", "wrote", fitting(lambda x, y: spoil(x))),
    ("model", "input-unchanged", "wrote", predicting(lambda x: spoil(x)[:, 0])),
    ("model", "deterministic", "One fitted model", predicting(lambda x: x[:, 0] + next(_calls))),
    (
        *("model", "deterministic", "Two fits"),
        changed(
            Model, fit=lambda self, x, y: setattr(self, "b", next(_calls)), predict=lambda self, x: x[:, 0] + self.b
        ),
    ),
    ("model", "later-rows", "later rows", predicting(lambda x: np.roll(x[:, 0], -1))),
    ("model", "later-rows", "later rows", predicting(lambda x: x[:, 0] - x.min())),
    ("model", "later-rows", "later rows", changed(Model, predict=lambda self, x, layout: x[:, 0] - x.mean())),
    ("model", "refit", '"epochs"', changed(Model, learned_={"epochs": 3})),
    ("model", "refit", "validation=None", changed(Model, fit=lambda self, x, y, validation: validation[0])),
    ("model", "quantiles", "(19, 150)", with_quantiles(lambda x, levels: (x + levels).T)),
    ("model", "quantiles", "lower level", with_quantiles(lambda x, levels: x - levels)),
    ("model", "quantiles", "different", with_quantiles(lambda x, levels: x + levels + next(_calls))),
    ("model", "quantiles", "(1, 19)", with_quantiles(lambda x, levels: (x + levels).squeeze())),
    ("model", "quantiles", "later rows", with_quantiles(lambda x, levels: x + x.std() * levels)),
    ("model", "search-space", '"width"', changed(Model, search_space={"width": Real(1, 2)})),
    ("model", "search-space", "at least 1", changed(Model, search_space={"depth": Integer(0, 3)})),
    ("model", "search-space", "at least 1", changed(Model, search_space={"depth": Choice((1, 0, 2))})),
    ("tuner", "calls-objective", "never called", changed(Tuner, trials=lambda self, budget: [])),
    ("tuner", "calls-objective", "a list", trying(lambda point: list(point.values()))),
    ("tuner", "bounds", "shift=4", trying(lambda point: point | {"shift": 4})),
    ("tuner", "bounds", "depth=3.0", trying(lambda point: point | {"depth": 3.0})),
    ("tuner", "bounds", "in a space of", trying(lambda point: point | {"extra": 1})),
    ("tuner", "budget", "budget of 1", changed(Tuner, trials=lambda self, budget: range(max(budget, 5)))),
    ("tuner", "budget", "more calls", changed(Tuner, trials=lambda self, budget: itertools.count())),
    ("tuner", "small-space", "single dimension", trying(lambda point: point if len(point) > 1 else {})),
    ("tuner", "failed-trials", "OverflowError", changed(Tuner, digest=lambda self, loss: int(loss))),
    ("tuner", "deterministic", "seed", trying(lambda point: point | {"shift": 1 / (1 + next(_calls))})),
    ("metric", "better", "'max'", changed(Metric, better="max")),
    ("metric", "number", "ndarray", metric(lambda o, p: o - p)),
    ("metric", "number", "nan", metric(lambda o, p: math.nan)),
    ("metric", "key", "taken", changed(Metric, key="loss")),
    ("metric", "key", "error %", changed(Metric, key="error %")),
    ("metric", "direction", '"higher"', changed(Metric, better="higher")),
    ("metric", "direction", '"lower"', metric(lambda o, p: -np.abs(o - p).mean())),
    ("metric", "undefined", "ZeroDivision", metric(lambda o, p: float(np.abs(o - p).sum()) / float(o.sum()))),
    ("metric", "short-length", "two samples", metric(lambda o, p: np.sort(np.abs(o - p))[-5])),
    ("metric", "input-unchanged", "wrote", metric(lambda o, p: np.abs(spoil(o) - 1 - p).mean())),
    ("metric", "deterministic", "different scores", metric(lambda o, p: np.abs(o - p).mean() + next(_calls) % 2)),
    ("metric", "direction", '"lower"', changed(Metric, __call__=lambda self, o, p, quantiles: -quantiles.values.std())),
    (
        *("metric", "input-unchanged", "wrote"),
        changed(Metric, __call__=lambda self, o, p, quantiles: spoil(quantiles.values).std()),
    ),
    ("metric", "left-out", "-1", changed(Metric, left_out=lambda self, observed: -1)),
    ("metric", "resampled", "__call__ gives", changed(Metric, resampled=lambda self, o, p, each: each.mean(o - p))),
    ("metric", "resampled", "shape (400, 200)", changed(Metric, resampled=lambda self, o, p, each: each.take(o - p))),
    ("dataset", "loads", "ndarray", dataset(lambda flow: flow.to_numpy())),
    ("dataset", "loads", "no values", dataset(lambda flow: flow[:0])),
    ("dataset", "numbers", '"note"', dataset(lambda flow: pd.DataFrame({"flow": flow, "note": "dry"}))),
    ("dataset", "numbers", "infinite", dataset(lambda flow: 1 / flow)),
    ("dataset", "times", "twice", dataset(lambda flow: pd.concat([flow, flow + 1]))),
    ("dataset", "times", "DatetimeIndex", dataset(lambda flow: flow.reset_index(drop=True))),
    ("dataset", "description", "unit is 3", changed(Dataset, unit=3)),
    ("dataset", "gauge", "latitude is 120", changed(Dataset, latitude=120, longitude=30)),
    ("dataset", "split", "within the record", changed(Dataset, split="1990/1995")),
    ("dataset", "deterministic", "different records", dataset(lambda flow: flow + next(_calls))),
    ("suite", "lists", "a list of names", changed(Suite, datasets="fulda")),
    ("suite", "readable", '"fuldaa"', changed(Suite, datasets=["fuldaa"])),
    ("suite", "distinct", "fulda more than once", changed(Suite, datasets=["fulda", "fulda"])),
    ("suite", "description", "credit is 3", changed(Suite, credit=3)),
    ("suite", "split", "within the record", changed(Suite, split="1990/1995")),
    ("suite", "deterministic", "different", changed(Suite, datasets=property(lambda _: ["fulda"] * next(_sizes)))),
    ("reader", "other-files", "a CSV file", changed(Reader, recognises=lambda self, file: "," in file.head())),
    ("reader", "other-files", "IndexError", changed(Reader, recognises=lambda self, file: file.head()[0] == "F")),
    ("reader", "own-example", "does not recognise", changed(Reader, example="LEVELS\n1.5")),
    ("reader", "table", "0 columns of times", reader(lambda table: table.set_index("time"))),
    ("reader", "table", "Series", reader(lambda table: table["Q"])),
    ("reader", "record", "not a number", reader(lambda table: table.assign(Q="1,5"))),
    ("reader", "deterministic", "different tables", reader(lambda table: table.assign(P=next(_calls)))),
]
