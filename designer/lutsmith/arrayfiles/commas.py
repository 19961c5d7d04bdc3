"""Commas inside numbers: the whole table decides whether they mark decimals or thousands."""

import re

from lutsmith.arrayfiles.labels import Row
from lutsmith.arrayfiles.request import Request

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+")
_GROUPED_WITH_POINT = re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+\.\d*")
_GROUPED_WITH_COMMA = re.compile(r"[+-]?[1-9]\d{0,2}(?:[. ]\d{3})+,\d*")


def with_decimal_points(rows: list[Row], delimiter: str, request: Request) -> list[Row]:
    """Semicolons as the delimiter show that 1,234 has a decimal comma."""
    commas = [
        (row.line, cell)
        for row in rows
        for cell in row.cells
        if "," in cell and re.fullmatch(r"[\d\s.,()eEdDij+-]+", cell)
    ]
    if not commas:
        return rows
    if any(_GROUPED_WITH_POINT.fullmatch(cell) for _, cell in commas):
        groups = re.compile(f"{_GROUPED.pattern}(?:\\.\\d*)?")
        return [
            Row(line, [cell.replace(",", "") if groups.fullmatch(cell) else cell for cell in cells])
            for line, cells in rows
        ]
    line, example = commas[0]
    has_points = any(re.fullmatch(r"[+-]?\d*\.\d+([eE].*)?", c) for row in rows for c in row.cells)
    if has_points or (delimiter != ";" and all(_GROUPED.fullmatch(cell) for _, cell in commas)):
        raise request.error(
            f'in "{example[:40]}" on line {line} the comma may mark decimals or thousands; save '
            "the file with one kind of decimal mark and no thousands separators"
        )
    return [Row(line, [_decimal_point(cell) for cell in cells]) for line, cells in rows]


def _decimal_point(cell: str) -> str:
    if _GROUPED_WITH_COMMA.fullmatch(cell):
        cell = re.sub(r"[. ]", "", cell)
    return cell.replace(",", ".")
