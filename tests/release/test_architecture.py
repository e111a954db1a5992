"""docs/architecture.md against the folders that there are."""

import re

from support import ROOT


def test_the_page_names_every_folder_of_the_source():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    packages = [*(ROOT / "core" / "hbench").rglob("__init__.py"), *ROOT.glob("plugins/hbench_plugins/*/__init__.py")]
    assert len(packages) > 30
    assert [each.parent.name for each in packages if not re.search(rf"[`/]{each.parent.name}[`/]", page)] == []
