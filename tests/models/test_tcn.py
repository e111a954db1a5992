import sys

import numpy as np
import pytest

from hbench import InputError
from hbench_plugins.models.tcn import TCN


@pytest.fixture
def tcn():
    pytest.importorskip("torch")
    return TCN


def weights(layer):
    return layer.weight.detach().numpy().astype(float), layer.bias.detach().numpy()


def convolve(layer, sequence, dilation):
    """The sum in the model's help, over a sequence of shape (rows, steps, channels)."""
    filters, bias = weights(layer)
    result = np.zeros((*sequence.shape[:2], len(bias))) + bias
    for step in range(sequence.shape[1]):
        for back in range(min(filters.shape[2], step // dilation + 1)):
            result[:, step] += sequence[:, step - dilation * back] @ filters[:, :, -1 - back].T
    return result


def test_the_forecast_is_that_of_the_formulas_without_dropout(tcn, layout_of):
    random = np.random.default_rng(0)
    x, y = random.normal(size=(50, 20)), random.normal(size=50)
    layout = layout_of(50, channel=[0] * 10 + [1] * 10, lag=[*range(1, 11)] * 2)
    model = tcn(units=5, kernel_size=2, dropout=0.3, epochs=2).fit(x, y, layout)
    (branch,), (output,) = model.network_.branches, model.network_.head
    sequence = ((x - x.mean(axis=0)) / x.std(axis=0)).reshape(50, 2, 10).transpose(0, 2, 1)[:, ::-1]
    for block, dilation in zip(branch.blocks, [1, 2, 4], strict=True):
        inner = np.maximum(convolve(block.first[1], sequence, dilation), 0)
        inner = np.maximum(convolve(block.second[1], inner, dilation), 0)
        sequence = np.maximum(inner + (convolve(block.shortcut, sequence, 1) if dilation == 1 else sequence), 0)
    slopes, bias = weights(output)
    expected = (sequence[:, -1] @ slopes[0] + bias) * y.std() + y.mean()
    np.testing.assert_allclose(model.predict(x), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("lags", "sizes", "reached", "blocks"),
    [(1, {}, 1, 1), (5, {}, 5, 1), (6, {}, 6, 2), (16, {"kernel_size": 2}, 16, 4), (20, {"blocks": 2}, 13, 2)],
)
def test_the_blocks_reach_every_lag_unless_fewer_are_asked_for(tcn, lags, sizes, reached, blocks):
    random = np.random.default_rng(0)
    x = random.normal(size=(30, lags))
    model = tcn(epochs=1, **sizes).fit(x, random.normal(size=30))
    matters = [np.abs(model.predict(x + shift) - model.predict(x)).max() > 1e-12 for shift in np.eye(lags)]
    assert matters == [True] * reached + [False] * (lags - reached)
    assert len(model.network_.branches[0].blocks) == blocks


def test_dropout_acts_in_every_epoch_but_not_on_dev_so_the_refit_repeats_the_best_epoch(tcn, curved):
    x, y = curved
    stopped = tcn(dropout=0.2, epochs=6).fit(x[:200], y[:200], validation=(x[200:], y[200:]))
    assert stopped.learned_["epochs"] > 1
    again, undropped = (tcn(dropout=share, **stopped.learned_).fit(x[:200], y[:200]) for share in (0.2, 0))
    np.testing.assert_array_equal(again.predict(x), stopped.predict(x))
    assert np.abs(undropped.predict(x) - stopped.predict(x)).max() > 1e-3


@pytest.mark.parametrize("columns", [{"channel": [0, -1, 0], "lag": [1, 0, 2]}, {"channel": [-1] * 3, "lag": [0] * 3}])
def test_columns_that_are_no_lags_reach_the_forecast(tcn, curved, layout_of, columns):
    x = curved[0]
    y = x[:, 0] ** 2 + x[:, 1] - x[:, 2]
    model = tcn(epochs=30).fit(x, y, layout_of(len(x), **columns))
    assert np.mean((model.predict(x) - y) ** 2) < 0.03  # without its weakest column it would be 0.09


def test_without_torch_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r'PyTorch is not installed.*pip install "\.\[deep\]"'):
        TCN()
