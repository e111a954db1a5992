"""A text file or an xlsx workbook, seen as text in which some numbers can be replaced and nothing else changes."""

import codecs
import io
import re
import zipfile
from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, replace

from hbench._grouping import grouped

_NUMBER = re.compile(r"[\s\"']*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)[\s\"'A-Za-z*]*")  # a flag may follow
_LINE = re.compile(r"[^\r\n]+")
_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml")
_SHEET_CELL = re.compile(r"<(?P<prefix>\w+:|)c\b(?P<attributes>[^>]*?)(?:/>|>(?P<body>.*?)</(?P=prefix)c>)", re.DOTALL)
_TEXT = re.compile(r"<(?:\w+:)?t(?:\s[^>]*)?>([^<]*)<")


@dataclass(frozen=True)
class Cell:
    """A number in a file.

    Attributes:
        part: The member of the workbook's archive, or "" in a text file.
        start, end: Where in that text it stands.
        column: Equal for the cells of one column.
        value: The number.
        decimals: How many it is written with; None for all that a float has.
        mark: The decimal mark, if it has one.
        width: In a table that is aligned with spaces, how many characters there is room for.
        before, after: What a workbook needs around the number.
    """

    part: str
    start: int
    end: int
    column: str
    value: float
    decimals: int | None
    mark: str = ""
    width: int = 0
    before: str = ""
    after: str = ""


def _cell(written: str, known: Set[float], part: str, start: int, end: int, column: str) -> Cell | None:
    """The cell, if its text stands for a known value with either decimal mark."""
    for mark, thousands in (".,", ",."):
        digits = written.replace(thousands, "").replace(mark, ".")
        try:
            value = float(digits)
        except ValueError:
            continue
        if value in known and (thousands not in written or re.search(rf"\{thousands}\d{{3}}(?!\d)", written)):
            decimals = len(digits.partition(".")[2])
            exact = "e" in digits.lower() or decimals > 10
            return Cell(part, start, end, column, value, None if exact else decimals, mark * (mark in written))
    return None


def _spliced(text: str, replacements: list[tuple[Cell, str]]) -> str:
    pieces, position = [], 0
    for cell, number in sorted(replacements, key=lambda pair: pair[0].start):
        pieces += [text[position : cell.start], cell.before, number.rjust(cell.width), cell.after]
        position = cell.end
    return "".join([*pieces, text[position:]])


def _byte_preserving_codec(content: bytes) -> str:
    """Digits and delimiters are single bytes in every encoding but UTF-16 and UTF-32, so the true one is not needed."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32-le" if content.startswith(codecs.BOM_UTF32_LE) else "utf-32-be"
    head = content[:4000]
    if head.count(0) > len(head) / 8:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "latin-1"


class TextFile:
    def __init__(self, content: bytes) -> None:
        self._codec = _byte_preserving_codec(content)
        self._text = content.decode(self._codec)

    def ways_to_read(self, known: Set[float]) -> Iterator[list[Cell]]:
        """The cells that hold a known value, for each delimiter that the file may have."""
        lines = len(_LINE.findall(self._text))
        for delimiter in "\t;|,":
            if self._text.count(delimiter) >= lines / 2:
                field = rf'(?:^|[{delimiter}])( *"[^"]*" *|[^{delimiter}]*)'
                yield self._cells(re.compile(field), known)
        yield self._cells(re.compile(r'("[^"]*"|[^ \t]+)'), known)

    def _cells(self, field: re.Pattern[str], known: Set[float]) -> list[Cell]:
        cells, padding, right_edges = [], {}, {}
        for line in _LINE.finditer(self._text):
            for column, found in enumerate(
                field.finditer(line[0].replace("\xef\xbb\xbf", "   ").replace("\ufeff", " "))
            ):
                if number := _NUMBER.fullmatch(found[1]):
                    left, right = (found.start(1) + edge for edge in number.span(1))
                    if cell := _cell(number[1], known, "", line.start() + left, line.start() + right, str(column)):
                        cells.append(cell)
                        blanks = left - len(line[0][:left].rstrip(" "))
                        padding[cell], right_edges[cell] = blanks - (blanks < left), right  # one stays as a separator
        aligned = []
        for column_cells in grouped(cells, lambda cell: cell.column).values():
            on_one_edge = max(map(len, grouped(column_cells, right_edges.get).values())) > 0.9 * len(column_cells)
            if on_one_edge and any(padding[cell] > 0 for cell in column_cells):
                starts = [cell.start - max(padding[cell], 0) for cell in column_cells]
                pairs = zip(column_cells, starts, strict=True)
                column_cells = [replace(cell, start=start, width=cell.end - start) for cell, start in pairs]
            aligned += column_cells
        return aligned

    def with_numbers(self, numbers: Mapping[Cell, str]) -> bytes:
        return _spliced(self._text, list(numbers.items())).encode(self._codec)


class Workbook:
    """Its XML is edited in place, since a library that saves a workbook drops charts and the results of formulas."""

    def __init__(self, content: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            self._members = {name: archive.read(name).decode("latin-1") for name in archive.namelist()}
        items = re.findall(
            r"<(?:\w+:)?si\b(?:/>|.*?</(?:\w+:)?si>)", self._members.get("xl/sharedStrings.xml", ""), re.S
        )
        self._shared_texts = ["".join(_TEXT.findall(item)) for item in items]

    def ways_to_read(self, known: Set[float]) -> Iterator[list[Cell]]:
        sheets = {name: text for name, text in self._members.items() if _SHEET.fullmatch(name)}
        found = (self._cell(name, each, known) for name, text in sheets.items() for each in _SHEET_CELL.finditer(text))
        yield [cell for cell in found if cell]

    def _cell(self, sheet: str, element: re.Match[str], known: Set[float]) -> Cell | None:
        attributes, body, prefix = element["attributes"], element["body"] or "", element["prefix"]
        reference, kind = re.search(r'\br="([A-Z]+)', attributes), re.search(r'\st="(\w+)"', attributes)
        column = f"{sheet} {reference[1] if reference else ''}"
        stored = re.search(r"<(?:\w+:)?v>([^<]+)<", body)
        if not kind or kind[1] not in ("s", "inlineStr"):
            if not stored:
                return None
            start, end = (element.start("body") + edge for edge in stored.span(1))
            return _cell(stored[1], known, sheet, start, end, column)
        # A number that was typed as text stays text.
        text = self._shared_texts[int(stored[1])] if kind[1] == "s" and stored else "".join(_TEXT.findall(body))
        number = _NUMBER.fullmatch(text)
        cell = _cell(number[1], known, sheet, element.start(), element.end(), column) if number else None
        before = f'<{prefix}c{attributes.replace(kind[0], "")} t="inlineStr"><{prefix}is><{prefix}t>'
        return cell and replace(cell, before=before, after=f"</{prefix}t></{prefix}is></{prefix}c>")

    def with_numbers(self, numbers: Mapping[Cell, str]) -> bytes:
        by_part = grouped(numbers.items(), lambda pair: pair[0].part)
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, text in self._members.items():
                archive.writestr(name, _spliced(text, by_part.get(name, [])).encode("latin-1"))
        return buffer.getvalue()


def open_cells(content: bytes) -> TextFile | Workbook | None:
    """None for a file of another kind."""
    try:
        return Workbook(content) if content.startswith(b"PK\x03\x04") else TextFile(content)
    except (zipfile.BadZipFile, UnicodeError):
        return None
