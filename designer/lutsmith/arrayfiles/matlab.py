"""MATLAB's files from v5 to v7, after MathWorks' "MAT-File Format".

SciPy's reader is not used: it cannot show the sizes inside a cell before it loads them.
"""

import itertools
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from lutsmith import limits
from lutsmith.arrayfiles.request import Request
from lutsmith.arrayfiles.variables import (
    Container,
    Member,
    Node,
    Stored,
    cell_spellings,
    field_spellings,
    load_variable,
)
from lutsmith.arrays import AnyArray

_HEADER_BYTES = 128
_HEAD_BYTES = 1024  # holds an array's flags, shape and name
_MAX_DIMENSIONS = 32  # NumPy's limit
_MATRIX, _COMPRESSED = 14, 15  # types of element
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_CELL, _STRUCTURE, _SPARSE, _DENSE = 1, 2, 5, range(6, 16)  # classes of array
_IS_LOGICAL, _IS_COMPLEX = 0x200, 0x800


class _Element(NamedTuple):
    type: int
    data: memoryview
    order: str  # of bytes: "<" or ">"

    def parts(self, padded: bool = True) -> Iterator["_Element"]:
        at = 0
        while at + 8 <= len(self.data):
            tag, size = struct.unpack_from(f"{self.order}II", self.data, at)
            if tag >> 16:  # up to four bytes share the eight of their tag
                yield _Element(tag & 0xFFFF, self.data[at + 4 : at + 8][: tag >> 16], self.order)
                at += 8
            else:
                yield _Element(tag, self.data[at + 8 : at + 8 + size], self.order)
                at += 8 + size + (-size % 8 if padded else 0)

    def numbers(self) -> AnyArray:
        return np.frombuffer(self.data, self.order + _NUMBER_TYPES[self.type])


class _Head(NamedTuple):
    flags: int
    shape: tuple[int, ...]
    name: str


def read_mat(request: Request) -> Any:
    content = memoryview(request.path.read_bytes())
    order = "<" if bytes(content[:_HEADER_BYTES]).endswith(b"IM") else ">"
    file = _Element(0, content[_HEADER_BYTES:], order)
    unpacked = 0

    def whole(element: _Element) -> _Element:
        nonlocal unpacked
        if element.type == _COMPRESSED:
            start = zlib.decompressobj().decompress(element.data, 8)
            size = struct.unpack(f"{order}II", start)[1]
            unpacked += size
            request.check_bytes(unpacked, limits.MAX_FILE_BYTES, "unpacked")
            return _unpacked(element, size, is_whole=True)
        return element

    def members() -> Iterator[Member]:
        for element in file.parts(padded=False):
            head = _head(_unpacked(element, _HEAD_BYTES))
            if head is not None and head.name:  # the nameless one holds MATLAB's internal data
                yield Member([f".{head.name}"], partial(_node, head, partial(whole, element)))

    return load_variable(Container(members), request)


def _unpacked(element: _Element, size: int, is_whole: bool = False) -> _Element:
    if element.type != _COMPRESSED:
        return element
    stream = zlib.decompressobj()
    # Room for the tag and the padding, so that zlib reaches the end and tests its checksum.
    data = stream.decompress(element.data, size + 24)
    if is_whole and not stream.eof:
        raise ValueError("a compressed variable does not end where it should")
    return next(_Element(0, memoryview(data), element.order).parts())


def _head(element: _Element) -> _Head | None:
    """An array's flags, shape and name; None for text, an object or an empty cell."""
    if element.type != _MATRIX:
        raise ValueError(f"an element of type {element.type} stands where an array should")
    if not element.data:
        return None
    parts = element.parts()
    flags = int(next(parts).numbers()[0])
    if flags & 0xFF not in (_CELL, _STRUCTURE, _SPARSE, *_DENSE):
        return None
    shape = tuple(int(side) for side in next(parts).numbers())
    if not 2 <= len(shape) <= _MAX_DIMENSIONS or min(shape) < 0:
        raise ValueError("an array has an impossible shape")
    return _Head(flags, shape, _text(next(parts).data))


def _text(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode(errors="replace")


def _node(head: _Head, element: Callable[[], _Element]) -> Node:
    def body() -> Iterator[_Element]:
        return itertools.islice(element().parts(), len(head), None)

    kind = head.flags & 0xFF
    if not math.prod(head.shape):
        return None
    if kind in (_CELL, _STRUCTURE):
        return Container(lambda: (_cells if kind == _CELL else _fields)(head, body()))
    return Stored(head.shape, lambda: (_sparse if kind == _SPARSE else _dense)(head, body()))


def _child(element: _Element) -> Node:
    head = _head(element)
    return None if head is None else _node(head, lambda: element)


def _cells(head: _Head, body: Iterator[_Element]) -> Iterator[Member]:
    for place, element in enumerate(body):
        yield Member(cell_spellings(place, head.shape), partial(_child, element))


def _fields(head: _Head, body: Iterator[_Element]) -> Iterator[Member]:
    length, packed = int(next(body).numbers()[0]), next(body).data
    names = [_text(packed[at : at + length]) for at in range(0, len(packed), length or 1)]
    for count, element in enumerate(body):
        place, field = divmod(count, len(names))
        yield Member(field_spellings(names[field], place, head.shape), partial(_child, element))


def _values(head: _Head, body: Iterator[_Element]) -> AnyArray:
    real = next(body).numbers()
    if not head.flags & _IS_COMPLEX:
        return real
    values = real.astype(complex)
    values.imag = next(body).numbers().reshape(real.shape)
    return values


def _dense(head: _Head, body: Iterator[_Element]) -> AnyArray:
    return _values(head, body).reshape(head.shape, order="F")


def _sparse(head: _Head, body: Iterator[_Element]) -> Any:
    rows, starts = next(body).numbers(), next(body).numbers().astype(np.int64)
    rows = rows[: starts[-1]].astype(np.int64)
    # MATLAB tags a logical array's bytes as doubles, and they are all ones anyway.
    values = np.ones(len(rows)) if head.flags & _IS_LOGICAL else _values(head, body)[: len(rows)]
    height, width = head.shape
    return scipy.sparse.csc_array((values * 1.0, rows, starts), shape=(height, width))
