"""Reads an array from any kind of file. The content shows the kind, except for raw samples."""

import re
import warnings
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lutsmith import limits
from lutsmith.arrayfiles import numpy_files
from lutsmith.arrayfiles.audio import is_audio, read_audio
from lutsmith.arrayfiles.decoding import decode, read_start, read_text
from lutsmith.arrayfiles.delimited import read_delimited
from lutsmith.arrayfiles.hdf5 import read_hdf5
from lutsmith.arrayfiles.iq_layouts import join_by_shape, join_titled_columns
from lutsmith.arrayfiles.iq_names import dense
from lutsmith.arrayfiles.margins import LabelledArray, data_of, plain_table
from lutsmith.arrayfiles.market import read_matrix_market
from lutsmith.arrayfiles.matlab import read_mat
from lutsmith.arrayfiles.matlab4 import read_mat_4
from lutsmith.arrayfiles.octave import read_octave
from lutsmith.arrayfiles.raw import DATATYPE_FORM, read_raw, sample_type
from lutsmith.arrayfiles.request import MAX_TEXT_BYTES, MAX_WORKBOOK_BYTES, Request, shortened
from lutsmith.arrayfiles.sigmf import is_sigmf, read_sigmf
from lutsmith.arrayfiles.sizing import check_text_table
from lutsmith.arrayfiles.workbook import read_workbook
from lutsmith.arrays import AnyArray
from lutsmith.errors import InputError, LutsmithError

_START_BYTES = 2**21
_BANNER_BYTES = 1000  # searched for Matrix Market's first line, which stray lines may precede
_HDF5 = b"\x89HDF"
_PLAIN_TEXT = re.compile(rb"(?=.*\d)(?=.*[\n,])(\xef\xbb\xbf)?[\t\r\n -~]{8,}", re.S)
# Control characters, and what decoding makes of other binary data: in UTF-16, rare letters.
_NOT_TEXT = re.compile("[\0-\x08\x0e-\x1f\x7f-\x9f€\ufffd\u0800-\u1fff\u3400-\ufaff]")
_STRAY_CHARACTERS = 100  # of the first _BANNER_BYTES; a title in another script has fewer
_RAW_SUFFIXES = (".iq", ".raw", ".bin", ".dat", ".pcm")
_REFUSED = {
    b"\xd0\xcf\x11\xe0": "is an old or encrypted Excel workbook; save it as plain .xlsx or CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"Octave-1-": "is in Octave's binary format; save it with save -v7",
    **dict.fromkeys(
        (b"OggS\0", b"ID3\3", b"ID3\4", b"FORM\0", b"riff.\x91", b"BW64\xff", b"caff\0"),
        "is audio in a format that lutsmith does not read; convert it to WAV or FLAC",
    ),
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "is a Python pickle, which lutsmith never loads; save the array with np.save",
    ),
}


def read_array(request: Request) -> AnyArray:
    """A two-dimensional array of finite float64 or complex128 numbers."""
    array = join_by_shape(read_labelled(request), request)
    array = np.atleast_2d(array.squeeze() if array.ndim > 2 else array)
    if array.ndim > 2:
        advice = f", or set {request.setting('iq', 'true')} for I and Q" * (2 in array.shape)
        raise request.error(
            f"holds an array of shape {array.shape}; it must have rows and columns{advice}"
        )
    return np.ascontiguousarray(array)


def read_labelled(request: Request) -> LabelledArray:
    """Finite float64 or complex128 numbers, with as many axes as the file gives them."""
    start = read_start(request.path, limits.MAX_FILE_BYTES, _START_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what matters is checked here, and then is an error
            stored = _stored_array(start, request)
            shape = np.shape(stored.values if isinstance(stored, LabelledArray) else stored)
            table = _checked(stored, request)
    except LutsmithError:
        raise
    except Exception as error:  # each library has its own ways to fail on a damaged file
        detail = f" ({shortened(str(error), 120)})" if str(error) else ""
        raise request.error(f"is damaged or cut short{detail}; save it again") from None
    if table.is_recording or table.values.ndim > 2:
        return table
    table = join_titled_columns(table, request)
    if not table.values.size or not (values := data_of(table, request)).size:
        raise request.error("holds no numbers besides those that header, index and totals skip")
    if len(shape) != 2:  # the key `axis` counts the file's own axes, even those of length 1
        sides = iter(values.shape[-sum(side > 1 for side in shape) :])
        values = values.reshape([next(sides) if side > 1 else 1 for side in shape] or [1])
    return replace(table, values=values)


def _checked(stored: Any, request: Request) -> LabelledArray:
    """As floating-point numbers, in rows and columns if at most two axes are longer than 1."""
    is_labelled = isinstance(stored, LabelledArray)
    array = np.atleast_2d(stored.values if is_labelled else dense(stored))
    if array.ndim > 2 and array.squeeze().ndim <= 2:
        array = np.atleast_2d(array.squeeze())
    is_recording = is_labelled and stored.is_recording
    if not array.size and (is_recording or not is_labelled):
        raise request.error(f"holds no numbers: its shape is {array.shape}; check the file")
    request.check_size(array.shape)
    array = array.astype(complex if array.dtype.kind == "c" else float, order="C", copy=False)
    if is_recording or array.ndim > 2:
        for option in ("header", "index", "totals"):
            if getattr(request, option):
                setting = request.setting(option, "true")
                raise request.error(f"is not a table with labels to skip; remove {setting}")
    table = replace(stored, values=array) if is_labelled else plain_table(array, request)
    if not (finite := np.isfinite(table.values)).all():
        place = [int(at) for at in np.unravel_index(finite.argmin(), finite.shape)]
        row, column = place[0] + len(array) - len(finite), place[1] + table.skipped_columns
        where = f"in row {row + 1}, column {column + 1}" if array.ndim == 2 else f"at {place}"
        raise request.error(f"has NaN or infinity {where}; correct it")
    return table


def _stored_array(start: bytes, request: Request) -> Any:
    reader = _marked_reader(start, request)
    if reader is not read_audio and is_sigmf(request):
        return read_sigmf(request)
    is_text = bool(_PLAIN_TEXT.fullmatch(start[:_BANNER_BYTES]))
    if request.datatype is not None and (reader or is_text):
        setting = request.setting("datatype", f'"{shortened(request.datatype)}"')
        kind = "has a header of its own" if reader else "is text"
        raise request.error(f"{kind}, and not just raw samples; remove {setting}")
    if reader is not None:
        return reader(request)
    if request.datatype is not None or (sample_type(request.path.suffix[1:]) and not is_text):
        request.check_unnamed()
        return read_raw(request)
    for mark, reason in _REFUSED.items():
        if start.startswith(mark):
            is_raw = request.path.suffix.lower() in _RAW_SUFFIXES
            raise request.error(_unknown(request) if is_raw else reason)
    if request.path.suffix.lower() == ".mat" and start[:4].count(0) > 1:
        return read_mat_4(request)
    opening = decode(start)
    try:
        return _read_text(opening, request)
    except InputError:
        if len(_NOT_TEXT.findall(opening[:_BANNER_BYTES])) > _STRAY_CHARACTERS:
            raise request.error(_unknown(request)) from None
        raise


def _marked_reader(start: bytes, request: Request) -> Callable[[Request], Any] | None:
    """The reader for a format whose files start with a mark that samples hardly ever match."""
    if start.startswith(b"PK\x03\x04"):
        return _read_zip
    if start.startswith(_HDF5) or start[512:516] == _HDF5:
        return read_hdf5
    if start[124:128] in (b"\0\1IM", b"\1\0MI"):
        return read_mat
    if start.startswith(b"\x93NUMPY") or is_audio(start):
        request.check_unnamed()
        return read_audio if is_audio(start) else numpy_files.read_npy
    return None


def _unknown(request: Request) -> str:
    setting = request.setting("datatype", '"ci16"')
    return (
        "is not text, nor any other kind of file that lutsmith reads; if it holds raw samples, "
        f"give their type, as in {setting}. A type is {DATATYPE_FORM}"
    )


def _read_zip(request: Request) -> Any:
    with zipfile.ZipFile(request.path) as archive:
        if "xl/workbook.xml" in archive.namelist():
            request.check_zip(archive, MAX_WORKBOOK_BYTES)
            return read_workbook(archive, request)
        request.check_zip(archive, limits.MAX_FILE_BYTES)
        return numpy_files.read_npz(archive, request)


def _read_text(opening: str, request: Request) -> Any:
    """`opening` is the file's start. If it shows too large a table, the rest is never read."""
    if "\0" in opening:
        raise request.error(_unknown(request))
    request.check_bytes(request.path.stat().st_size, MAX_TEXT_BYTES, "of text")
    if re.search(r"^# name: .*\n# type: ", opening, re.M):
        return read_octave(read_text(request.path, MAX_TEXT_BYTES), request)
    request.check_unnamed()
    if "%%matrixmarket" in opening[:_BANNER_BYTES].lower():
        if size := re.search(r"^[ \t]*(\d+)[ \t]+(\d+)", opening, re.M):
            request.check_size((int(size[1]), int(size[2])))
        return read_matrix_market(read_text(request.path, MAX_TEXT_BYTES), request)
    if request.is_matrix:  # for vectors, the limit on bytes is enough
        check_text_table(opening, request)
    return read_delimited(read_text(request.path, MAX_TEXT_BYTES), request)
