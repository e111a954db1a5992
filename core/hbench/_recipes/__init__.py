"""The recipes: configs that ship with hbench. Each begins with a comment whose first sentence says what it is."""

import re
from pathlib import Path

from hbench._errors import InputError, suggest

_FOLDER = Path(__file__).parent


def names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def path_of(name: str) -> Path:
    if name not in names():
        raise InputError(f'There is no recipe "{name}". {suggest(name, names())}')
    return _FOLDER / f"{name}.toml"


def summary(name: str) -> str:
    lines = path_of(name).read_text(encoding="utf-8").splitlines()
    comment = " ".join(line.removeprefix("# ") for line in lines if line.startswith("#"))
    return re.split(r"(?<=[.?]) ", comment)[0]
