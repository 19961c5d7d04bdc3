"""Picking, reordering and padding the entries of a signal."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations.base import Parameters, Signals, Traced, Unary, array, rising_bounds
from lutsmith.graph.operations.traits import Caption, Role, Trait
from lutsmith.graph.shapes import Shape, Signal, require


@dataclass(frozen=True)
class Gather(Unary):
    """Entry i of the result is entry `indices[i]` of the source, or 0 where that index is −1."""

    kind = "gather"
    format_version = 3
    traits = Trait.LINEAR | Trait.MIXES_ENTRIES
    indices: str

    @property
    def roles(self) -> Mapping[str, Role]:
        return {self.indices: Role.INDICES}

    def positions(self, parameters: Parameters) -> IntArray:
        indices = array(parameters, self.indices, 1)
        require(indices.dtype.kind in "iO", f"{self.indices} must hold signed integers")
        return indices

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        indices, source = self.positions(parameters), shapes[self.source]
        for index in (indices.min(), indices.max()):
            require(
                -1 <= index < source.entries,
                f"{self.indices} holds {index}; an index must be from -1 to {source.entries - 1}",
            )
        return source._replace(entries=len(indices))

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        source, indices = signals[self.source], self.positions(parameters)

        def to_source(grad_output: Signal) -> Signal:
            (read,) = np.nonzero(indices >= 0)
            gradient = np.zeros(source.shape, grad_output.dtype)
            if np.bincount(indices[read]).max(initial=0) > 1:
                np.add.at(gradient.swapaxes(0, 1), indices[read], grad_output.swapaxes(0, 1)[read])
            else:  # an assignment is much faster, but would lose a repeated index
                gradient[:, indices[read]] = grad_output[:, read]
            return gradient

        return Traced(_gathered(source, indices), ((self.source, to_source),))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        return _gathered(signals[self.source], self.positions(parameters))

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        return rising_bounds(self, bounds, parameters)

    def caption(self, parameters: Parameters) -> Caption | None:
        return None


def _gathered(source: Signal, indices: IntArray) -> Signal:
    result = source.take(indices, axis=1)
    result[:, indices < 0] = 0
    return result
