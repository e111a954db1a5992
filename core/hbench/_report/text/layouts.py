"""The blocks of blocks.py, set for a terminal, Markdown or LaTeX. In each, names stay text."""

import re
import textwrap
from collections.abc import Callable, Iterable

from hbench._report.text.blocks import Block, Heading, Legend, TextColumn, TextTable

_NARROWEST = 16
_WIDEST_PROSE = 100

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # after \\, a bare [ or * would be an argument
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


def one_line(text: str) -> str:
    """Without line breaks, a terminal's escape codes, or marks that reverse the direction of writing."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]", " ", text)


def _wrap(text: str, width: int, first: str = "", later: str = "") -> list[str]:
    if len(first) + len(text) <= width:
        return [first + text]
    return textwrap.wrap(text, width, initial_indent=first, subsequent_indent=later, break_on_hyphens=False) or [""]


def _fit(columns: list[TextColumn], width: int) -> tuple[list[tuple[TextColumn, int]], int]:
    """The columns that fit with their widths, and the gap between them. Optional ones go before a name has to wrap."""
    sizes = [max(map(len, [column.name, *column.cells])) for column in columns]
    needed = [size for column, size in zip(columns, sizes, strict=True) if not column.optional]
    gap = 2 if sum(needed) + 2 * (len(needed) - 1) <= width else 1
    room = width - sum(needed) - gap * (len(needed) - 1)
    shortage, fitted = min(room, 0), []
    for column, size in zip(columns, sizes, strict=True):
        if column.optional:
            room -= size + gap
        if column.wraps:
            fitted.append((column, max(size + shortage, min(size, _NARROWEST))))
        elif not column.optional or room >= 0:
            fitted.append((column, size))
    return fitted, gap


def _terminal_table(table: TextTable, width: int) -> list[str]:
    fitted, gap = _fit(table.columns, width)

    def lines(cells: Iterable[str]) -> list[str]:
        first, rest, start = "", [], 0
        for cell, (column, size) in zip(map(one_line, cells), fitted, strict=True):
            if column.wraps:
                start = len(first)
                cell, *rest = _wrap(cell, size, later="  ")
            first += (cell.rjust(size) if column.numeric else cell.ljust(size)) + " " * gap
        return [first.rstrip(), *(" " * start + line for line in rest)]

    out = lines(column.name for column, _ in fitted)
    for index, row in enumerate(zip(*(column.cells for column, _ in fitted), strict=True)):
        out += lines(row)
        if table.notes and table.notes[index]:
            out += _wrap(one_line(table.notes[index]), width, "    ", "    ")
    return out


def terminal(blocks: Iterable[Block], width: int) -> str:
    width, out, joined = max(width, 40), [], True
    for block in blocks:
        if not joined:
            out.append("")
        if isinstance(block, Heading):
            title = _wrap(one_line(block.text), width)
            out += [*title, "=" * max(map(len, title))]
        elif isinstance(block, TextTable):
            out += _terminal_table(block, width)
        elif isinstance(block, Legend):
            out += [line for text in block.lines for line in _wrap(text, min(width, _WIDEST_PROSE), later="  ")]
        else:
            out += _wrap(one_line(block), min(width, _WIDEST_PROSE))
        joined = isinstance(block, Heading) or (isinstance(block, str) and block.endswith(":"))
    return "\n".join(out)


def _cells(table: TextTable, escape: Callable[[str], str]) -> tuple[list[TextColumn], list[list[str]]]:
    """The columns with the notes as one more, and the escaped rows from the header down."""
    columns = table.columns + ([TextColumn(table.note_name, table.notes, False, True)] if any(table.notes) else [])
    rows = zip(*([column.name, *column.cells] for column in columns), strict=True)
    return columns, [[escape(cell) for cell in row] for row in rows]


def _markdown_text(text: str) -> str:
    text = one_line(text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"[\\`*_\[\]|~$#@]|:(?=//)|(?<=www)\.", r"\\\g<0>", text)  # the last three would start a link


def markdown(blocks: Iterable[Block]) -> str:
    out = []
    for block in blocks:
        if isinstance(block, Heading):
            out.append(f"## {_markdown_text(block.text)}")
        elif isinstance(block, TextTable):
            columns, (header, *rows) = _cells(block, _markdown_text)
            rule = ["--:" if column.numeric else ":--" for column in columns]
            out.append("\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)))
        else:
            out += map(_markdown_text, block.lines if isinstance(block, Legend) else [block])
    return "\n\n".join(out)


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in one_line(text))
    return re.sub(r"-(?=-)", "-{}", escaped)  # two hyphens would join into a dash


def latex(blocks: Iterable[Block]) -> str:
    """Plain LaTeX that needs no package."""
    out = []
    for block in blocks:
        if isinstance(block, Heading):
            out.append(f"\\subsection*{{{_latex_text(block.text)}}}")
        elif isinstance(block, TextTable):
            columns, rows = _cells(block, _latex_text)
            header, *body = (" & ".join(row) + r" \\" for row in rows)
            layout = "".join("r" if column.numeric else "l" for column in columns)
            rule = r"\hline"
            out.append(
                "\n".join([f"\\begin{{tabular}}{{{layout}}}", rule, header, rule, *body, rule, r"\end{tabular}"])
            )
        else:
            out += map(_latex_text, block.lines if isinstance(block, Legend) else [block])
    return "\n\n".join(out)
