import numpy as np
import pytest

from hbench.contracts import Layout


@pytest.fixture(scope="session")
def layout_of():
    """Builds the layout of some rows. By default they are consecutive days, and hold lag 1 of the target alone."""

    def build(rows, channel=(0,), lag=(1,), branch=None, own=0, lead=1, times=None):
        origins = np.arange(rows) if np.isscalar(rows) else np.asarray(rows)
        if times is None:
            times = np.datetime64("2001-01-01") + origins + lead
        if branch is None:
            branch = np.minimum(channel, 0)
        arrays = (np.array(each) for each in (channel, lag, branch))
        return Layout(*arrays, own, lead, origins, np.asarray(times, dtype="datetime64[us]"))

    return build


@pytest.fixture
def curved():
    """Rows in [-1, 1], and a smooth target that no line explains."""
    x = np.random.default_rng(0).uniform(-1, 1, (301, 3))
    return x, x[:, 0] ** 2 - 0.5 * x[:, 1] ** 2
