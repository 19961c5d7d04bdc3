"""Signals and parameters as C arrays, and the loops that run over them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lutsmith.arrays import AnyArray
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.shapes import Shape

WIDE = 128  # stands for any width above 64 bits: a structure of 32-bit limbs
_AXES = ("snapshot", "entry", "part")


def storage_bits(low: int, high: int) -> int:
    """The width of the narrowest C type that holds a range, or WIDE.

    The least int64_t counts as wide, because C cannot negate it.
    """
    if max(-low, high) >> 63:
        return WIDE
    return next(bits for bits in (8, 16, 32, 64) if bits >= signed_bits(low, high))


def array_bits(values: AnyArray) -> int:
    return storage_bits(int(values.min()), int(values.max()))


@dataclass(frozen=True)
class CArray:
    name: str
    shape: Shape
    bits: int
    is_shared: bool = False  # whether a later stage reads it, so that it is in `struct signals`


class CLoop(NamedTuple):
    counter: str
    length: int


@dataclass(frozen=True)
class CElement:
    """The element of an array at Σ counter · stride."""

    array: CArray
    terms: Sequence[tuple[str, int]]


def loop_nest(shape: Shape, arrays: Sequence[CArray]) -> tuple[list[CLoop], list[CElement]]:
    """The loops that cover `shape`, and the element of each array that their body uses.

    An array's axis of length 1 is repeated. Two neighbouring axes share one loop if no array
    repeats one of them without the other.
    """
    groups: list[list[int]] = []
    for axis in (axis for axis, length in enumerate(shape) if length > 1):
        if groups and all((a.shape[axis] > 1) == (a.shape[groups[-1][-1]] > 1) for a in arrays):
            groups[-1].append(axis)
        else:
            groups.append([axis])
    loops = [
        CLoop(
            _AXES[axes[0]] if len(axes) == 1 < len(groups) else "i",
            math.prod(shape[a] for a in axes),
        )
        for axes in groups
    ]

    def element(array: CArray) -> CElement:
        terms = [
            (loop.counter, math.prod(array.shape[axes[-1] + 1 :]))
            for loop, axes in zip(loops, groups, strict=True)
            if array.shape[axes[0]] > 1
        ]
        return CElement(array, terms)

    return loops, [element(array) for array in arrays]


def row_loops(result: CArray, source: CArray) -> tuple[list[CLoop], list[CElement]]:
    """The loops over a matrix product's result, and the elements of the result and the source.

    The source's element uses the counter `column`, whose loop the template adds.
    """
    snapshots = [CLoop("snapshot", source.shape.snapshots)] * (source.shape.snapshots > 1)
    elements = [
        CElement(array, [*((loop.counter, array.shape.values) for loop in snapshots), (counter, 1)])
        for array, counter in ((result, "row"), (source, "column"))
    ]
    return [*snapshots, CLoop("row", result.shape.values)], elements


def entry_loops(result: CArray, source: CArray, entry: str) -> tuple[list[CLoop], list[CElement]]:
    """The loops over each axis of `result`, and the elements of the result and the source.

    The source is read at the same snapshot and part, and at the entry that `entry` computes in C.
    """
    loops = [CLoop(*axis) for axis in zip(_AXES, result.shape, strict=True)]
    elements = [
        CElement(array, [("snapshot", array.shape.values), (at, array.shape.parts), ("part", 1)])
        for array, at in ((result, "entry"), (source, entry))
    ]
    return loops, elements
