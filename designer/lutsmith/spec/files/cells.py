"""From rows of cells, of a text file or a spreadsheet, to an array."""

import cmath
from collections.abc import Sequence

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.spec.files.labels import Row, has_index, is_remarks, split_titles
from lutsmith.spec.files.numbers import parse_number
from lutsmith.spec.files.request import Request


def array_of(rows: Sequence[Row], request: Request) -> AnyArray:
    rows = _without_margins(rows)
    if not rows:
        raise request.error("is empty; it must hold numbers, one row a line")
    request.check_table(len(rows), len(rows[-1].cells))
    titles, rows = split_titles(rows, request)
    if not rows:
        raise request.error(
            f'holds no row of numbers; line {titles[-1].line} starts "{titles[-1].cells[0][:40]}"'
        )
    header = titles[-1].cells if titles else []
    rows = _without_last_columns(rows, header)
    _check_widths(rows, request)
    start = int(has_index(header, rows, request))
    if not start and request.index is None:
        _check_corner(rows, bool(header), request)
    return np.array([numbers_of(row, request, start) for row in rows])


def numbers_of(row: Row, request: Request, start: int = 0) -> list[float | complex]:
    numbers = []
    for column, cell in enumerate(row.cells[start:], start + 1):
        number = parse_number(cell)
        if number is None or not cmath.isfinite(number):
            raise request.error(_fault(row.line, column, cell))
        numbers.append(number)
    return numbers


def _fault(line: int, column: int, cell: str) -> str:
    place = f"line {line}, column {column}"
    if not cell:
        return f"{place} is empty; write 0 there if it is zero"
    return f'{place} is "{cell[:40]}", which is not a finite number; correct it'


def _check_corner(rows: list[Row], has_header: bool, request: Request) -> None:
    """A first cell that is no number may belong to labels that were not recognised."""
    line, cells = rows[0]
    if len(cells) == 1 or parse_number(cells[0]) is not None:
        return
    fault = _fault(line, 1, cells[0])
    if parse_number(rows[-1].cells[0]) is None and rows[-1].cells[0]:
        raise request.error(f"{fault}, or set {request.setting('index', 'true')} for row labels")
    if not has_header and request.header is None:
        raise request.error(f"{fault}, or set {request.setting('header', 'true')} for a header")


def _without_last_columns(rows: list[Row], header: list[str]) -> list[Row]:
    """Less the padding and any remarks. An empty column that the header names is data, missing."""
    end = max(len(row.cells) - _padding(row.cells[::-1]) for row in rows)
    if all(len(row.cells) == len(header) for row in rows) and all(header[1:end]):
        end += end < len(header) and bool(header[end])
        while end > 1 and is_remarks(row.cells[end - 1] for row in rows):
            end -= 1
    return [Row(row.line, row.cells[:end]) if len(row.cells) > end else row for row in rows]


def _without_margins(rows: Sequence[Row]) -> list[Row]:
    """Spreadsheets pad a table with empty rows and columns."""
    rows = [row for row in rows if any(row.cells)]
    first = min((_padding(row.cells) for row in rows), default=0)
    return [Row(row.line, row.cells[first:]) if first else row for row in rows]


def _padding(cells: list[str]) -> int:
    return next(place for place, cell in enumerate(cells) if cell)


def _check_widths(rows: list[Row], request: Request) -> None:
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise request.error(
                f"line {row.line} has {len(row.cells)} values, but line {rows[0].line} has "
                f"{len(rows[0].cells)}; make the rows equally long, and start any line that is "
                "not data with #"
            )
