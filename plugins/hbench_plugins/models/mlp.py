"""The multilayer perceptron."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from annotated_types import Ge, Gt, Le, Lt

from hbench.contracts import Floats, Integer, Real, tunable
from hbench_plugins.models._numerics import Standard


@tunable(units=Integer(2, 40, log=True), alpha=Real(1e-4, 30, log=True))
@dataclass
class MLP:
    """A feed-forward network trained by backpropagation (scikit-learn): the papers' BPNN and ANN.

    With one hidden layer the forecast is `c + sum of v_j f(w_j x + b_j)`. The vmd-ensemble paper uses one layer of 4
    to 13 neurons, and the rainfall-runoff paper logistic ones. They train by gradient descent, which is `solver=sgd`;
    the default, L-BFGS, minimises the same squared error in far fewer passes. Predictors and target are standardised
    on the fitted rows.

    - `units`: neurons in each hidden layer.
    - `layers`: hidden layers.
    - `activation`: the function f.
    - `alpha`: the penalty on the squared weights.
    - `solver`: the optimiser; `sgd` has a momentum of 0.9.
    - `learning_rate`: the step of `sgd` and `adam`.
    - `max_iter`: the most iterations of `lbfgs`, or epochs of the others.
    - `seed`: draws the first weights and the batches.
    """

    units: Annotated[int, Ge(1), Le(5000)] = 8
    layers: Annotated[int, Ge(1), Le(10)] = 1
    activation: Literal["logistic", "tanh", "relu"] = "logistic"
    alpha: Annotated[float, Ge(0)] = 1.0
    solver: Literal["lbfgs", "adam", "sgd"] = "lbfgs"
    learning_rate: Annotated[float, Gt(0)] = 0.01
    max_iter: Annotated[int, Ge(1)] = 300
    seed: Annotated[int, Ge(0), Lt(2**32)] = 0

    def fit(self, x: Floats, y: Floats) -> Self:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        self._inputs, self._target = Standard.of(x), Standard.of(y)
        self._network = MLPRegressor(
            hidden_layer_sizes=(self.units,) * self.layers,
            activation=self.activation,
            alpha=self.alpha,
            solver=self.solver,
            learning_rate_init=self.learning_rate,
            max_iter=self.max_iter,
            tol=1e-6,
            random_state=self.seed,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # max_iter is a budget, and spending it is no fault
            # scikit-learn swallows Ctrl-C and warns instead, which would pass a half-trained network off as fitted.
            warnings.filterwarnings("error", "Training interrupted by user")
            try:
                self._network.fit(self._inputs.apply(x), self._target.apply(y))
            except UserWarning as warning:
                if isinstance(warning.__context__, KeyboardInterrupt):
                    raise KeyboardInterrupt from None
                raise
        return self

    def predict(self, x: Floats) -> Floats:
        return self._target.undo(self._network.predict(self._inputs.apply(x)))
