"""From rows of cells, of a text file or a spreadsheet, to an array. Labels are set aside."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.spec.files.numbers import parse_number
from lutsmith.spec.files.request import Request

_INDEX_TITLES = frozenset({"", "unnamed: 0", "index", "idx", "id", "row", "#", "no", "no."})


class Row(NamedTuple):
    line: int
    cells: list[str]


def array_of(rows: Sequence[Row], request: Request) -> AnyArray:
    rows = _without_margins(rows)
    if not rows:
        raise request.error("is empty; it must hold numbers, one row a line")
    titles, rows = _split_titles(rows, request)
    if not rows:
        raise request.error(
            f'holds no row of numbers; line {titles[-1].line} starts "{titles[-1].cells[0][:40]}"'
        )
    rows = _without_margins(rows, left=False)
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise request.error(
                f"line {row.line} has {len(row.cells)} values, but line {rows[0].line} has "
                f"{len(rows[0].cells)}; every row must have the same number, with no cell empty"
            )
    request.check_size((len(rows), len(rows[0].cells) - 1))
    start = int(_has_index(titles[-1].cells if titles else None, rows, request))
    return np.array([_numbers(row, start, request) for row in rows])


def _without_margins(rows: Sequence[Row], left: bool = True) -> list[Row]:
    """Spreadsheets pad a table with empty rows and columns."""
    rows = [row for row in rows if any(row.cells)]
    used = [
        [place for place, cell in enumerate(row.cells) if cell]
        for row in rows
        if not all(row.cells)
    ]
    if not used:
        return rows
    full = [[0, len(row.cells) - 1] for row in rows if all(row.cells)]
    first = min(places[0] for places in used + full) if left else 0
    last = max(places[-1] for places in used + full)
    return [Row(row.line, row.cells[first : last + 1]) for row in rows]


def _split_titles(rows: list[Row], request: Request) -> tuple[list[Row], list[Row]]:
    width = _filled(rows[-1].cells)
    start = next((at for at, row in enumerate(rows) if not _is_title(row, width)), len(rows))
    if start < len(rows) and _is_header(rows[start:], start > 0, request):
        start += 1
    return rows[:start], rows[start:]


def _is_title(row: Row, width: int) -> bool:
    """Words, which cannot be a row of data with a slip in it."""
    cells = [cell for cell in row.cells if cell]
    if parse_number(cells[0]) is not None or not re.match(r"[^\w+.-]*[^\W\d]", cells[0]):
        return False
    numbers = sum(parse_number(cell) is not None for cell in cells)
    return not numbers or (len(cells) - numbers > 1 and numbers < width - 1)


def _is_header(rows: list[Row], follows_title: bool, request: Request) -> bool:
    """Whether a first row that holds numbers only labels the columns."""
    first, rest = rows[0].cells, rows[1:]
    if request.header is not None:
        # A title of the table's own width is the header that the user means.
        numbered = _counts(first) or _counts(first[1:])
        return request.header and (numbered or not follows_title)
    if not rest:
        return False
    if parse_number(first[0]) is None and _counts(first[1:]):
        labelled = parse_number(rest[0].cells[0]) is None
        return not first[0] or not labelled or _has_fractions(rest)
    if (
        _counts(first)
        and len(first) == len(rest[0].cells) - 1
        and _counts([r.cells[0] for r in rest])
    ):
        return True
    from_zero = first[0] == "0"
    if (
        _counts(first)
        and (len(first) > 2 or from_zero)
        and (_has_fractions(rest) or (from_zero and len(first) > 2))
    ):
        raise request.error(
            f"line {rows[0].line} counts {', '.join(first[:3])}, so it may be a header or data; "
            f"set {request.setting('header', 'true')} to skip it, or false to read it"
        )
    return False


def _has_index(header: list[str] | None, rows: list[Row], request: Request) -> bool:
    """Whether the first column only labels the rows."""
    column, width = [row.cells[0] for row in rows], len(rows[0].cells)
    if request.index is not None or width == 1:
        return bool(request.index)
    if all(
        not cell or re.match(r"[^\W\d]", cell) and parse_number(cell) is None for cell in column
    ):
        return True
    if header and _filled(header) > 1 - (width == 2):
        whole = all(cell.isdigit() for cell in column)
        if whole and header[0].lower() in _INDEX_TITLES and len(header) >= width:
            return True
        if _counts(column) and len(header) == width - 1 and len(rows) > 1:
            return True
    others = [Row(row.line, row.cells[1:]) for row in rows]
    if _counts(column) and len(rows) > 2 and (_has_fractions(others) or len(rows) > 7):
        raise request.error(
            f"the first column counts {', '.join(column[:3])}, so it may be an index or data; "
            f"set {request.setting('index', 'true')} to skip it, or false to read it"
        )
    return False


def _numbers(row: Row, start: int, request: Request) -> list[float | complex]:
    numbers = []
    for column, cell in enumerate(row.cells[start:], start + 1):
        number = parse_number(cell)
        if number is None or number - number != 0:
            place = f"line {row.line}, column {column}"
            if not cell:
                raise request.error(f"{place} is empty; write 0 there if it is zero")
            raise request.error(
                f'{place} is "{cell[:40]}", which is not a finite number; correct it, or start '
                "the line with # if it is not data"
            )
        numbers.append(number)
    return numbers


def _counts(cells: Sequence[str]) -> bool:
    """0, 1, 2 … or 1, 2, 3 …, written as integers."""
    return bool(cells) and any(
        all(cell == str(number) for number, cell in enumerate(cells, start)) for start in (0, 1)
    )


def _has_fractions(rows: Sequence[Row]) -> bool:
    return any("." in cell for row in rows for cell in row.cells)


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))
