"""A new plugin package, filled in from the files under templates/."""

import re
import shutil
from dataclasses import dataclass
from importlib import metadata, resources
from importlib.util import find_spec
from pathlib import Path
from string import Template

from hbench import _defaults
from hbench._data.options import GENERAL_READER
from hbench._errors import InputError
from hbench._plugins import registry
from hbench._plugins.hooks import PLUGIN_API_VERSION

# Each grid is quick, and one in which the new plugin has something to do.
_GRIDS = {
    "decomposer": "--decomposers {} --models ridge",
    "sampler": "--samplers {},fsdb --decomposers ssa --models ridge",
    "selector": "--selectors {},fixed --decomposers none --models ridge",
    "framework": "--frameworks {},sum --decomposers ssa --models ridge",
    "model": "--models {} --decomposers none",
    "tuner": "--tuners {} --decomposers none --models ridge",
    "metric": "--metrics {},nse --decomposers none --models ridge",
    "dataset": "--datasets {} --decomposers ssa --models ridge",
    "suite": "--datasets {} --decomposers ssa --models ridge",
}


@dataclass(frozen=True)
class Package:
    """The names within a new package."""

    name: str
    kind: str
    module: str
    folder: str

    @property
    def source(self) -> Path:
        return Path(self.folder, "src", self.module, "__init__.py")

    def commands(self, path: str) -> list[str]:
        """``path`` starts with a dot, so that pip cannot take it for the name of a package on an index."""
        kind = f" --kind {self.kind}" if any(not each.gives_way for each in registry.matching(self.name)) else ""
        if self.kind == "reader":  # it has nothing to read until its author has a file
            trial = f"hbench plugins show {self.name}{kind}"
        else:
            trial = f"hbench grid {_GRIDS[self.kind].format(self.name)}"
        return [
            f"python -m pip install -e {path} pytest",
            f"python -m pytest {path}",
            f"hbench plugins check {self.name}{kind}",
            trial,
        ]

    def _render(self, template: str) -> str:
        words = {
            "name": self.name,
            "kind": self.kind,
            "module": self.module,
            "distribution": self.module.replace("_", "-"),
            # With the kind at its end, a class's name is never a keyword.
            "factory": "".join(word.capitalize() for word in re.split("[-_]", f"{self.name}-{self.kind}")),
            "dependencies": '"numpy", "pandas"' if self.kind in ("dataset", "reader") else '"numpy"',
            "api_version": PLUGIN_API_VERSION,
            "commands": "\n".join(self.commands(".")),
        }
        file = resources.files(__package__) / "templates" / f"{template}.txt"
        return Template(file.read_text(encoding="utf-8")).substitute(words)

    def write(self) -> None:
        folder = Path(self.folder)
        files = {
            folder / "pyproject.toml": self._render("pyproject.toml"),
            folder / "README.md": self._render("README.md"),
            self.source: self._render(f"{self.kind}.py"),
            folder / "tests" / f"test_{self.module}.py": self._render(f"test_{self.kind}.py"),
        }
        _require_free(self.folder)
        folder.mkdir()
        try:
            for path, text in files.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(text, encoding="utf-8")
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)  # half a package would block the next try
            raise


def _require_free(folder: str) -> None:
    if Path(folder).exists() or Path(folder).is_symlink():
        raise InputError(f"{folder} already exists, and nothing is overwritten. Move it away, or choose another name.")


def _importable(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ValueError:  # imported already, by hand
        return True


def _require_usable(name: str, kind: str) -> None:
    from hbench._pipeline.scores.scoring import RESERVED

    if len(name) > 50 or not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(
            f'"{name}" cannot name a plugin. Start with a letter and use up to 50 ASCII letters, digits and single '
            "hyphens or underscores, as in my-filter."
        )
    _require_free(name)
    owners = [plugin.package for plugin in registry.matching(name, kind) if not plugin.gives_way]
    is_keyword = (kind, name) in (("tuner", _defaults.NO_TUNER), ("reader", GENERAL_READER))
    if is_keyword or (kind == "metric" and name in RESERVED):
        owners.append("hbench")
    if owners:
        raise InputError(f'{owners[0]} already has a {kind} "{name}". Choose another name, such as my-{name}.')


def plan_package(name: str, kind: str) -> Package:
    """Choose names that hide no module and replace no installed package."""
    _require_usable(name, kind)
    module = f"hbench_{name.lower().replace('-', '_')}"
    while _importable(module) or any(metadata.distributions(name=module)):
        module += f"_{kind}"
    # Python imports a folder of the working directory in preference to a module that is installed in editable mode.
    return Package(name, kind, module, folder=module.replace("_", "-") if _importable(name) else name)
