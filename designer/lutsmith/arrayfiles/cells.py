"""From rows of cells, of a text file or a spreadsheet, to a table of numbers."""

import cmath
import re
from collections.abc import Sequence

import numpy as np

from lutsmith.arrayfiles.iq_names import paired_names
from lutsmith.arrayfiles.labels import CellRow, has_index, is_remarks, split_titles
from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.numbers import parse_number
from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.totals import names_totals, sums_up
from lutsmith.arrays import AnyArray

_REMARKS_TITLE = re.compile(r"(note|remark|comment)s?|unnamed: \d+", re.I)


def table_of(rows: Sequence[CellRow], request: Request) -> LabelledArray:
    rows = _without_margins(rows)
    if not rows:
        raise request.error("is empty; it must hold numbers, one row a line")
    request.check_table(len(rows), len(rows[-1].cells))
    rows, footers = _split_footers(rows, request)
    titles, rows = split_titles(rows, request)
    if not rows:
        raise request.error(
            f'holds no row of numbers; line {titles[-1].line} starts "{titles[-1].cells[0][:40]}"'
        )
    header = titles[-1].cells if titles else []
    rows = _without_last_columns(rows, header, request)
    if request.is_flat and len({len(row.cells) for row in rows}) > 1:
        return LabelledArray(
            np.array([[number for row in rows for number in numbers_of(row, request)]])
        )
    _check_widths(rows, request)
    start = int(has_index(header, rows, request) if request.index is None else request.index)
    if not start and request.index is None:
        _check_corner(rows, bool(header), request)
    values = np.array([numbers_of(row, request, start) for row in rows])
    for footer in footers:
        _check_footer(footer, values, request)
    width = len(rows[0].cells)
    # A row of units may stand between the data and the titles that name I and Q.
    full = [title.cells for title in titles if len(title.cells) >= width]
    names = next((cells for cells in full if paired_names(cells[start:width])), header)
    has_names = bool(header) and parse_number(header[min(width, len(header)) - 1]) is None
    return LabelledArray(
        values,
        titles=tuple(names[start:width]) if has_names and len(names) >= width else (),
        first_label=rows[0].cells[0] if start else "",
        skipped_columns=start,
        has_names=has_names,
        had_totals=bool(footers),
    )


def _split_footers(rows: list[CellRow], request: Request) -> tuple[list[CellRow], list[CellRow]]:
    """The rows of data, and the last rows whose labels call them totals."""
    end = len(rows)
    if request.totals is not False:
        while end > 2 and names_totals(next(filter(None, rows[end - 1].cells))):
            end -= 1
    if request.totals and end == len(rows) > 2 and parse_number(rows[-1].cells[0]) is None:
        end -= parse_number(rows[-2].cells[0]) is not None  # any label, where no other row has one
    return rows[:end], rows[end:]


def _check_footer(footer: CellRow, values: AnyArray, request: Request) -> None:
    numbers = [number for cell in footer.cells if (number := parse_number(cell)) is not None]
    with np.errstate(all="ignore"):
        # The label may stand under an axis, which has no total.
        is_certain = any(sums_up(np.array(numbers), values[:, at:]) for at in (0, 1))
    if not (is_certain or request.totals):
        label = next(filter(None, footer.cells))[:40]
        doubt = f'line {footer.line} is called "{label}", so it may be totals or data'
        raise request.unclear(doubt, "totals")
    request.note(f"skipped the totals on line {footer.line}")


def numbers_of(row: CellRow, request: Request, start: int = 0) -> list[float | complex]:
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


def _check_corner(rows: list[CellRow], has_header: bool, request: Request) -> None:
    """If the first cell is not a number, the error names the key that would skip its labels."""
    line, cells = rows[0]
    if len(cells) == 1 or parse_number(cells[0]) is not None:
        return
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-|[+-]?\d{1,3}( \d{3})+", cells[0]):
        return  # data in a notation that is not read, which `index` would only drop
    fault = _fault(line, 1, cells[0])
    if parse_number(rows[-1].cells[0]) is None and rows[-1].cells[0]:
        raise request.error(f"{fault}, or set {request.setting('index', 'true')} for row labels")
    if not has_header and request.header is None:
        raise request.error(f"{fault}, or set {request.setting('header', 'true')} for a header")


def _without_last_columns(
    rows: list[CellRow], header: list[str], request: Request
) -> list[CellRow]:
    """Drops empty last columns and remarks. An empty column with a title is missing data."""
    end = max(len(row.cells) - _padding(row.cells[::-1]) for row in rows)
    is_named = end < len(header) and all(header[1 : end + 1])
    if is_named and all(len(row.cells) == len(header) for row in rows):
        if not _REMARKS_TITLE.fullmatch(header[end]):
            raise request.error(
                f"line {rows[0].line}, column {end + 1} is empty, as is all of the last column, "
                f'"{header[end][:40]}"; write 0 there if it is zero, or delete it and its title'
            )
    elif all(len(row.cells) > end for row in rows) or (is_named and len(header) == end + 1 > 2):
        request.note(f"skipped an empty last column, which leaves {end:,} columns")
    if all(len(row.cells) == len(header) for row in rows) and all(header[1:end]):
        while end > 1 and is_remarks(row.cells[end - 1] for row in rows):
            end -= 1
    return [CellRow(row.line, row.cells[:end]) if len(row.cells) > end else row for row in rows]


def _without_margins(rows: Sequence[CellRow]) -> list[CellRow]:
    """Spreadsheets pad a table with empty rows and columns."""
    rows = [row for row in rows if any(row.cells)]
    first = min((_padding(row.cells) for row in rows), default=0)
    return [CellRow(row.line, row.cells[first:]) if first else row for row in rows]


def _padding(cells: list[str]) -> int:
    return next(place for place, cell in enumerate(cells) if cell)


def _check_widths(rows: list[CellRow], request: Request) -> None:
    flat = ". For one flat list, set sensing.rows, sensing.columns and sensing.order"
    for row in rows:
        if len(row.cells) != len(rows[0].cells):
            raise request.error(
                f"line {row.line} has {len(row.cells)} values, but line {rows[0].line} has "
                f"{len(rows[0].cells)}; make the rows equally long, and start any line that is "
                "not data with #" + flat * request.is_matrix
            )
