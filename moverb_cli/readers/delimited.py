"""Small tables as people type them and spreadsheets save them."""

import csv
import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

from moverb_cli.errors import MoverbError
from moverb_cli.streams.display import input_label, quoted
from moverb_cli.streams.source import Source, as_text, open_sources

_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_DELIMITERS = "\t,;|"
_PASTED = dict.fromkeys(map(ord, "\u00ad\u200b\u2060\ufeff\x1a"), "") | {0xA0: " "}
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_OTHER_SCRIPT = re.compile("(?=[\udc80-\udcff])[^\0-\x7f]{3}")


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]  # trimmed; the last is not empty


def cell_of(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def refuse_workbook(path: str) -> None:
    if path.lower().endswith(_WORKBOOKS):
        raise MoverbError(f"{input_label(path)}: this is a workbook; save the sheet as CSV or text")


def read_lines(path: str, expected: str) -> list[str]:
    """`expected` names the kind of file, for the refusal of another."""
    refuse_workbook(path)
    with open_sources([path]) as (source,):
        return lines_of(as_text(source, expected)[1])


def lines_of(text: Source) -> list[str]:
    """Bytes that are not UTF-8 are Windows-1252, or stay as they are if they spell another script."""
    content = b"".join(text.chunks).decode(errors="surrogateescape")
    if not _OTHER_SCRIPT.search(content):
        content = _NOT_UTF8.sub(lambda run: as_bytes(run[0]).decode("cp1252", "surrogateescape"), content)
    return content.split("\n")


def listed_path(name: str, table: str, warn: Callable[[str], None]) -> str:
    """The path that the file `table` means: from the current folder, or else from its own."""
    beside = os.path.join(os.path.dirname(table), name)
    if not name or not os.path.lexists(beside):
        return name
    if os.path.exists(name) and os.path.exists(beside) and not os.path.samefile(name, beside):
        warn(
            f"{input_label(table)}: {input_label(name)} is taken from the current folder, though there is "
            f"also {input_label(beside)}; give absolute paths, or run from that folder"
        )
    return name if os.path.lexists(name) else beside


def as_bytes(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def trimmed(cell: str) -> str:
    """Without what copying and pasting adds, and with one spelling for an accented letter."""
    return unicodedata.normalize("NFC", cell.translate(_PASTED)).strip()


def heading_words(cell: str) -> set[str]:
    """The lower-case words of a heading such as `FwdPrimer (5'-3')`."""
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", cell)}


def has_row_numbers(body: Sequence[Row]) -> bool:
    """Whether the first column could be the numbers that R and pandas write ahead of each row."""
    numbers = {row.cells[0] for row in body}
    return len(numbers) == len(body) and all(map(str.isdigit, numbers))


def over_its_columns(heading: Row, body: Sequence[Row]) -> Row:
    """R's `write.table` has no heading for its row numbers, so each of the others is a column early."""
    is_early = has_row_numbers(body) and max(len(row.cells) for row in body) == len(heading.cells) + 1
    return Row(heading.line, ["", *heading.cells]) if is_early else heading


def warn_of_surplus(heading: Row, body: Sequence[Row], label: str, warn: Callable[[str], None]) -> None:
    """A delimiter within a cell cuts it short and shifts the cells after it."""
    width = len(heading.cells)
    if row := next((row for row in body if 0 < width < len(row.cells)), None):
        warn(
            f"{label}, line {row.line}: the row has more cells than the header, up to "
            f"{quoted(as_bytes(row.cells[-1]))}, so a cell may be cut in two; "
            "quote those with blanks or commas, or head every column"
        )


def split_rows(lines: Sequence[str], label: str) -> list[Row]:
    """The rows that are not empty, without the empty columns ahead of the table."""
    options = [_split(lines, delimiter, label) for delimiter in _DELIMITERS]
    # Where two delimiters split every row, the one that comes first in the rows is the table's.
    rows = max(options, key=lambda rows: (_filled(rows), -sum(len(row.cells[0]) for row in rows)))
    if _filled(options[0]) == _filled(rows):
        rows = options[0]
    if 2 * _filled(rows) < len(rows):
        spaced = _split([" ".join(line.split()) for line in lines], " ", label)
        rows = max(rows, spaced, key=_filled)
    rows = [row for row in rows if row.cells and not (row.line == 1 and row.cells[0].startswith("sep="))]
    filled = (row.cells for row in rows if _is_filled(row) and row.cells[0][:1] != "#")
    margins = (next(column for column, cell in enumerate(cells) if cell) for cells in filled)
    margin = min(margins, default=0)
    return [Row(row.line, row.cells if any(row.cells[:margin]) else row.cells[margin:]) for row in rows]


def _is_filled(row: Row) -> bool:
    return len(row.cells) - row.cells.count("") > 1


def _filled(rows: list[Row]) -> int:
    return sum(map(_is_filled, rows))


def _split(lines: Sequence[str], delimiter: str, label: str) -> list[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for fields in reader:
            cells = [trimmed(field) for field in fields]
            while cells and not cells[-1].strip(_DELIMITERS):
                cells.pop()
            if cells:
                rows.append(Row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise MoverbError(f"{label}, line {line}: not a table ({error}); check its quotes") from None
    return rows
