import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")  # the tests already run on every core
# A shell starts background jobs with Ctrl-C ignored, which the commands under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
if os.environ.get("HBENCH_DATA_DIR"):
    os.environ["HBENCH_DATA_DIR"] = str(Path(os.environ["HBENCH_DATA_DIR"]).resolve())


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Every test starts in an empty folder, with an empty cache and no store."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HBENCH_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)


@pytest.fixture
def shared_cache(own_folder, tmp_path_factory, monkeypatch):
    """A cache that outlasts the test. It holds an empty store, which takes MLflow some seconds to make."""
    monkeypatch.setenv("HBENCH_CACHE_DIR", str(tmp_path_factory.getbasetemp() / "shared-cache"))


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real gauge records, which are not part of the repository."""
    folder = os.environ.get("HBENCH_DATA_DIR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HBENCH_DATA_DIR does not name a folder of gauge records")
    return Path(folder)


@pytest.fixture
def register(monkeypatch):
    """Registers plugins for one test: ``register(model={"name": factory})``."""
    from hbench._plugins import registry

    monkeypatch.setattr(registry, "_registered", {})

    def add(**by_kind):
        for kind, factories in by_kind.items():
            for name, factory in factories.items():
                registry._registered[kind, name] = registry.Plugin(kind, name, factory, module=factory.__module__)

    return add
