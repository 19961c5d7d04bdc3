"""Excel workbooks. Each sheet that holds numbers is one array."""

import re
import warnings
import zipfile
from typing import Any

from lutsmith.arrayfiles.cells import table_of
from lutsmith.arrayfiles.labels import CellRow
from lutsmith.arrayfiles.margins import LabelledArray
from lutsmith.arrayfiles.marks import POINT_GROUPS, with_decimal_points
from lutsmith.arrayfiles.numbers import parse_number, plain_signs
from lutsmith.arrayfiles.request import MAX_WORKBOOK_CELLS, Request

_UNCOMPUTED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*><f(?:[^<]*</f>|[^>]*/>)(?:<v ?/>|<v></v>)?</c>'
)
_SLOW_BYTES = 2**22  # a sheet of this size takes about half a second to read


def read_workbook(archive: zipfile.ZipFile, request: Request) -> LabelledArray:
    import openpyxl

    parts = [part for part in archive.infolist() if part.filename.startswith("xl/worksheets/")]
    # Some programs declare a sheet's size wrongly, so it counts only where reading would be slow.
    trust_size = any(part.file_size > _SLOW_BYTES for part in parts)
    with request.path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no numbers
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        named = [sheet for sheet in book.worksheets if sheet.title == request.variable]
        sheets = {s.title: _rows(s, request, trust_size) for s in named or book.worksheets}
    # These would read as empty cells, and a whole column of them as a margin.
    if any(_UNCOMPUTED.search(archive.read(part)) for part in parts):
        raise request.error("has formulas with no values; open it in a spreadsheet and save it")
    shapes = {name: _shape(rows) for name, rows in sheets.items() if _has_numbers(rows)}
    if not shapes:
        raise request.error("has no sheet of numbers; put one number in each cell")
    # The shapes count labels too, so `table_of` is the one to check the size.
    name = Request(request.path, request.hint, variable=request.variable).choose(shapes)
    return table_of(with_decimal_points(_padded(sheets[name]), "\t", request), request)


def _rows(sheet: Any, request: Request, trust_size: bool) -> list[CellRow]:
    if trust_size and sheet.max_row and sheet.max_column:
        request.check_table(
            sheet.max_row - sheet.min_row + 1, sheet.max_column - sheet.min_column + 1
        )
    sheet.reset_dimensions()
    rows: list[CellRow] = []
    width = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        width = max(width, len(values))
        if (len(rows) + 1) * width > MAX_WORKBOOK_CELLS:
            raise request.error(
                f"has a sheet of over {MAX_WORKBOOK_CELLS:,} cells, which is the limit; "
                "save the array as .npy or CSV"
            )
        if not values:
            continue
        cells = [_text(value) for value in values]
        if any(cells) and not next(filter(None, cells)).startswith(("# ", "%")):
            rows.append(CellRow(line, cells))
    return rows


def _text(value: Any) -> str:
    text = "" if value is None else plain_signs(str(value)).strip()
    # In a cell of type number, 2.711 cannot have a thousands mark. A fourth decimal shows that.
    return text + "0" * (isinstance(value, float) and bool(POINT_GROUPS.fullmatch(text)))


def _has_numbers(rows: list[CellRow]) -> bool:
    cells = (cell.replace(",", ".") for row in rows for cell in row.cells if cell)
    return any(parse_number(cell) is not None for cell in cells)


def _padded(rows: list[CellRow]) -> list[CellRow]:
    """Rows of equal length. A sheet does not store the empty cells at a row's end."""
    width = max(len(row.cells) for row in rows)
    return [CellRow(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _shape(rows: list[CellRow]) -> tuple[int, int]:
    return len(rows), max(sum(map(bool, row.cells)) for row in rows)
