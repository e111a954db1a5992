"""Finds a dataset's file on this machine, or downloads it."""

import hashlib
import logging
import os
from pathlib import Path

from hbench._errors import InputError
from hbench._paths import cache_dir

log = logging.getLogger("hbench")

TIMEOUT_SECONDS = 30


def fetch(filename: str, url: str, sha256: str) -> Path:
    """Return the path of a data file whose SHA-256 has been checked.

    The file is looked for in ``HBENCH_DATA_DIR`` and its subfolders, then in hbench's cache. Failing that, it is
    downloaded from ``url`` into the cache.

    Raises:
        InputError: If no intact copy can be had. The message gives the address and where to put the file.
    """
    if filename in ("", ".", "..") or set(filename) & set("/\\"):
        raise InputError(f'fetch takes a file\'s name without a folder, not "{filename}".')
    sha256 = sha256.lower().removeprefix("sha256:")
    cached = cache_dir() / "data" / filename
    for path in [*_in_data_dir(filename), cached]:
        if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises in a folder that may not be read)
            if _intact(path, sha256):
                return path
            log.warning("%s is unreadable or differs from the published file (SHA-256), so it is not used.", path)
    _download(url, sha256, cached)
    return cached


def _in_data_dir(filename: str) -> list[Path]:
    setting = os.environ.get("HBENCH_DATA_DIR")
    if not setting:
        return []
    root = Path(setting).expanduser()
    if not root.is_dir():
        log.warning("HBENCH_DATA_DIR is %s, which is not a folder.", root)
    return sorted(Path(folder) / filename for folder, _, names in os.walk(root) if filename in names)


def _intact(path: Path, sha256: str) -> bool:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == sha256
    except OSError:
        return False


def _download(url: str, sha256: str, path: Path) -> None:
    import pooch
    import requests

    way_out = f"Get it from {url} and save it as {path}, or anywhere under the folder that HBENCH_DATA_DIR names."
    log.info("Downloading %s", url)
    chatter = pooch.get_logger()
    level = chatter.level
    chatter.setLevel(logging.ERROR)
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        pooch.retrieve(url, f"sha256:{sha256}", fname=path.name, path=path.parent, downloader=downloader)
    except requests.RequestException as error:
        reply = error.response
        cause = "the connection failed" if reply is None else f"the server answered {reply.status_code}"
        raise InputError(f"{path.name} could not be downloaded: {cause}. {way_out}") from error
    except OSError as error:
        raise InputError(
            f"{path.name} could not be saved in {path.parent} ({error.strerror or error}). "
            "Set HBENCH_CACHE_DIR to a folder that you can write to."
        ) from error
    except ValueError as error:
        raise InputError(
            f"The download of {path.name} is corrupt (its SHA-256 is not {sha256}) and was discarded. {way_out}"
        ) from error
    finally:
        chatter.setLevel(level)
