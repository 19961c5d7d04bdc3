"""The fast Fourier and Hadamard transforms, as an operation."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictBool, StrictInt

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.graph.formats import code_range
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations.base import Parameters, Signals, Traced, Unary, WordBits, array
from lutsmith.graph.operations.traits import Caption, Role, Trait
from lutsmith.graph.shapes import Shape, Signal, require
from lutsmith.graph.transforms import unitary
from lutsmith.graph.transforms.passes import (
    Decimation,
    Planes,
    TransformPass,
    butterflies,
    check_twiddle_table,
    passes_of,
    round_in_place,
    times_twiddles,
)


@dataclass(frozen=True)
class Transform(Unary):
    """The DFT, its inverse, or Hadamard's transform of each snapshot.

    Nothing is reordered. A Fourier transform with decimation in frequency gives its result in
    bit-reversed order, and one with decimation in time takes its operand in that order.
    Hadamard's keeps the natural order; its decimation only sets the order of the passes.

    In floating point the transform is unitary, and needs no `twiddles`. In integers its gain is
    1, or √2 if log₂ of the size is odd, and every pass rounds and saturates to `bits` bits.
    """

    kind = "transform"
    format_version = 3
    traits = Trait.LINEAR | Trait.ROUNDS | Trait.WORD | Trait.MIXES_ENTRIES
    basis: Literal["fourier", "hadamard"]
    inverse: StrictBool = False
    decimation: Decimation = "frequency"
    bits: WordBits = limits.MAX_WORD_BITS
    twiddles: str | None = None
    fraction_bits: Annotated[StrictInt, Field(ge=0, le=limits.MAX_FRACTION_BITS)] = 0

    @property
    def roles(self) -> Mapping[str, Role]:
        return {} if self.twiddles is None else {self.twiddles: Role.TWIDDLES}

    @property
    def word_bits(self) -> int:
        return self.bits

    @property
    def is_fourier(self) -> bool:
        return self.basis == "fourier"

    def adjoint(self, source: str) -> "Transform":
        """The transform of `source` that undoes this one, in the order that this one gives."""
        if not self.is_fourier:
            return replace(self, source=source)
        other: Decimation = "time" if self.decimation == "frequency" else "frequency"
        return replace(self, source=source, inverse=not self.inverse, decimation=other)

    def passes(self, size: int) -> list[TransformPass]:
        return passes_of(size, self.decimation, self.is_fourier)

    def needs_twiddles(self, size: int) -> bool:
        """Whether the integer meaning does: a Fourier transform of 8 entries or more."""
        return any(each.twiddle_block for each in self.passes(size))

    def table(self, parameters: Parameters) -> AnyArray:
        require(self.twiddles, "a Fourier transform of 8 entries or more needs twiddles")
        return array(parameters, str(self.twiddles), 1)

    def shift(self, each: TransformPass) -> int:
        """How many bits the rounding of a pass drops."""
        return each.halvings + (self.fraction_bits if each.twiddle_block else 0)

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        shape = shapes[self.source]
        size, most = shape.entries, limits.MAX_TRANSFORM_SIZE
        require(
            2 <= size <= most and size.bit_count() == 1,
            f"{self.source} has {size} entries, not a power of two from 2 to {most}",
        )
        if self.is_fourier:
            require(shape.parts == 2, f"{self.source} needs 2 parts for a Fourier transform")
        else:
            require(not self.inverse, "Hadamard's transform is its own inverse; set inverse false")
        if self.twiddles is None:
            require(not self.fraction_bits, "it has fraction_bits, but no twiddles")
        else:
            require(self.needs_twiddles(size), "it has twiddles, but needs none")
            require(self.fraction_bits >= 2, "its twiddles need at least 2 fraction bits")
            check_twiddle_table(self.twiddles, self.table(parameters), size, self.fraction_bits)
        return shape

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        to_source = self.adjoint(self.source).unitary
        return Traced(self.unitary(signals[self.source]), ((self.source, to_source),))

    def unitary(self, source: Signal) -> Signal:
        if self.is_fourier:
            return unitary.fourier(source, self.inverse, self.decimation == "time")
        return unitary.hadamard(source)

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        planes = deque(self.pass_results(signals, parameters), maxlen=1).pop()
        return np.ascontiguousarray(self.from_planes(planes), np.int64)

    def pass_results(self, signals: Signals, parameters: Parameters) -> Iterator[Planes]:
        """Each pass's rounded result. It saturates in place when the next is asked for."""
        source, word = signals[self.source], code_range(self.bits)
        # Butterflies add two bits, and a twiddle its fraction bits and half a bit.
        exact = np.int32 if self.bits + self.fraction_bits + 3 <= 32 else np.int64
        planes = np.ascontiguousarray(self.as_planes(source.clip(*word)), exact)
        for each in self.passes(source.shape[1]):
            planes = butterflies(planes, each.spans, self.is_fourier)
            if each.twiddle_block:
                planes = times_twiddles(planes, self.table(parameters), each.twiddle_block)
            round_in_place(planes, self.shift(each))
            yield planes
            planes.clip(*word, out=planes)

    def as_planes(self, signal: Signal) -> Planes:
        """The parts first. They are swapped for the inverse, which the passes then compute."""
        return np.moveaxis(signal, 2, 0)[:: -1 if self.inverse else 1]

    def from_planes(self, planes: Planes) -> Signal:
        return np.moveaxis(planes[:: -1 if self.inverse else 1], 0, 2)

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        """Follows the largest magnitude through the passes: of a value, or of a complex entry
        where twiddles mix the parts.

        A rank at most doubles it, and saturation never raises it. A twiddle's own magnitude is at
        most one step above 1. Rounding moves a complex entry by less than 1.
        """
        source, (least, most) = bounds[self.source], code_range(self.bits)
        size, largest = source.low.shape[1], min(max(-source.least, source.greatest), -least)
        mixes_parts = self.needs_twiddles(size)
        if mixes_parts:
            self.table(parameters)  # refuses a graph without one
            largest = math.isqrt(2 * largest**2) + 1
        for each in self.passes(size):
            largest <<= len(each.spans)
            if each.twiddle_block:
                largest *= (1 << self.fraction_bits) + 1
            largest = -(-largest >> self.shift(each)) + mixes_parts
        largest = min(largest, -least)
        return Bounds(*(np.full(source.low.shape, end) for end in (-largest, min(largest, most))))

    def products(self, shapes: Mapping[str, Shape], parameters: Parameters) -> int:
        """Three real products for each entry of each pass that has twiddles."""
        snapshots, size, _ = shapes[self.source]
        return sum(3 * snapshots * size for each in self.passes(size) if each.twiddle_block)

    def caption(self, parameters: Parameters) -> Caption | None:
        fourier = "inverse FFT" if self.inverse else "FFT"
        return Caption(fourier if self.is_fourier else "Hadamard", f"{self.bits}-bit words")
