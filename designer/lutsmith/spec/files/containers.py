"""NumPy's files, Matrix Market, and Excel workbooks."""

import io
import warnings
import zipfile
from typing import IO, Any

import numpy as np
import scipy.io

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.spec.files.cells import Row, array_of
from lutsmith.spec.files.request import Request


def read_npy(request: Request) -> AnyArray:
    with request.path.open("rb") as file:
        shape = _numeric_shape(file)
        if shape is None:
            raise request.error(
                "holds Python objects or text, which lutsmith never loads; save plain numbers, "
                "as in np.save(name, np.array(values, float))"
            )
        request.check_size(shape)
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


def read_zip(request: Request) -> Any:
    with zipfile.ZipFile(request.path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > limits.MAX_FILE_BYTES:
            raise request.error(
                f"unpacks to {unpacked:,} bytes; the limit is {limits.MAX_FILE_BYTES:,}"
            )
        if "xl/workbook.xml" in archive.namelist():
            return _read_workbook(request)
        shapes = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    if (shape := _numeric_shape(file)) is not None:
                        shapes[member.removesuffix(".npy")] = shape
        if {"format.npy", "shape.npy", "data.npy"} <= set(archive.namelist()):
            return _read_sparse_npz(request)
        with archive.open(f"{request.choose(shapes)}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)


def _read_sparse_npz(request: Request) -> Any:
    sparse = scipy.sparse.load_npz(request.path)
    request.check_size(sparse.shape)
    if hasattr(sparse, "check_format"):
        sparse.check_format()
    return sparse


def _numeric_shape(file: IO[bytes]) -> tuple[int, ...] | None:
    version = np.lib.format.read_magic(file)
    read = (
        np.lib.format.read_array_header_1_0
        if version[0] == 1
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read(file)
    return shape if dtype.kind in "biufc" else None


def read_matrix_market(text: str, request: Request) -> Any:
    lines = [line for line in text.strip().split("\n") if line.strip()]
    data = "\n".join([*lines, ""]).encode()
    rows, columns, entries, *_ = scipy.io.mminfo(io.BytesIO(data))
    request.check_size((rows, columns))
    if entries > max(rows * columns, len(lines)):
        raise request.error(f"declares {entries:,} entries for a matrix of {rows}×{columns}")
    # SciPy's reader takes 1,5 for 1 and 1.5D-03 for 1.5, so it only sees numbers checked here.
    body = [Row(n, line.split()) for n, line in enumerate(lines, 1) if line.lstrip()[0] != "%"][1:]
    plain = Request(request.path, header=False, index=False)
    values = array_of(body, plain).tolist() if body else []
    if "integer" in lines[0].lower() and any(value % 1 for row in values for value in row):
        raise request.error('says "integer" but holds fractions; change that word to "real"')
    size = f"{rows} {columns}" + (f" {entries}" if "coordinate" in lines[0].lower() else "")
    cleaned = [lines[0], size, *(" ".join(f"{value:.17g}" for value in row) for row in values), ""]
    return scipy.io.mmread(io.BytesIO("\n".join(cleaned).encode()))


def _read_workbook(request: Request) -> AnyArray:
    import openpyxl

    with request.path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no numbers
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = {sheet.title: _sheet_rows(sheet, request) for sheet in book.worksheets}
    shapes = {name: (len(rows), len(rows[-1].cells)) for name, rows in sheets.items() if rows}
    return array_of(sheets[request.choose(shapes)], request)


def _sheet_rows(sheet: Any, request: Request) -> list[Row]:
    sheet.reset_dimensions()  # some programs declare them wrongly
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = ["" if value is None else str(value).strip() for value in values]
        if any(cells) and not cells[0].startswith(("# ", "%")):
            rows.append(Row(line, cells))
            request.check_size((len(rows) - 2, len(cells) - 1))
    return rows
