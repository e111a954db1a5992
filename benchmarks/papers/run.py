"""Run the recipes at the budget that docs/papers.md states: all of them, or those named.

The runs go to the store of the working directory, and finished ones are reused. tables.py then writes the docs' tables.
"""

import shlex
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent

# Per recipe, the flags of each call. They scale it down to under two hours on two cores in all.
BUDGETS = {
    "tsdp": [
        "--only main,unmixed --repeats 1",
        "--only sum,leads --repeats 1 --trials 40",
        "--only pca --repeats 1 --trials 40 --pca 0,5,10,15,mle",
    ],
    "vmd-ensemble": [
        "--only arma",
        "--only tuned --trials 4 --validation dev",
        "--only bpnn,eemd --trials 2",
    ],
    "fsdb": [
        "--only vmd --datasets lake-constance",
        "--only vmd --datasets lake-maggiore --decomposers vmd:k=3..11/2:alpha=100..2900/700",
        "--only samplers,ssa",
    ],
    "dip": [
        "--only single,untuned --repeats 2",
        "--only sfs --repeats 1 --trials 3 --frameworks sum,dip --leads 1",
        "--only sfs --repeats 1 --trials 3 --frameworks sum,dip --leads 2,3 --datasets wei-huaxian",
    ],
    "rainfall-runoff": ["--trials 6"],
    "causal-study": ["--datasets papers"],  # benchmarks/reference/make.py runs all of it
    "ceemdan-vmd": ["--trials 15"],
    "best-forecaster": ["--datasets papers --leads 1,7"],
}


def main() -> int:
    names = sys.argv[1:] or list(BUDGETS)
    if unknown := [name for name in names if name not in BUDGETS]:
        sys.exit(f"There is no recipe {', '.join(unknown)}. Choose from {', '.join(BUDGETS)}.")
    status = 0
    for name in names:
        for flags in BUDGETS[name]:
            print(f"hbench grid --config {name}.toml {flags}", flush=True)
            command = ["hbench", "grid", "--config", str(FOLDER / f"{name}.toml"), *shlex.split(flags)]
            status = max(status, subprocess.run([sys.executable, "-m", *command], check=False).returncode)
    return status


if __name__ == "__main__":
    sys.exit(main())
