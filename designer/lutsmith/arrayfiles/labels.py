"""Which rows and columns of a table only label it. What could be data is never dropped unasked."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from lutsmith.arrayfiles.numbers import parse_number
from lutsmith.arrayfiles.request import Request

WORD = re.compile(r"[^\W\d]{3}")

_INDEX_TITLES = frozenset({"unnamed: 0", "index", "idx", "id", "row", "#", "no", "no."})


class CellRow(NamedTuple):
    line: int
    cells: list[str]


def split_titles(rows: list[CellRow], request: Request) -> tuple[list[CellRow], list[CellRow]]:
    """Splits the rows into the titles, with any header, and the data."""
    last = [cell for cell in rows[-1].cells if cell]
    start = next((at for at, row in enumerate(rows) if not _is_title(row, last)), len(rows))
    named = start > 0 and _names_columns(rows[start - 1].cells, len(last))
    if start < len(rows) and _is_header(rows[start:], named, request):
        start += 1
    return rows[:start], rows[start:]


def has_index(header: list[str], rows: list[CellRow], request: Request) -> bool:
    """Whether the first column only labels the rows."""
    column, width = [row.cells[0] for row in rows], len(rows[0].cells)
    if width == 1:
        return False
    if not any(column):  # a title may start further left than its table
        return not (_names_columns(header, width) and header[0])
    if all(not cell or _is_label(cell) for cell in column):
        return True
    if _names_columns(header, width):
        distinct = len(set(column)) == len(column) and all(cell.isdigit() for cell in column)
        if not header[0] or (distinct and header[0].lower() in _INDEX_TITLES):
            return True
    # pandas prints no cell above its index, and R writes none; but a title can be as long.
    one_short = len(header) == width - 1 and len(rows) > 1
    if one_short and _counts(column) and _counts(header):
        return True
    others = [cell for row in rows[:100] for cell in row.cells[1:]]
    if _counts(column) and (one_short or _stands_out(column, others)):
        raise request.unclear(
            f"the first column counts {', '.join(column[:3])}, so it may be an index or data",
            "index",
        )
    return False


def is_remarks(column: Iterable[str]) -> bool:
    """Whether a column holds words, and nothing that could be a number."""
    found = False
    for cell in filter(None, column):
        if not _is_label(cell) or re.search(r"\d", cell) or cell.lower() in ("true", "false"):
            return False
        found = True
    return found


def _is_title(row: CellRow, last: list[str]) -> bool:
    """Whether a row is words, and not data with a typing error. `last` is a row of data."""
    cells = [cell for cell in row.cells if cell]
    numbers = sum(parse_number(cell) is not None for cell in cells)
    words = len(cells) - numbers
    if not numbers:
        text = " ".join(cells)
        return _is_label(cells[0]) or bool(WORD.search(text)) or not re.search(r"\d", text)
    if not _is_label(cells[0]) or numbers >= len(last) - 1:
        return False
    if _is_label(last[0]):
        return words > 1 and len(cells) != len(last)
    return words >= numbers or len(cells) != len(last)


def _is_header(rows: list[CellRow], named: bool, request: Request) -> bool:
    """Whether a first row of numbers only labels the columns. `named`: a header is above it."""
    first, rest = rows[0].cells, rows[1:]
    column = [row.cells[0] for row in rest]
    others = [cell for row in rest[:100] for cell in row.cells]
    labelled = bool(rest) and all(map(_is_label, column))
    numbers = first[1:] if labelled else first
    doubtful = _counts(numbers) and _stands_out(numbers, others)
    if named:
        doubtful = doubtful and _has_fractions(others)
    if request.header is not None:
        return request.header and (doubtful or not named)
    if not rest:
        return False
    if parse_number(first[0]) is None and _counts(first[1:]):
        # As pandas writes it. The index may be in any order, or hold dates.
        as_pandas = first[:2] == ["", "0"] and len(first) > 2 and len(set(column)) == len(column)
        if as_pandas or _counts(column) or (labelled and not first[0]):
            return True
    if _counts(first) and len(first) == len(rest[0].cells) - 1 and (_counts(column) or labelled):
        return True
    if doubtful:
        raise request.unclear(
            f"line {rows[0].line} counts {', '.join(numbers[:3])}, so it may be a header or data",
            "header",
        )
    return False


def _names_columns(cells: list[str], width: int) -> bool:
    """Whether a title has a cell for each column, or for each but an index."""
    return len(cells) >= width and all(cells[1:width]) and not any(cells[width:])


def _stands_out(count: Sequence[str], others: Sequence[str]) -> bool:
    """Whether 0, 1, 2 … looks unlike the rest. Small examples do start with 1, 2, 3."""
    from_zero = count[0] == "0"
    if not others or len(count) < 3:
        return from_zero and len(count) == 2 and len(others) > 1 and all("." in c for c in others)
    signs_only = {"0", "1", "-1"}.issuperset(others)
    return from_zero or len(count) > 4 or signs_only or _has_fractions(others)


def _is_label(cell: str) -> bool:
    return bool(re.match(r"[^\w+.-]*[^\W\d]", cell)) and parse_number(cell) is None


def _counts(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2 … or 1, 2, 3 …, written as integers."""
    return bool(cells) and any(
        all(cell == str(number) for number, cell in enumerate(cells, start)) for start in (0, 1)
    )


def _has_fractions(cells: Sequence[str]) -> bool:
    return any("." in cell or "e-" in cell.lower() for cell in cells)
