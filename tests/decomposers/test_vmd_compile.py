"""The kernel's cache on disk, and processors other than this one. Each case needs a process of its own."""

import json
import os
import subprocess
import sys

import numpy as np
from numpy.testing import assert_allclose

from hbench_plugins.decomposers.vmd import VMD

SCRIPT = """
import json
import numpy as np
from numba.core.caching import CacheImpl
del CacheImpl._locator_classes[1:]  # leaves NUMBA_CACHE_DIR as the only place; Numba 0.60 has no setting for that
from hbench_plugins.decomposers import _vmd_kernel
from hbench_plugins.decomposers.vmd import VMD
modes = np.hstack([VMD(k=7, max_iter=40).decompose(np.arange(n) ** 2 % 11) for n in (50, 700)])
print(json.dumps({"modes": modes.tolist(), "loaded": bool(_vmd_kernel.iterate.stats.cache_hits)}))
"""


def loads_from_cache(**environment):
    """Decompose in a new process, which must agree with this one and warn of nothing."""
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, env={**os.environ, **environment}, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    result = json.loads(done.stdout)
    on_bins_and_panels = np.hstack([VMD(k=7, max_iter=40).decompose(np.arange(n) ** 2 % 11) for n in (50, 700)])
    assert_allclose(result["modes"], on_bins_and_panels, rtol=0, atol=1e-7)
    return result["loaded"]


def test_the_kernel_is_cached_and_survives_damage_to_its_cache(tmp_path):
    folder = str(tmp_path / "numba")
    assert not loads_from_cache(NUMBA_CACHE_DIR=folder)
    assert loads_from_cache(NUMBA_CACHE_DIR=folder)
    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(b"damaged")
    assert not loads_from_cache(NUMBA_CACHE_DIR=folder)


def test_the_kernel_runs_on_a_plain_processor_with_nowhere_to_cache(tmp_path):
    (tmp_path / "file").touch()
    assert not loads_from_cache(
        NUMBA_CPU_NAME="generic",
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "numba"),
    )
