"""Small networks that forecast flow and its quantiles, made for many gauges at once."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from annotated_types import Ge, Gt

from hbench.contracts import Floats, Ints, Layout, Real, tunable
from hbench_plugins.models._flow_inputs import FlowInputs, Singles, root
from hbench_plugins.models._perceptron import Perceptron, Regimen

_OUTPUT_SIZE = 0.3  # what an output of 1 adds to the flow's root
_LARGEST_ERROR = 5.0  # times the recent RMSE; a larger error pulls no harder, so no single flood is learned by heart
_LEVELS = np.array([0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98, 0.995])
_BLOCKS = 20  # of time; each network of quantiles leaves out every fifth
_TRUST_IN_LEVELS = 20  # as many left-out rows weigh as much as a quantile's nominal level


def _normal_scores(levels: Floats) -> Floats:
    return np.array([NormalDist().inv_cdf(level) for level in np.clip(levels, 1e-12, 1 - 1e-12)])


def _urn(chances: Floats) -> Ints:
    """Row numbers, each about as often as its chance demands."""
    bounds = np.cumsum(chances)
    return np.searchsorted(bounds, (np.arange(4 * len(chances)) + 0.5) * bounds[-1] / (4 * len(chances)))


def _usual_change(latest: Floats) -> Floats:
    """Quantiles are learned for asinh(change / this), so that low flows get narrow intervals and floods wide ones."""
    return 0.05 * np.abs(latest) + 0.001


@dataclass(frozen=True, eq=False)
class _Rows:
    """A table as the networks read it. Flows are in the standard deviations of ``FlowScale``."""

    inputs: Singles
    gauge: Ints
    latest: Floats
    factors: Floats

    def roots(self, outputs: Singles, rows: Ints | slice) -> Floats:
        """The root of the forecast flow."""
        return root(self.latest[rows]) + _OUTPUT_SIZE * (outputs * self.factors[rows]).sum(axis=1)


@tunable(decay=Real(0.03, 3.0, log=True), learning_rate=Real(5e-4, 1e-2, log=True))
@dataclass
class FlowNet:
    """An ensemble of small networks that forecasts flow with its quantiles; at its best under `--pool --memory`.

    Each network has two layers of rectified units, and under `--pool` a learned vector per gauge. It predicts the
    change in the square root of the flow, but its loss is the squared error of the flow itself, as in NSE. It takes the
    season from the dates, and sets every other flow, simulated ones too, against the latest one. With a decomposer
    under `direct`, add `--raw-lags` to give it that flow. Leave out `--transform log`, under which its upper quantiles
    can be far too high.

    Further networks learn 13 quantiles by the pinball loss. Each leaves out a fifth of the time, and the share of those
    rows that falls below each quantile is taken as its true level.

    - `members`: the networks whose forecasts are averaged. `quantile_members`: the same for the quantiles.
    - `units`: in the first layer. The second has half as many.
    - `steps`: of AdamW, for each network. `auto` is 3.5 times the number of rows to the power 0.6, and at least 200.
    - `learning_rate`, `decay`: AdamW's largest step and its weight decay, for the networks of the forecast.
    - `seed`: draws the first weights and the batches.
    """

    raw: ClassVar[bool] = True

    members: Annotated[int, Ge(1)] = 2
    quantile_members: Annotated[int, Ge(1)] = 1
    units: Annotated[int, Ge(2)] = 64
    steps: Annotated[int, Ge(1)] | Literal["auto"] = "auto"
    learning_rate: Annotated[float, Gt(0)] = 0.003
    decay: Annotated[float, Ge(0)] = 0.7
    seed: int = 0

    def fit(self, x: Floats, y: Floats, layout: Layout | None = None) -> Self:
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        self._inputs = FlowInputs(x, y, layout)
        table, flow = self._rows(x, layout, "f4"), self._inputs.flow.forward(y)
        generator = np.random.default_rng(self.seed)
        self._fit_mean(table, flow, generator)
        moments = np.arange(len(x)) if layout is None else np.unique(layout.times, return_inverse=True)[1]
        self._fit_quantiles(table, flow, moments * _BLOCKS // (moments.max() + 1), generator)
        return self

    def _rows(self, x: Floats, layout: Layout | None, precision: str = "f8") -> _Rows:
        """Training is in single precision. A forecast is not, so that its rounding is the same in any batch."""
        x = np.asarray(x, dtype=float)
        gauge = np.zeros(len(x), dtype=np.int64) if layout is None or layout.gauge is None else layout.gauge
        inputs = self._inputs(x, layout).astype(precision, copy=False)
        return _Rows(inputs, gauge, self._inputs.latest(x), self._inputs.factors(x))

    def _regimen(self, rows: int) -> Regimen:
        steps = round(max(3.5 * rows**0.6, 200)) if self.steps == "auto" else self.steps
        return Regimen(steps, int(np.clip(np.sqrt(rows), 32, 512)), self.learning_rate, self.decay)

    def _untrained(self, table: _Rows, outputs: int, generator: np.random.Generator) -> Perceptron:
        sizes = [table.inputs.shape[1], self.units, self.units // 2, outputs]
        return Perceptron(sizes, table.gauge.max() + 1, generator)

    def _fit_mean(self, table: _Rows, flow: Floats, generator: np.random.Generator) -> None:
        # Rows in which the river moves are drawn more often, and count less to make up for it.
        chances = np.sqrt(np.abs(flow - table.latest) + 0.03 * np.abs(table.latest) + 0.01)
        urn, weights = _urn(chances), chances.mean() / chances
        recent_loss = float(np.mean((flow - table.latest) ** 2))

        def of_squared_error(outputs: Singles, rows: Ints) -> Floats:
            nonlocal recent_loss
            roots, weight = table.roots(outputs, rows), weights[rows]
            errors = roots * np.abs(roots) - flow[rows]
            recent_loss += 0.01 * (float(weight @ errors**2) / len(rows) - recent_loss)
            largest = _LARGEST_ERROR * recent_loss**0.5
            slope_of_flow = np.abs(roots) + 0.02  # a dry river must be able to learn too
            return (errors.clip(-largest, largest) * slope_of_flow * weight)[:, None] * table.factors[rows]

        self._of_mean = [self._untrained(table, table.factors.shape[1], generator) for _ in range(self.members)]
        for network in self._of_mean:
            network.train(table.inputs, table.gauge, urn, of_squared_error, self._regimen(len(flow)), generator)

    def _fit_quantiles(self, table: _Rows, flow: Floats, block: Ints, generator: np.random.Generator) -> None:
        changes = np.arcsinh((flow - table.latest) / _usual_change(table.latest))
        self._largest_change = float(np.abs(flow - table.latest).max())
        self._plain_quantiles = np.quantile(changes, _LEVELS)

        def of_pinball_loss(outputs: Singles, rows: Ints) -> Floats:
            return (changes[rows, None] < outputs + self._plain_quantiles) - _LEVELS

        # No single flood pulls hard on this loss, so these networks bear larger steps and less decay.
        regimen = replace(self._regimen(len(flow)), learning_rate=2.7 * self.learning_rate, decay=self.decay / 7)
        self._of_quantiles = [self._untrained(table, len(_LEVELS), generator) for _ in range(self.quantile_members)]
        below, tested = _TRUST_IN_LEVELS * _LEVELS, _TRUST_IN_LEVELS
        for member, network in enumerate(self._of_quantiles):
            left_out = (block % 5 == (3 + 2 * member) % 5) & (block > 0)
            urn = _urn(np.sqrt(np.abs(table.latest) + 0.1) * ~left_out)  # high flows weigh most in the CRPS
            network.train(table.inputs, table.gauge, urn, of_pinball_loss, regimen, generator)
            found = self._changes([network], table.inputs[left_out], table.gauge[left_out])
            below, tested = below + (changes[left_out, None] < found).sum(axis=0), tested + left_out.sum()
        self._true_levels = below / tested

    def _changes(self, networks: list[Perceptron], inputs: Singles, gauge: Ints) -> Floats:
        outputs = np.mean([network.activations(inputs, gauge)[-1] for network in networks], axis=0, dtype=float)
        return np.sort(outputs + self._plain_quantiles, axis=1)

    def predict(self, x: Floats, layout: Layout | None = None) -> Floats:
        table = self._rows(x, layout)
        outputs = [network.activations(table.inputs, table.gauge)[-1] for network in self._of_mean]
        roots = np.array([table.roots(each, slice(None)) for each in outputs])
        return self._inputs.flow.back(np.mean(roots * np.abs(roots), axis=0))

    def predict_quantiles(self, x: Floats, levels: Floats, layout: Layout | None = None) -> Floats:
        """Between and beyond the learned quantiles, on the scale on which a normal distribution is a straight line."""
        table = self._rows(x, layout)
        learned = self._changes(self._of_quantiles, table.inputs, table.gauge)
        known, wanted = _normal_scores(self._true_levels), _normal_scores(levels)
        left = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
        share = np.clip((wanted - known[left]) / (known[left + 1] - known[left]), -3, 4)
        changes = learned[:, left] + share * (learned[:, left + 1] - learned[:, left])
        latest = table.latest[:, None]
        furthest = 2 * (self._largest_change + np.abs(latest))  # sinh would carry an input beyond train too far
        in_flow = np.clip(_usual_change(latest) * np.sinh(changes.clip(-20, 20)), -furthest, furthest)
        return self._inputs.flow.back(latest + in_flow)
