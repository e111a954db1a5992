"""Make the published results that `hbench leaderboard --reference` shows.

    python benchmarks/reference/make.py                    every set, by the command that it was made with
    python benchmarks/reference/make.py NAME               that set
    python benchmarks/reference/make.py NAME FLAG...       a new set, from these flags of hbench grid

The runs go to the experiment NAME in the store of the working directory, and finished ones are reused.
"""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

from hbench import _reference
from hbench._data.suites import members
from hbench._tracking.store import Store

SUITES = ("camels-us-108", "papers")
PROGRAM = ["hbench", "grid"]


def path_of(name: str) -> Path:
    return _reference.FOLDER / f"{name}{_reference.SUFFIX}"


def make(name: str, flags: list[str]) -> None:
    command = [sys.executable, "-m", *PROGRAM, *flags, "--experiment", name, "--format", "json"]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
    if done.returncode:
        sys.exit(f"The grid of {name} did not finish, so nothing was published. Mend the cause and run this again.")
    ids = {row["run_id"] for row in json.loads(done.stdout)}
    runs = [run for run in Store().runs(name) if run.run_id in ids]
    suites = {member.source: suite for suite in SUITES for member in members(suite)}
    if strangers := sorted({run.params["dataset"] for run in runs} - suites.keys()):
        sys.exit(f"{strangers[0]} is in no suite, so nothing was published. Use --datasets {' or '.join(SUITES)}.")
    _reference.write(path_of(name), runs, suites, shlex.join([*PROGRAM, *flags]))
    print(f"{path_of(name)} holds {len(runs):,} runs in {path_of(name).stat().st_size:,} bytes.")


def main(arguments: list[str]) -> None:
    known = sorted(path.name.removesuffix(_reference.SUFFIX) for path in _reference.FOLDER.glob(path_of("*").name))
    names, flags = arguments[:1] or known, arguments[1:]
    for name in names:
        if not re.fullmatch(r"[a-z0-9][a-z0-9-]*", name) or not (flags or name in known):
            sys.exit(f"{__doc__}\nA name has small letters, digits and hyphens. The sets are: {', '.join(known)}.")
        make(name, flags or shlex.split(_reference.ResultFile(path_of(name)).command)[len(PROGRAM) :])


if __name__ == "__main__":
    main(sys.argv[1:])
