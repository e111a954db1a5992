"""Where hbench keeps what it can fetch or compute again."""

import os
from pathlib import Path

import platformdirs


def cache_dir() -> Path:
    """The cache's folder, which need not exist yet."""
    return Path(os.environ.get("HBENCH_CACHE_DIR") or platformdirs.user_cache_dir("hbench")).expanduser()
