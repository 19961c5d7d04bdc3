"""Points and commas inside numbers: the whole table decides which of them marks decimals."""

import re

from lutsmith.arrayfiles.labels import CellRow
from lutsmith.arrayfiles.request import Request, shortened

_NUMERIC = re.compile(r"[\d\s.,()eEdDij+-]+")
_LEAD = r"[+-]?[1-9]\d{0,2}"
# Whole numbers whose thousands are marked. With one mark only, they could be decimals too.
_COMMA_GROUPS = re.compile(rf"{_LEAD}(?:,\d{{3}})+")
POINT_GROUPS = re.compile(rf"{_LEAD}(?:\.\d{{3}})+")
_BLANK_GROUPS = re.compile(rf"{_LEAD}(?:[ '’]\d{{3}})+(?:[.,]\d*)?")  # 1 234, or the Swiss 1'234
# Numbers with thousands marks, where the decimal mark is a point and where it is a comma.
_WITH_DECIMAL = {
    ".": re.compile(rf"{_COMMA_GROUPS.pattern}(?:\.\d*)?"),
    ",": re.compile(rf"{_LEAD}(?:[. ]\d{{3}})+(?:,\d*)?"),
}
# In running text: a point that cannot mark thousands, and a number of two or three bare digits.
DECIMAL_POINT = re.compile(r"(?<![\d.])0?\.\d|\d{4}\.|\.\d{4}|\.\d{0,2}(?!\d)|\.\d+[eEdDij]")
BARE_INTEGER = re.compile(r"(?<![\w.])\d{2,3}(?![\w.])")


def with_decimal_points(rows: list[CellRow], delimiter: str, request: Request) -> list[CellRow]:
    """The rows with a point as the decimal mark, and with no thousands marks."""
    if delimiter not in " \t" and len(rows) > 1:  # a blank inside a cell cannot part two cells
        rows = [CellRow(line, list(map(_without_blank_groups, cells))) for line, cells in rows]
    decimal = request.decimal or _decimal_mark(rows, delimiter, request)
    if decimal is None:
        return rows
    return [CellRow(line, [_plain(cell, decimal) for cell in cells]) for line, cells in rows]


def _without_blank_groups(cell: str) -> str:
    return re.sub("[ '’]", "", cell) if _BLANK_GROUPS.fullmatch(cell) else cell


def _decimal_mark(rows: list[CellRow], delimiter: str, request: Request) -> str | None:
    """None if the numbers are plain as they stand."""
    if not (commas := _numbers_with(",", rows)):
        return _mark_without_commas(rows, delimiter, request)
    with_both = [cell for _, cell in commas if "." in cell]
    if any(map(_WITH_DECIMAL["."].fullmatch, with_both)):
        return "."
    points = [c for row in rows for c in row.cells if re.fullmatch(r"[+-]?\d*\.\d+([eE].*)?", c)]
    if any(map(_WITH_DECIMAL[","].fullmatch, with_both)):
        points = [cell for cell in points if not POINT_GROUPS.fullmatch(cell)]
    # Where semicolons part the cells, 1,234 has a decimal comma.
    if points or (delimiter != ";" and all(_COMMA_GROUPS.fullmatch(c) for _, c in commas)):
        raise _unclear("comma", *commas[0], request)
    return ","


def _mark_without_commas(rows: list[CellRow], delimiter: str, request: Request) -> str | None:
    """Whether 2.711 is under three or over two thousand. One number such as 0.5 settles it."""
    if not any(POINT_GROUPS.fullmatch(cell) for row in rows for cell in row.cells):
        return None
    # A title such as "Version;1.2" has fewer numbers than the data, and settles nothing.
    width = _count_numbers(rows[len(rows) // 2])
    if any(_has_decimal_point(row) and _count_numbers(row) >= width for row in rows):
        return None
    rows = [row for row in rows if _count_numbers(row) >= width]
    points = [(line, c) for line, c in _numbers_with(".", rows) if POINT_GROUPS.fullmatch(c)]
    if not points:
        return None
    if any(cell.count(".") > 1 for _, cell in points):
        request.note("read points as thousands marks")
        return ","
    # Whole numbers beside the points suggest thousands, unless they only number the rows.
    start = int(not any(POINT_GROUPS.fullmatch(row.cells[0]) for row in rows))
    cells = (cell for row in rows for cell in row.cells[start:])
    if delimiter == ";" or any(BARE_INTEGER.fullmatch(cell.lstrip("+-")) for cell in cells):
        raise _unclear("point", *points[0], request)
    setting = request.setting("decimal", '","')
    request.note(f"read the point in {points[0][1]} as a decimal mark; for thousands set {setting}")
    return None


def _has_decimal_point(row: CellRow) -> bool:
    return any(
        DECIMAL_POINT.search(cell) and re.fullmatch(r"[\s()+-]*\d*\.\d*([eEdDij+)-].*)?", cell)
        for cell in row.cells
    )


def _count_numbers(row: CellRow) -> int:
    return sum(bool(_NUMERIC.fullmatch(cell)) and not cell.isalpha() for cell in row.cells)


def _numbers_with(mark: str, rows: list[CellRow]) -> list[tuple[int, str]]:
    cells = ((row.line, cell) for row in rows for cell in row.cells)
    return [(line, cell) for line, cell in cells if mark in cell and _NUMERIC.fullmatch(cell)]


def _unclear(mark: str, line: int, cell: str, request: Request) -> Exception:
    comma, point = (request.setting("decimal", f'"{each}"') for each in ",.")
    return request.error(
        f'in "{shortened(cell, 40)}" on line {line} the {mark} may mark decimals or thousands; '
        f"set {comma} if points mark thousands and commas decimals, or {point} if it is the "
        "other way round"
    )


def _plain(cell: str, decimal: str) -> str:
    if _WITH_DECIMAL[decimal].fullmatch(cell):
        cell = re.sub("," if decimal == "." else "[. ]", "", cell)
    return cell.replace(",", ".") if decimal == "," else cell
