"""Matrix Market. SciPy's reader takes 1,5 for 1 and 1.5D-03 for 1.5, so it is not used."""

import re
from typing import Any

import numpy as np
import scipy.sparse

from lutsmith.arrayfiles.cells import numbers_of
from lutsmith.arrayfiles.labels import CellRow
from lutsmith.arrayfiles.numbers import plain_signs
from lutsmith.arrayfiles.request import Request
from lutsmith.arrays import AnyArray

_BANNER = re.compile(
    r"%%matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)\s+"
    r"(general|symmetric|skew-symmetric|hermitian)\s*"
)
_MIRRORS = {"symmetric": np.positive, "skew-symmetric": np.negative, "hermitian": np.conj}


def read_matrix_market(text: str, request: Request) -> Any:
    banner = _BANNER.match(text.lstrip()[:200].lower())
    lines = [
        CellRow(number, cells)
        for number, line in enumerate(plain_signs(text).split("\n"), 1)
        if (cells := line.split()) and not cells[0].startswith("%")
    ]
    if banner is None or not lines:
        raise request.error(
            'must start as in "%%MatrixMarket matrix coordinate real general", then give its size'
        )
    layout, field, symmetry = banner.groups()
    height, width, *declared = map(int, lines[0].cells)
    request.check_size((height, width))
    is_sparse = layout == "coordinate"
    triangle = height * (height + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    count = declared[0] if is_sparse else height * width if symmetry == "general" else triangle
    if len(lines) - 1 != count:
        raise request.error(f"declares {count:,} entries but has {len(lines) - 1:,}; save it again")
    length = 2 * is_sparse + {"pattern": 0, "complex": 2}.get(field, 1)
    table = _table(lines[1:], length, request)
    if is_sparse:
        rows, columns = _coordinates(table, height, width, request)
    else:
        rows, columns = _places(height, width, symmetry)
    values: AnyArray
    if field == "complex":
        values = table[:, -2] + 1j * table[:, -1]
    else:
        values = np.ones(count) if field == "pattern" else table[:, -1]
    if symmetry != "general":
        if (rows > columns).any() and (rows < columns).any():
            raise request.error(f'says "{symmetry}" but lists both triangles; write "general"')
        off = rows != columns
        values = np.r_[values, _MIRRORS[symmetry](values[off])]
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
    return scipy.sparse.coo_array((values, (rows, columns)), (height, width))


def _places(height: int, width: int, symmetry: str) -> tuple[AnyArray, AnyArray]:
    """The array layout goes down the columns, and lists only the lower half of a symmetric one."""
    if symmetry == "general":
        columns, rows = np.divmod(np.arange(height * width), height)
    else:
        columns, rows = np.triu_indices(height, int(symmetry == "skew-symmetric"))
    return rows, columns


def _table(lines: list[CellRow], cells: int, request: Request) -> AnyArray:
    for row in lines:
        if len(row.cells) != cells:
            raise request.error(
                f"line {row.line} has {len(row.cells)} values; the first line calls for {cells}"
            )
    return np.array([numbers_of(row, request) for row in lines], float).reshape(-1, cells)


def _coordinates(
    table: AnyArray, height: int, width: int, request: Request
) -> tuple[AnyArray, AnyArray]:
    places = table[:, :2]
    if ((places % 1 != 0) | (places < 1) | (places > (height, width))).any():
        raise request.error(
            f"has an entry outside its {height}×{width}; rows and columns count from 1"
        )
    rows, columns = places.T.astype(np.int64) - 1
    return rows, columns
