"""The page docs/catalogue.md, made from the docstrings and signatures of the built-in plugins."""

import re
import sys
from itertools import groupby
from pathlib import Path

from hbench._authoring.describe import details, parameter_rows
from hbench._plugins import registry
from hbench._plugins.registry import Plugin

COMMAND = "python -m hbench._authoring.catalogue docs/catalogue.md"

_HEAD = f"""# The plugin catalogue

These plugins come with hbench. `hbench plugins list` also shows those that you installed, and
`hbench plugins show NAME` prints one entry. Set parameters as in `vmd:k=6:alpha=500`. To add your own, see
[Writing a plugin](plugins.md).

This page is generated from the plugins' docstrings and signatures. To update it, run
`{COMMAND}`."""


def _table(rows: list[dict[str, str]]) -> str:
    lines = [[key.capitalize() for key in rows[0]], ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def _heading(plugin: Plugin) -> str:
    return f"{plugin.name} ({plugin.kind})"


def _link(plugin: Plugin) -> str:
    anchor = re.sub(r"[^\w -]", "", _heading(plugin).lower()).replace(" ", "-")
    return f"[`{plugin.name}`](#{anchor})"


def _entry(plugin: Plugin) -> list[str]:
    described = details(plugin)
    blocks = [f"### {_heading(plugin)}", plugin.doc]
    if rows := parameter_rows(described):
        blocks.append(_table([row | {key: f"`{row[key]}`" for key in ("parameter", "default")} for row in rows]))
    if space := described["search_space"]:
        blocks.append(_table([{"tuned": f"`{name}`", "over": values} for name, values in space.items()]))
    return blocks


def catalogue() -> str:
    built_in = [plugin for plugin in registry.plugins() if plugin.package == registry.BUILT_IN]
    kinds = {kind: list(group) for kind, group in groupby(built_in, lambda plugin: plugin.kind)}
    blocks = [_HEAD, _table([{"kind": kind, "plugins": ", ".join(map(_link, each))} for kind, each in kinds.items()])]
    for kind, plugins in kinds.items():
        blocks += [f"## {kind.capitalize()}s", *(block for plugin in plugins for block in _entry(plugin))]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(f"Name the page to write: {COMMAND}")
    Path(sys.argv[1]).write_text(catalogue(), encoding="utf-8", newline="\n")
