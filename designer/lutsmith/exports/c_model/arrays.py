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
    """The narrowest of C's types. The least int64_t is left out, as it cannot be negated."""
    if max(-low, high) >> 63:
        return WIDE
    return next(bits for bits in (8, 16, 32, 64) if bits >= signed_bits(low, high))


def bits_of(values: AnyArray) -> int:
    return storage_bits(int(values.min()), int(values.max()))


@dataclass(frozen=True)
class Array:
    name: str
    shape: Shape
    bits: int
    is_shared: bool = False  # a signal that outlives its stage


class Loop(NamedTuple):
    counter: str
    length: int


@dataclass(frozen=True)
class Element:
    """The element of an array at Σ counter · stride."""

    array: Array
    terms: Sequence[tuple[str, int]]


def loop_nest(shape: Shape, arrays: Sequence[Array]) -> tuple[list[Loop], list[Element]]:
    """Loops over `shape`, and each array's element in them. An axis of length 1 is repeated.

    Neighbouring axes share a loop where every array runs through both or neither.
    """
    groups: list[list[int]] = []
    for axis in (axis for axis, length in enumerate(shape) if length > 1):
        if groups and all((a.shape[axis] > 1) == (a.shape[groups[-1][-1]] > 1) for a in arrays):
            groups[-1].append(axis)
        else:
            groups.append([axis])
    loops = [
        Loop(
            _AXES[axes[0]] if len(axes) == 1 < len(groups) else "i",
            math.prod(shape[a] for a in axes),
        )
        for axes in groups
    ]

    def element(array: Array) -> Element:
        terms = [
            (loop.counter, math.prod(array.shape[axes[-1] + 1 :]))
            for loop, axes in zip(loops, groups, strict=True)
            if array.shape[axes[0]] > 1
        ]
        return Element(array, terms)

    return loops, [element(array) for array in arrays]


def row_loops(result: Array, source: Array) -> tuple[list[Loop], list[Element]]:
    """Loops over a matrix product's result. The source's element is in a further loop's column."""
    snapshots = [Loop("snapshot", source.shape.snapshots)] * (source.shape.snapshots > 1)
    elements = [
        Element(array, [*((loop.counter, array.shape.values) for loop in snapshots), (counter, 1)])
        for array, counter in ((result, "row"), (source, "column"))
    ]
    return [*snapshots, Loop("row", result.shape.values)], elements
