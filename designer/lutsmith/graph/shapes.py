"""Signals: the arrays that flow between operations."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray

# Of shape (snapshots, entries, parts, vectors). With the vectors last, short axes broadcast fast.
Signal = AnyArray


class GraphError(ValueError):
    """A graph breaks a rule. The message names the signal or the parameter."""


class Shape(NamedTuple):
    """The shape of one vector. `parts` is 2 for complex entries, and otherwise 1."""

    snapshots: int
    entries: int
    parts: int = 1

    @property
    def values(self) -> int:
        """The number of real values in one snapshot."""
        return self.entries * self.parts

    @property
    def size(self) -> int:
        return self.snapshots * self.values


SCALAR = Shape(1, 1, 1)


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise GraphError(otherwise)


def broadcast(shapes: Iterable[Shape]) -> Shape:
    listed = list(shapes)
    whole = Shape(*map(max, zip(*listed, strict=True)))
    require(
        all(axis in (1, full) for shape in listed for axis, full in zip(shape, whole, strict=True)),
        f"the shapes {' and '.join(str(list(shape)) for shape in listed)} do not fit",
    )
    return whole


def as_signal(rows: AnyArray, shape: Shape) -> Signal:
    """The Signal for an array that has one vector a row."""
    return np.ascontiguousarray(rows.T).reshape(*shape, len(rows))


def as_rows(signal: Signal) -> AnyArray:
    """The signal as an array with one vector a row, in the order of the ports."""
    return signal.reshape(Shape(*signal.shape[:3]).size, signal.shape[3]).T


def by_snapshot(signal: Signal) -> AnyArray:
    """The signal in the shape (snapshots, values, vectors), ready for a matrix product."""
    snapshots, entries, parts, vectors = signal.shape
    return signal.reshape(snapshots, entries * parts, vectors)


def for_each_value(constants: AnyArray, parts: int) -> Signal:
    """One constant for each value, or one for all, ready to broadcast."""
    return constants.reshape(1, -1, parts if constants.size > 1 else 1, 1)


def summed_to(signal: Signal, shape: tuple[int, ...]) -> Signal:
    """Sums over the axes along which `shape` was broadcast, as a gradient needs."""
    axes = tuple(axis for axis, length in enumerate(shape) if length < signal.shape[axis])
    return np.asarray(signal.sum(axis=axes, keepdims=True)) if axes else signal
