"""Finds a dataset's file on this machine, or downloads it."""

import hashlib
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from urllib.parse import urlsplit

from hbench._errors import InputError
from hbench._paths import cache_dir

log = logging.getLogger("hbench")

TIMEOUT_SECONDS = 30
DOWNLOADING = "Downloading %s"

_unreachable_hosts: ContextVar[set[str]] = ContextVar("unreachable_hosts")


class OfflineError(InputError):
    """A download failed before the server answered."""


@contextmanager
def giving_up_once_offline() -> Iterator[None]:
    """Within this, a host that could not be reached is not tried again, so a suite waits for one time-out."""
    token = _unreachable_hosts.set(set())
    try:
        yield
    finally:
        _unreachable_hosts.reset(token)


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
    offline = OfflineError(f"{path.name} could not be downloaded: the connection failed. {way_out}")
    host, unreachable = urlsplit(url).netloc, _unreachable_hosts.get(set())
    if host in unreachable:
        raise offline
    log.info(DOWNLOADING, url)
    chatter = pooch.get_logger()
    level = chatter.level
    chatter.setLevel(logging.ERROR)
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        pooch.retrieve(url, f"sha256:{sha256}", fname=path.name, path=path.parent, downloader=downloader)
    except requests.RequestException as error:
        if error.response is None:
            unreachable.add(host)
            raise offline from error
        cause = f"the server answered {error.response.status_code}"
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
