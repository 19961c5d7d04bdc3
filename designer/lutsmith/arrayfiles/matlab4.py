"""MATLAB's v4 files. SciPy's reader takes as much memory as a damaged header asks for."""

import struct
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse

from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.variables import Container, Member, Stored, load_variable
from lutsmith.arrays import AnyArray

_HEADER = "5I"  # the format as four decimal digits, rows, columns, is complex, the name's length
_NUMBER_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")  # by the format's third digit
_DENSE, _SPARSE = 0, 2  # its last digit


def read_mat_4(request: Request) -> Any:
    content = request.path.read_bytes()
    return load_variable(Container(partial(_members, content)), request)


def _members(content: bytes) -> Iterator[Member]:
    order, at = "<" if content[2:4] == b"\0\0" else ">", 0
    while at < len(content):
        form, rows, columns, is_complex, length = struct.unpack_from(order + _HEADER, content, at)
        if form // 100 != (10 if order == ">" else 0) or is_complex > 1:
            raise ValueError("an array has an unknown format")
        at += struct.calcsize(_HEADER)
        name = content[at : at + length].partition(b"\0")[0].decode(errors="replace")
        shape = 1 + is_complex, columns, rows
        number = order + _NUMBER_TYPES[form // 10 % 10]
        parts = np.frombuffer(content, number, shape[0] * rows * columns, at + length)
        at += length + parts.nbytes
        if parts.size and form % 10 in (_DENSE, _SPARSE):
            stored = _dense if form % 10 == _DENSE else _sparse
            yield Member([f".{name}"], partial(stored, parts.reshape(shape).T))


def _dense(parts: AnyArray) -> Stored:
    return Stored(parts.shape[:2], lambda: _joined(parts))


def _sparse(parts: AnyArray) -> Stored:
    """Each row is a row, a column and a value. The last gives the shape."""
    table = parts[..., 0]
    places, shape = table[:-1, :2].astype(np.int64) - 1, (int(table[-1, 0]), int(table[-1, 1]))
    entries = _joined(table[:-1, 2:]), (places[:, 0], places[:, 1])
    return Stored(shape, lambda: scipy.sparse.coo_array(entries, shape))


def _joined(parts: AnyArray) -> AnyArray:
    """The last axis holds the real part, and any imaginary one."""
    real = parts[..., 0].astype(float)
    return real + 1j * parts[..., 1] if parts.shape[-1] > 1 else real
