"""From rows of cells, of a text file or a spreadsheet, to an array."""

from collections.abc import Sequence

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.spec.files.labels import Row, has_index, split_titles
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
    rows = _without_margins(rows, left=False)
    header = titles[-1].cells if titles else []
    _check_widths(rows, request)
    start = int(has_index(header, rows, request))
    advice = f", or set {request.setting('header', 'true')} if the line is a header"
    first = numbers_of(rows[0], request, start, "" if request.header else advice)
    return np.array([first, *(numbers_of(row, request, start) for row in rows[1:])])


def numbers_of(
    row: Row, request: Request, start: int = 0, advice: str = ""
) -> list[float | complex]:
    numbers = []
    for column, cell in enumerate(row.cells[start:], start + 1):
        number = parse_number(cell)
        if number is None or number - number != 0:
            place = f"line {row.line}, column {column}"
            if column == 1 and len(row.cells) > 1:
                advice += f", or set {request.setting('index', 'true')} if the column holds labels"
            if not cell:
                raise request.error(f"{place} is empty; write 0 there if it is zero{advice}")
            raise request.error(
                f'{place} is "{cell[:40]}", which is not a finite number; correct it{advice}'
            )
        numbers.append(number)
    return numbers


def _without_margins(rows: Sequence[Row], left: bool = True) -> list[Row]:
    """Spreadsheets pad a table with empty rows and columns."""
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        return []
    first = min(_padding(row.cells) for row in rows) if left else 0
    end = max(len(row.cells) - _padding(row.cells[::-1]) for row in rows)
    return [
        Row(row.line, row.cells[first:end]) if first or len(row.cells) > end else row
        for row in rows
    ]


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
