"""Small networks that forecast flow and its quantiles, made for many gauges at once."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from annotated_types import Ge, Gt, Lt

from hbench.contracts import Floats, Ints, Layout, Real, tunable
from hbench_plugins.models._flow_inputs import FlowInputs, Singles, root
from hbench_plugins.models._perceptron import Gradient, Lessons, Perceptron

_OUTPUT_SIZE = 0.3  # what an output of 1 adds to the flow's root
_LARGEST_ERROR = 5.0  # times the recent RMSE; a larger error pulls no harder, so no single flood is learned by heart
_LEVELS = np.array([0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995])
_BLOCKS = 20  # of time; each network of quantiles leaves out every fifth
_TRUST_IN_LEVELS = 20  # rows


def _normal_scores(levels: Floats) -> Floats:
    return np.array([NormalDist().inv_cdf(level) for level in levels])


def _urn(chances: Floats) -> Ints:
    """Row numbers, each about as often as its chance demands."""
    bounds = np.cumsum(chances)
    return np.searchsorted(bounds, (np.arange(4 * len(chances)) + 0.5) * bounds[-1] / (4 * len(chances)))


def _usual_change(latest: Floats) -> Floats:
    """Quantiles are learned for asinh(change / this), so that low flows get narrow intervals and floods wide ones."""
    return 0.05 * np.abs(latest) + 0.001


@tunable(dropout=Real(0.0, 0.5), decay=Real(0.01, 1.0, log=True))
@dataclass
class FlowNet:
    """An ensemble of small networks that forecasts flow with its quantiles; at its best under `--pool --memory`.

    Each network has two layers of rectified units, and under `--pool` a learned vector per gauge. It predicts the
    change in the square root of the flow, but its loss is the squared error of the flow itself, as in NSE. It takes the
    season from the dates, and sets every other flow, simulated ones too, against the latest one. With a decomposer
    under `direct`, add `--raw-lags` to give it that flow.

    Further networks learn 13 quantiles by the pinball loss. Each leaves out a fifth of the time, and the share of those
    rows that falls below each quantile is taken as its true level.

    - `members`: the networks whose forecasts are averaged. `quantile_members`: the same for the quantiles.
    - `units`: in the first layer. The second has half as many.
    - `steps`: of AdamW, for each network. `auto` grows with the number of rows.
    - `learning_rate`, `decay`, `dropout`: the largest step, the weight decay, and the share of units that rest.
    """

    raw: ClassVar[bool] = True

    members: Annotated[int, Ge(1)] = 4
    quantile_members: Annotated[int, Ge(1)] = 2
    units: Annotated[int, Ge(2)] = 128
    steps: Annotated[int, Ge(1)] | Literal["auto"] = "auto"
    learning_rate: Annotated[float, Gt(0)] = 0.003
    decay: Annotated[float, Ge(0)] = 0.7
    dropout: Annotated[float, Ge(0), Lt(1)] = 0.1
    seed: int = 0

    def fit(self, x: Floats, y: Floats, layout: Layout | None = None) -> Self:
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        self._inputs = FlowInputs(x, y, layout)
        inputs, gauge = self._inputs(x, layout), _gauges(x, layout)
        latest, flow = self._inputs.latest(x), self._inputs.flow.forward(y)
        generator = np.random.default_rng(self.seed)

        def trained(outputs: int, urn: Ints, gradient: Gradient) -> Perceptron:
            network = Perceptron([inputs.shape[1], self.units, self.units // 2, outputs], gauge.max() + 1, generator)
            network.train(inputs, gauge, urn, gradient, self._lessons(len(x)), generator)
            return network

        # Rows in which the river moves are drawn more often, and count less to make up for it.
        chances = (np.abs(flow - latest) + 0.03 * np.abs(latest) + 0.01) ** 0.5
        urn, weights, latest_root = _urn(chances), chances.mean() / chances, root(latest)

        recent_loss = float(np.mean((flow - latest) ** 2))

        def of_squared_error(outputs: Singles, rows: Ints) -> Floats:
            nonlocal recent_loss
            roots = latest_root[rows] + _OUTPUT_SIZE * outputs[:, 0]
            errors, weight = roots * np.abs(roots) - flow[rows], weights[rows]
            recent_loss += 0.01 * (float(np.mean(weight * errors**2)) - recent_loss)
            largest = _LARGEST_ERROR * recent_loss**0.5
            return (np.clip(errors, -largest, largest) * (np.abs(roots) + 0.02) * weight)[:, None]

        self._of_mean = [trained(1, urn, of_squared_error) for _ in range(self.members)]

        changes = np.arcsinh((flow - latest) / _usual_change(latest))
        self._plain_quantiles = np.quantile(changes, _LEVELS)

        def of_pinball_loss(outputs: Singles, rows: Ints) -> Floats:
            return (changes[rows, None] < outputs + self._plain_quantiles) - _LEVELS

        moments = np.arange(len(x)) if layout is None else np.unique(layout.times, return_inverse=True)[1]
        block = moments * _BLOCKS // (moments.max() + 1)
        self._of_quantiles, below, left_out_rows = [], _TRUST_IN_LEVELS * _LEVELS, _TRUST_IN_LEVELS
        for member in range(self.quantile_members):
            left_out = block % 5 == (4 - 2 * member) % 5
            urn = _urn(np.sqrt(np.abs(latest) + 0.1) * ~left_out)  # high flows weigh most in the CRPS
            self._of_quantiles.append(trained(len(_LEVELS), urn, of_pinball_loss))
            found = self._changes(self._of_quantiles[-1:], inputs[left_out], gauge[left_out])
            below, left_out_rows = below + (changes[left_out, None] < found).sum(axis=0), left_out_rows + left_out.sum()
        self._true_levels = below / left_out_rows
        return self

    def _lessons(self, rows: int) -> Lessons:
        steps = round(max(3.5 * rows**0.6, 200)) if self.steps == "auto" else self.steps
        batch = int(np.clip(np.sqrt(rows), 32, 512))
        return Lessons(steps, batch, self.learning_rate, self.decay, self.dropout)

    def _changes(self, networks: list[Perceptron], inputs: Singles, gauge: Ints) -> Floats:
        outputs = np.mean([network.activations(inputs, gauge)[-1] for network in networks], axis=0, dtype=float)
        return np.sort(outputs + self._plain_quantiles, axis=1)

    def predict(self, x: Floats, layout: Layout | None = None) -> Floats:
        x = np.asarray(x, dtype=float)
        inputs, gauge = self._inputs(x, layout), _gauges(x, layout)
        outputs = np.array([network.activations(inputs, gauge)[-1][:, 0] for network in self._of_mean], dtype=float)
        roots = root(self._inputs.latest(x)) + _OUTPUT_SIZE * outputs
        return self._inputs.flow.back(np.mean(roots * np.abs(roots), axis=0))

    def predict_quantiles(self, x: Floats, levels: Floats, layout: Layout | None = None) -> Floats:
        """Between and beyond the learned quantiles, on the scale on which a normal distribution is a straight line."""
        x = np.asarray(x, dtype=float)
        learned = self._changes(self._of_quantiles, self._inputs(x, layout), _gauges(x, layout))
        known, wanted = _normal_scores(self._true_levels), _normal_scores(levels)
        left = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
        share = np.clip((wanted - known[left]) / (known[left + 1] - known[left]), -3, 4)
        changes = learned[:, left] + share * (learned[:, left + 1] - learned[:, left])
        latest = self._inputs.latest(x)[:, None]
        return self._inputs.flow.back(latest + _usual_change(latest) * np.sinh(changes))


def _gauges(x: Floats, layout: Layout | None) -> Ints:
    return np.zeros(len(x), dtype=np.int64) if layout is None or layout.gauge is None else layout.gauge
