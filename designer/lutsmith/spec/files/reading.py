"""Reads an array from any kind of file, which is told by its content and not by its name."""

import re
from typing import Any

import numpy as np
import scipy.sparse

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.errors import InputError
from lutsmith.spec.files import containers, matlab
from lutsmith.spec.files.decoding import decode, read_start, read_text
from lutsmith.spec.files.delimited import read_delimited
from lutsmith.spec.files.request import Request

_START_BYTES = 2**21
_HDF5 = b"\x89HDF"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an old Excel workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"Octave-1-": "is in Octave's binary format; save it with save -v7",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "is a Python pickle, which lutsmith never loads; save the array with np.save",
    ),
}


def read_array(request: Request) -> AnyArray:
    """A two-dimensional array of finite float64 or complex128 numbers."""
    start = read_start(request.path, limits.MAX_FILE_BYTES, _START_BYTES)
    try:
        stored = _stored_array(start, request)
        array = np.atleast_2d(stored.toarray() if scipy.sparse.issparse(stored) else stored)
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        raise request.error(f"is damaged or cut short ({error}); save it again") from None
    if array.ndim > 2:
        array = np.atleast_2d(array.squeeze())
    if array.ndim > 2 or not array.size:
        raise request.error(f"holds an array of shape {array.shape}; it must have rows and columns")
    request.check_size(array.shape)
    array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, order="C")
    if len(bad := np.argwhere(~np.isfinite(array))):
        row, column = bad[0] + 1
        raise request.error(f"has NaN or infinity in row {row}, column {column}; correct it")
    return array


def as_rows(array: AnyArray, length: int) -> AnyArray:
    """Vectors one a row, if the shape shows that they are stored one a column."""
    return array.T if array.shape[1] != length == array.shape[0] else array


def _stored_array(start: bytes, request: Request) -> Any:
    for mark, reason in _REFUSED.items():
        if start.startswith(mark):
            raise request.error(reason)
    if start.startswith(b"PK\x03\x04"):
        return containers.read_zip(request)
    if start.startswith(_HDF5) or start[512:516] == _HDF5:
        return matlab.read_hdf5(request)
    is_version_4 = request.path.suffix.lower() == ".mat" and 0 in start[:4]
    if start[124:128] in (b"\0\1IM", b"\1\0MI") or is_version_4:
        return matlab.read_mat(request)
    opening = "" if start.startswith(b"\x93NUMPY") else decode(start)
    if re.search(r"^# name: .*\n# type: ", opening, re.M):
        return matlab.read_octave(read_text(request.path, limits.MAX_FILE_BYTES), request)
    if request.variable is not None:
        raise request.error(
            f"holds one array, with no name; remove {request.setting('variable', request.variable)}"
        )
    if start.startswith(b"\x93NUMPY"):
        return containers.read_npy(request)
    if opening.lstrip().lower().startswith("%%matrixmarket"):
        if size := re.search(r"^\s*(\d+)\s+(\d+)", opening, re.M):
            request.check_size((int(size[1]), int(size[2])))
        return containers.read_matrix_market(
            read_text(request.path, limits.MAX_FILE_BYTES), request
        )
    _check_text_size(opening, request)
    return read_delimited(read_text(request.path, limits.MAX_FILE_BYTES), request)


def _check_text_size(opening: str, request: Request) -> None:
    """Refuse a table that is too large from its opening and its line count, before parsing it."""
    lines = [line for line in opening.split("\n") if re.match(r'[\s"(+-]*[\d.]', line)]
    if not lines:
        return
    line = lines[(len(lines) - 1) // 2]
    blanks = len(re.findall(r"\d\s+[+-]?[\d.]", line))
    columns = line.count(";") or blanks or line.count(",")
    with request.path.open("rb") as file:
        ends = sum(chunk.count(b"\n") for chunk in iter(lambda: file.read(_START_BYTES), b""))
    data_share = len(lines) / (opening.count("\n") + 1)
    request.check_size((max(1, int(ends * data_share) - 2), columns))
