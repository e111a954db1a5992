import sys

import numpy as np
import pytest
from scipy.special import expit

from hbench import InputError
from hbench_plugins.models import hbench_models
from hbench_plugins.models._sequence import arrange
from support import outcome, plan

WEIGHTS = ("weight_ih", "weight_hh", "bias_ih", "bias_hh")


@pytest.fixture(params=["lstm", "gru"])
def factory(request):
    pytest.importorskip("torch")
    return hbench_models()[request.param]


@pytest.mark.parametrize("name", ["lstm", "gru"])
def test_without_torch_the_model_is_listed_and_says_what_to_install(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r'pip install "\.\[deep\]"'):
        hbench_models()[name]()


def test_sparse_lags_are_aligned_oldest_first_in_one_grid_per_branch():
    grids = arrange(
        channel=np.array([0, 0, 2, 2, 1, -1]), lag=np.array([1, 12, 1, 2, 3, 0]), branch=np.array([0, 0, 0, 0, 1, -1])
    )
    assert [grid.tolist() for grid in grids] == [[[1, -1], [-1, 3], [0, 2]], [[4]]]


def test_training_stops_at_the_best_dev_epoch_and_the_refit_repeats_it(factory):
    random = np.random.default_rng(0)
    x, y = random.normal(size=(120, 3)), random.normal(size=120)  # nothing to learn, so it soon overfits
    stopped = factory(epochs=10**6, patience=4).fit(x[:60], y[:60], validation=(x[60:], y[60:]))
    best = stopped.learned_["epochs"]
    by_epochs = [factory(epochs=count).fit(x[:60], y[:60]).predict(x[60:]) for count in range(1, best + 5)]
    assert np.argmin([np.mean((each - y[60:]) ** 2) for each in by_epochs]) + 1 == best
    np.testing.assert_array_equal(stopped.predict(x[60:]), by_epochs[best - 1])


@pytest.mark.parametrize(
    ("columns", "branches"),
    [
        ({"channel": [0, 1, 1], "lag": [1, 1, 5], "branch": [0, 1, 1]}, 2),
        ({"channel": [0, -1, 0], "lag": [1, 0, 2], "branch": [0, -1, 0]}, 1),
        ({"channel": [-1] * 3, "lag": [0] * 3, "branch": [-1] * 3}, 0),
    ],
)
def test_every_column_reaches_the_forecast(factory, curved, layout_of, columns, branches):
    x = curved[0]
    y = x[:, 0] ** 2 + x[:, 1] - x[:, 2]
    model = factory(epochs=30).fit(x, y, layout_of(len(x), **columns))
    assert len(model.network_.branches) == branches
    assert np.mean((model.predict(x) - y) ** 2) < 0.03  # without its weakest column it would be 0.09


def test_the_size_of_a_parallel_network_follows_its_parameters(factory, curved, layout_of):
    layout = layout_of(301, channel=[0, 1, 2], lag=[1, 1, 1], branch=[0, 1, 2])
    network = factory(layers=2, units=6, dense_layers=3, dense_units=7, epochs=1).fit(*curved, layout).network_
    assert [(type(each).__name__, each.num_layers) for each in network.branches] == [(factory.__name__, 2)] * 3
    assert [tuple(layer.weight.shape) for layer in network.head[::2]] == [(7, 18), (7, 7), (7, 7), (1, 7)]


def test_each_layer_can_have_its_own_width(factory, curved, layout_of):
    x = curved[0]
    y = x[:, 0] ** 2 + x[:, 1] - x[:, 2]
    widths = {"units": 22, "units_2": 29, "dense_units": 37, "dense_units_2": 12}  # the dip paper's, at Pingshan
    layout = layout_of(len(x), channel=[0, 1, 2], lag=[1, 1, 1], branch=[0, 1, 2])
    model = factory(layers=2, dense_layers=2, epochs=20, **widths).fit(x, y, layout)
    sizes = [[(layer.input_size, layer.hidden_size) for layer in each.layers] for each in model.network_.branches]
    assert sizes == [[(1, 22), (22, 29)]] * 3
    assert [tuple(layer.weight.shape) for layer in model.network_.head[::2]] == [(37, 3 * 29), (12, 37), (1, 12)]
    assert np.mean((model.predict(x) - y) ** 2) < 0.1 * y.var()


def test_dip_searches_a_width_per_layer_if_asked_and_else_what_it_always_did():
    pytest.importorskip("torch")
    planned = plan(frameworks="dip,dip:per_layer=true", models="gru", tuners="random")
    same, per_layer = (set(each.run.space) for each in planned if each.role == "decomposed")
    assert same == {"layers", "units", "learning_rate", "dense_layers", "dense_units"}
    assert per_layer - same == {"units_2", "units_3", "dense_units_2", "dense_units_3"}


def test_fitting_leaves_the_random_state_of_torch_alone(factory, curved):
    import torch

    before = torch.get_rng_state()
    factory(epochs=1).fit(*curved)
    assert torch.equal(torch.get_rng_state(), before)


def test_without_the_option_a_seed_still_draws_one_way_layers_and_then_the_output(factory, curved):
    """Stored runs are replayed from their seed, so the order of the draws must not change."""
    import torch

    network = factory(layers=2, units=6, seed=3, epochs=1, learning_rate=1e-30).fit(*curved).network_
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(3)
        expected = [*getattr(torch.nn, factory.cell)(1, 6, 2).parameters(), *torch.nn.Linear(6, 1).parameters()]
    torch.testing.assert_close(list(network.parameters()), expected)


def states_by_hand(cell, layer, suffix, sequence):
    """The state after each step of one direction of one layer, by the formulas in the help."""
    w, u, b, d = (getattr(layer, f"{name}_l0{suffix}").detach().numpy() for name in WEIGHTS)
    state = memory = np.zeros((len(sequence[0]), layer.hidden_size))
    states = []
    for step in sequence:
        from_input, from_state = step @ w.T + b, state @ u.T + d
        if cell == "LSTM":
            i, f, candidate, o = np.split(from_input + from_state, 4, axis=1)
            memory = expit(f) * memory + expit(i) * np.tanh(candidate)
            state = expit(o) * np.tanh(memory)
        else:
            r, z, _ = np.split(expit(from_input + from_state), 3, axis=1)
            candidate = np.tanh(np.split(from_input, 3, axis=1)[2] + r * np.split(from_state, 3, axis=1)[2])
            state = z * state + (1 - z) * candidate
        states.append(state)
    return np.array(states)


@pytest.mark.parametrize("sizes", [{}, {"layers": 2, "units": 7, "units_2": 5}])
def test_a_bidirectional_forecast_comes_from_the_ends_of_both_readings(factory, curved, sizes):
    x, y = curved
    model = factory(bidirectional=True, epochs=2, **sizes).fit(x, y)
    (branch,), (output,) = model.network_.branches, model.network_.head
    sequence = ((x - x.mean(axis=0)) / x.std(axis=0)).T[::-1, :, None]  # (steps, rows, 1), the oldest lag first
    for layer in branch.layers:
        forwards = states_by_hand(factory.cell, layer, "", sequence)
        backwards = states_by_hand(factory.cell, layer, "_reverse", sequence[::-1])
        sequence = np.concatenate([forwards, backwards[::-1]], axis=2)
    assert [layer.hidden_size for layer in branch.layers] == ([7, 5] if sizes else [24])
    expected = np.hstack([forwards[-1], backwards[-1]]) @ output.weight.detach().numpy()[0] + output.bias.item()
    np.testing.assert_allclose(model.predict(x), expected * y.std() + y.mean(), atol=1e-10)


@pytest.mark.parametrize("framework", ["direct", "dip"])
def test_reading_the_lags_both_ways_is_causal(factory, framework):
    spec = f"{factory.cell.lower()}:bidirectional=true:epochs=2"
    assert outcome(decomposers="ssa:window=2", frameworks=framework, models=spec).verdict.audit == "causal"
