"""Made-up rivers, and ways to run hbench on them."""

import json
import os
import site
import socket
import subprocess
import sys
import sysconfig
import time
import venv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from click.testing import CliRunner

from hbench._cli.main import cli
from hbench._engine.planning.expand import plan_grids
from hbench._engine.planning.settings import make_grids
from hbench._pipeline.execute import execute
from hbench._pipeline.inputs.learning import learn_decomposer

ROOT = Path(__file__).parents[1]
HBENCH = [sys.executable, "-m", "hbench"]


def river(steps=200, seed=0, freq="D"):
    """Rain, and the flow of a linear reservoir that it fills a step later."""
    rng = np.random.default_rng(seed)
    rain = rng.exponential(1.0, steps) * (1.2 + np.sin(np.arange(steps) / 5))
    flow = np.full(steps, 5.0)
    for step in range(1, steps):
        flow[step] = 0.7 * flow[step - 1] + rain[step - 1] + 0.1 * rng.random()
    times = pd.date_range("2001-01-01", periods=steps, freq=freq, name="date")
    return pd.DataFrame({"flow": flow, "rain": rain}, times)


def flow(steps=200, seed=0, freq="D"):
    return river(steps, seed, freq)["flow"]


def plan(data=None, config=None, **settings):
    """The planned runs of a grid, by default of ridge on a small VMD."""
    if config is None:
        settings = {
            "datasets": flow() if data is None else data,
            "decomposers": "vmd:k=3",
            "models": "ridge",
        } | settings
    return list(plan_grids(make_grids(config, settings)[0]).runs.values())


def run_of(data=None, **settings):
    """The last run of a grid, ready for the pipeline."""
    run = plan(data, **settings)[-1].run
    return replace(run, decomposer=run.decomposer.fill(learn_decomposer(run)))


def outcome(data=None, **settings):
    """One run through the pipeline alone, with no workers and no store."""
    return execute(run_of(data, **settings))


def invoke(*arguments, status=0):
    """A command, in this process."""
    result = CliRunner().invoke(cli, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rows(*arguments, status=0):
    return json.loads(invoke(*arguments, "--format", "json", status=status).stdout)


def start(*arguments, **environment):
    """A command, in a process of its own."""
    return subprocess.Popen(
        [*HBENCH, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=os.environ | environment,
    )


def finish(process, status=0):
    """The JSON rows and the messages of a started command."""
    out, messages = process.communicate(timeout=300)
    assert process.returncode == status, messages
    assert "Traceback" not in messages
    return json.loads(out) if out else None, messages


def scores(found):
    return {(row["label"], row["lead"], row["seed"]): row["metrics"] for row in found}


def install(folder, source, name="testplugins"):
    """Lay out a module as an installed plugin package, and return the environment in which it is one."""
    info = folder / f"{name}-1.0.dist-info"
    info.mkdir(parents=True, exist_ok=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n", encoding="utf-8")
    (info / "entry_points.txt").write_text(f"[hbench]\n{name} = {name}\n", encoding="utf-8")
    (folder / f"{name}.py").write_text(source, encoding="utf-8")
    return {"PYTHONPATH": str(folder)}


def new_environment(folder):
    """The Python of a new environment that sees this one's packages."""
    venv.create(folder, symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", vars={"base": folder, "platbase": folder})
    lines = [f"import site; site.addsitedir({parent!a})\n" for parent in site.getsitepackages()]
    Path(paths["purelib"], "parent.pth").write_text("".join(lines), encoding="ascii")
    return Path(paths["scripts"], "python")


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
