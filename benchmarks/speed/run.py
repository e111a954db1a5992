"""Run the speed benchmarks with one BLAS thread, and print the hardware and a Markdown table.

The exit status is 1 if some outputs disagree. A ratio that misses its target is told on standard error, as a hint of a
regression. It fails nothing, since ratios depend on the machine.
"""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[variable] = "1"  # read when numpy is first imported
os.environ["RAYON_NUM_THREADS"] = "1"  # the peers that are written in Rust

import argparse  # noqa: E402
import platform  # noqa: E402
import re  # noqa: E402
import sys  # noqa: E402
from importlib.metadata import version  # noqa: E402
from importlib.util import module_from_spec, spec_from_file_location  # noqa: E402
from pathlib import Path  # noqa: E402

from harness import Result  # noqa: E402

FOLDER = Path(__file__).resolve().parent
YES_NO = {True: "yes", False: "NO", None: ""}


def benchmarks() -> dict[str, Path]:
    """The sibling modules that define ``run``, found without importing them."""
    return {
        path.stem: path
        for path in sorted(FOLDER.glob("*.py"))
        if re.search(r"^def run\(", path.read_text(encoding="utf-8"), re.MULTILINE)
    }


def measure(path: Path, quick: bool) -> list[Result]:
    spec = spec_from_file_location(f"speed_{path.stem}", path)
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.run(quick)


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    cpuinfo = Path("/proc/cpuinfo")
    if cpuinfo.exists():
        text = cpuinfo.read_text(encoding="utf-8")
        if name := re.search(r"^model name\s*: (.*)", text, re.MULTILINE):
            processor = name[1] + "".join(f", {flag}" for flag in ("avx2", "avx512f") if f" {flag} " in text)
    software = ", ".join(f"{package} {version(package)}" for package in ("numpy", "scipy", "numba"))
    return f"{processor}; {os.cpu_count()} cores; {platform.system()}; Python {platform.python_version()}, {software}"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"


def comparison(result: Result) -> str:
    """The ratio in words that give its direction, so that slower cannot be read as faster."""
    for resource in ("memory", "disk space"):
        if result.work.endswith(resource):
            return f"needs {times(result.ratio)} the {resource}"
    if not result.at_most and result.ratio >= 1:
        return f"{times(result.ratio)} as fast"
    cost = result.ratio if result.at_most else 1 / result.ratio
    return f"takes {times(cost)} as long" if cost >= 1 else f"needs {100 * cost:.3g}% of its time"


def row(result: Result) -> str:
    cells = (result.work, result.against, comparison(result), YES_NO[result.agrees], result.note)
    return f"| {' | '.join(cells)} |"


def main() -> int:
    known = benchmarks()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(known)}; all by default")
    parser.add_argument("--quick", action="store_true", help="smaller samples, for a rough figure")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in known]:
        parser.error(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(known)}.")

    # Python puts a script's folder first on the path, where a benchmark would hide the package of the same name.
    sys.path[:] = [*(entry for entry in sys.path if Path(entry).resolve() != FOLDER), str(FOLDER)]
    sys.stdout.reconfigure(encoding="utf-8")
    print(hardware(), end="\n\n")
    print("| Work | Compared with | Result | Outputs agree | Details |")
    print("|---|---|--:|---|---|", flush=True)
    status = 0
    for name in arguments.names or known:
        for result in measure(known[name], arguments.quick):
            print(row(result), flush=True)
            if result.misses_target:
                print(f"{result.work}: the ratio is {result.ratio:.3g}, not {result.target:g}.", file=sys.stderr)
            if result.agrees is not None and not result.agrees:
                status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
