"""From ``module:function`` or ``file.py:function`` to the function."""

import importlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from hbench._errors import InputError, suggest

_ADDRESS = re.compile(r"(.+\.py|\w[\w.\-/\\]*):([^\W\d][\w.]*)")
_FORMS = "Write module:function or path/to/file.py:function, such as pipeline.py:predict."
_MOST_FRAMES = 25


def author_traceback(error: BaseException) -> str:
    """The traceback as the author would see it, without the frames of hbench and of Python's import."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__", "").startswith(("hbench.", "importlib", "_frozen")):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames, limit=_MOST_FRAMES)).rstrip()


def names_function(value: Any) -> bool:
    """Whether an argument is meant as the pipeline rather than the dataset."""
    return callable(value) or (isinstance(value, str) and (bool(_ADDRESS.fullmatch(value)) or value.endswith(".py")))


@contextmanager
def loaded(function: Any) -> Iterator[Callable[..., Any]]:
    """The function. Its folder and the working directory can be imported from for as long as it is in use."""
    if callable(function):
        yield function
        return
    match = _ADDRESS.fullmatch(function) if isinstance(function, str) else None
    if not match:
        shown = f'"{function}"' if isinstance(function, str) else f"A {type(function).__name__}"
        raise InputError(f"{shown} does not name a function. {_FORMS}")
    with ExitStack() as cleanup:
        yield _attribute(_import(match[1], cleanup), match[1], match[2])


def _import(name: str, cleanup: ExitStack) -> ModuleType:
    # A file in the working directory goes before an installed module of the same name, as it does for `python -m`.
    file = Path(name if name.endswith(".py") else f"{name}.py").expanduser().absolute()
    if name.endswith(".py") and not file.is_file():
        raise InputError(f"There is no file {name}. {_FORMS}")
    cleanup.callback(setattr, sys, "path", sys.path)
    sys.path = [str(file.parent), str(Path.cwd()), *sys.path]
    importlib.invalidate_caches()
    try:
        return _run_file(file, cleanup) if file.is_file() else importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{name}.".startswith(f"{error.name}."):
            raise InputError(f'There is no module "{name}", installed or in the working directory. {_FORMS}') from None
        raise InputError(
            f"Importing {name} raised {type(error).__name__}. It must import in hbench's environment, with whatever it "
            'does as a script under `if __name__ == "__main__":`. To audit it as a script, in its own environment, use '
            f"--run.\n{author_traceback(error)}"
        ) from error


def _run_file(file: Path, cleanup: ExitStack) -> ModuleType:
    # Under its own name where that is free, so that the pipeline's worker processes can import it too.
    name = f"_audited_{file.stem}" if file.stem in sys.modules else file.stem
    spec = importlib.util.spec_from_file_location(name, file)
    if spec is None or spec.loader is None:
        raise ImportError(f"{file} is not Python source")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    cleanup.callback(sys.modules.pop, name, None)
    spec.loader.exec_module(module)
    return module


def _attribute(module: ModuleType, module_name: str, name: str) -> Callable[..., Any]:
    found: Any = module
    for piece in name.split("."):
        found = getattr(found, piece, None)
    if not callable(found):
        own = [key for key, value in inspect.getmembers(module, inspect.isfunction) if not key.startswith("_")]
        raise InputError(f'{module_name} has no function "{name}". {suggest(name, own)}')
    return found
