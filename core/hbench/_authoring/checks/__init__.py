"""Named checks of a plugin against its contract, in a module per kind.

A check is a function of a spec. It raises ``ContractError`` with what it saw, and its docstring says what to change.
"""

import inspect
import traceback
import warnings
from dataclasses import dataclass
from importlib import import_module
from typing import Literal

from hbench._authoring.checks import general
from hbench._authoring.checks.tools import Check, ContractError, NotApplicable
from hbench._plugins import registry
from hbench._plugins.specs import Spec, parse_one


@dataclass(frozen=True)
class CheckResult:
    check: str
    status: Literal["passed", "failed", "skipped"]
    message: str = ""


def _name(check: Check) -> str:
    return check.__name__.replace("_", "-")


def _crash(error: BaseException, spec: Spec) -> str:
    """The error, and the innermost line of the plugin's own package that led to it."""
    home = (getattr(spec.plugin.factory, "__module__", None) or "").partition(".")[0]
    places = [
        f" at {frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").partition(".")[0] == home
    ]
    return f"It raised {type(error).__name__} ({' '.join(str(error).split())}){places[-1] if places else ''}."


def _run(check: Check, spec: Spec) -> CheckResult:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they fail no run either
            check(spec)
    except NotApplicable as reason:
        return CheckResult(_name(check), "skipped", str(reason))
    except (Exception, SystemExit) as error:
        seen = str(error) if isinstance(error, ContractError) else _crash(error, spec)
        return CheckResult(_name(check), "failed", " ".join([seen, *(inspect.getdoc(check) or "").split()]))
    return CheckResult(_name(check), "passed")


def find_spec(text: str, kind: str | None) -> Spec:
    """The installed or registered plugin that ``name[:key=value]...`` stands for."""
    return parse_one(kind or registry.find(None, text.partition(":")[0].strip()).kind, text)


def run_checks(spec: Spec) -> list[CheckResult]:
    """Every check of the plugin's kind. Once a basic one fails the rest are skipped, as they would only echo it."""
    seeded, obstacle, results = spec.seeded(0), "", []
    kind = "series_model" if general.simulates(seeded) else spec.plugin.kind
    module = import_module(f"{__name__}.{kind}s")
    basic = [general.builds, general.members, *module.BASIC]
    for check in [*basic, *module.FURTHER]:
        result = CheckResult(_name(check), "skipped", f"Mend {obstacle} first.") if obstacle else _run(check, seeded)
        if result.status == "failed" and check in basic:
            obstacle = result.check
        results.append(result)
    return results
