"""From bytes to text."""

import codecs
import logging
import re

from hbench._errors import InputError

log = logging.getLogger("hbench")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(data: bytes, encoding: str | None = None, usual: str | None = None) -> str:
    """The encoding that was asked for, else the one detected. ``usual`` is tried first if the text is not Unicode."""
    if encoding:
        return encoding
    detected = _detect(data)
    return usual if usual and not detected.startswith("utf") and _decodes(data, usual) else detected


def decode(data: bytes, source: str, encoding: str | None, usual: str | None = None) -> str:
    """The text, with \\n ending every line."""
    chosen = encoding_of(data, encoding, usual)
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{source} line {line} is not {chosen} text. Name its encoding with --encoding.") from error
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{source} is not a text file, nor of another format that hbench reads. Export it as CSV.")
    if not encoding and chosen != usual and not chosen.startswith("utf"):
        log.info("%s: not Unicode, so read as %s (--encoding changes that).", source, chosen)
    return _tidied(text)


def decode_start(data: bytes, size: int, encoding: str | None, usual: str | None = None) -> str:
    """The whole lines within the first ``size`` bytes. It never fails, whatever the bytes are."""
    start = data[:size]
    is_cut = len(data) > size
    if b"\0" in start:  # UTF-16, UTF-32 or no text at all, which a few bytes tell
        chosen = encoding_of(start[:200], encoding)
    else:  # half a character at the end would rule out the right encoding
        chosen = encoding_of(start[: start.rfind(b"\n") + 1] if is_cut else start, encoding, usual)
    text = _tidied(start.decode(chosen, errors="replace"))
    return text[: text.rfind("\n") + 1] if is_cut else text


def _tidied(text: str) -> str:
    return text.rstrip("\0\x1a").replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _detect(data: bytes) -> str:
    """A gauge's file has too few letters for a statistical detector, so only the likely encodings are told apart."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if _decodes(data, "utf-8"):
        return "utf-8"
    # A Chinese character is two high bytes, while an accented letter is one between ASCII letters.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", data[:1_000_000])]
    if sum(length for length in runs if length > 1) > 0.7 * sum(runs) and _decodes(data, "gb18030"):
        return "gb18030"
    return "cp1252" if _decodes(data, "cp1252") else "latin-1"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True
