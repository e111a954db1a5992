"""The time and memory of the fsdb paper's whole sweep on one lake. It takes minutes, so run.py leaves it out.

It uses the usual store and cache; start with both empty for a cold figure.
"""

import json
import sys
from pathlib import Path

from processes import HBENCH, watch

RECIPE = Path(__file__).resolve().parents[1] / "papers" / "fsdb.toml"

if __name__ == "__main__":
    flags = ["--config", str(RECIPE), "--only", "vmd", "--datasets", "lake-constance", "--format", "json"]
    usage = watch([*HBENCH, "grid", *flags], Path.cwd())
    fresh = sum(not row["reused"] for row in json.loads(usage.output))
    sys.stdout.write(f"{fresh} runs in {usage.seconds / 60:.1f} min; at most {usage.megabytes:.0f} MB in a process\n")
