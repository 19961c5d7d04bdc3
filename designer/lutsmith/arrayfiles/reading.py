"""Reads an array from any kind of file, which is told by its content and not by its name."""

import re
import warnings
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from lutsmith import limits
from lutsmith.arrayfiles import numpy_files
from lutsmith.arrayfiles.decoding import decode, read_start, read_text
from lutsmith.arrayfiles.delimited import read_delimited
from lutsmith.arrayfiles.hdf5 import read_hdf5
from lutsmith.arrayfiles.margins import Table, data_of, plain_table
from lutsmith.arrayfiles.market import read_matrix_market
from lutsmith.arrayfiles.matlab import read_mat
from lutsmith.arrayfiles.matlab4 import read_mat_4
from lutsmith.arrayfiles.octave import read_octave
from lutsmith.arrayfiles.request import MAX_TEXT_BYTES, MAX_WORKBOOK_BYTES, Request, shortened
from lutsmith.arrayfiles.sizing import check_text_table
from lutsmith.arrayfiles.workbook import read_workbook
from lutsmith.arrays import AnyArray
from lutsmith.errors import InputError

_START_BYTES = 2**21
_BANNER_BYTES = 1000  # after a stray line or two, a list of entries must not pass for a table
_HDF5 = b"\x89HDF"
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Excel workbook; save it as plain .xlsx or CSV",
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
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what matters is checked here, and then is an error
            table = _table(_stored_array(start, request), request)
    except InputError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        detail = f" ({shortened(str(error), 120)})" if str(error) else ""
        raise request.error(f"is damaged or cut short{detail}; save it again") from None
    if not table.values.size or not (array := data_of(table, request)).size:
        raise request.error("holds no numbers besides those that header, index and totals skip")
    return np.ascontiguousarray(array)


def _table(stored: Any, request: Request) -> Table:
    array = np.atleast_2d(stored.values if isinstance(stored, Table) else _dense(stored))
    if array.ndim > 2:
        array = np.atleast_2d(array.squeeze())
    if array.ndim > 2 or not (array.size or isinstance(stored, Table)):
        raise request.error(f"holds an array of shape {array.shape}; it must have rows and columns")
    request.check_size(array.shape)
    array = array.astype(complex if array.dtype.kind == "c" else float, order="C", copy=False)
    table = (
        replace(stored, values=array) if isinstance(stored, Table) else plain_table(array, request)
    )
    if not (finite := np.isfinite(table.values)).all():
        row, column = np.add(divmod(finite.argmin(), finite.shape[1]), 1)
        row, column = row + len(array) - len(finite), column + table.skipped_columns
        raise request.error(f"has NaN or infinity in row {row}, column {column}; correct it")
    return table


def as_rows(array: AnyArray, length: int) -> AnyArray:
    """Vectors one a row, if the shape shows that they are stored one a column."""
    return array.T if array.shape[1] != length == array.shape[0] else array


def _dense(stored: Any) -> Any:
    if hasattr(stored, "check_format"):
        stored.check_format()  # SciPy writes wherever a damaged index points
        if (np.diff(stored.indptr) < 0).any():  # and does not test this of an array of zeros
            raise ValueError("a sparse array's index runs backwards")
    return stored.toarray() if hasattr(stored, "toarray") else stored


def _stored_array(start: bytes, request: Request) -> Any:
    for mark, reason in _REFUSED.items():
        if start.startswith(mark):
            raise request.error(reason)
    if start.startswith(b"PK\x03\x04"):
        return _read_zip(request)
    if start.startswith(_HDF5) or start[512:516] == _HDF5:
        return read_hdf5(request)
    if start.startswith(b"\x93NUMPY"):
        _check_unnamed(request)
        return numpy_files.read_npy(request)
    if start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return read_mat(request)
    if request.path.suffix.lower() == ".mat" and start[:4].count(0) > 1:
        return read_mat_4(request)
    return _read_text(decode(start), request)


def _read_zip(request: Request) -> Any:
    with zipfile.ZipFile(request.path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if "xl/workbook.xml" in archive.namelist():
            request.check_bytes(unpacked, MAX_WORKBOOK_BYTES, "unpacked")
            return read_workbook(archive, request)
        request.check_bytes(unpacked, limits.MAX_FILE_BYTES, "unpacked")
        return numpy_files.read_npz(archive, request)


def _read_text(opening: str, request: Request) -> Any:
    """Whatever the opening shows to be too large is refused before the rest is read."""
    if "\0" in opening:
        raise request.error("is not text, nor any other kind of file that lutsmith reads")
    request.check_bytes(request.path.stat().st_size, MAX_TEXT_BYTES, "of text")
    if re.search(r"^# name: .*\n# type: ", opening, re.M):
        return read_octave(read_text(request.path, MAX_TEXT_BYTES), request)
    _check_unnamed(request)
    if "%%matrixmarket" in opening[:_BANNER_BYTES].lower():
        if size := re.search(r"^[ \t]*(\d+)[ \t]+(\d+)", opening, re.M):
            request.check_size((int(size[1]), int(size[2])))
        return read_matrix_market(read_text(request.path, MAX_TEXT_BYTES), request)
    if request.is_matrix:  # for vectors, the limit on bytes is enough
        check_text_table(opening, request)
    return read_delimited(read_text(request.path, MAX_TEXT_BYTES), request)


def _check_unnamed(request: Request) -> None:
    if request.variable is not None:
        setting = request.setting("variable", f'"{request.variable}"')
        raise request.error(f"holds one array, with no name; remove {setting}")
