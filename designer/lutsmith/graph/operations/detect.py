"""The list of a signal's strongest entries."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, StrictBool, StrictInt

from lutsmith import limits
from lutsmith.arrays import AnyArray, IntArray
from lutsmith.graph.formats import code_range, signed_bits
from lutsmith.graph.integers import Bounds, held, magnitude
from lutsmith.graph.operations.base import Parameters, Signals, Traced, Unary, WordBits
from lutsmith.graph.operations.traits import Caption, Trait
from lutsmith.graph.shapes import Shape, Signal, require

SPARE = -1  # the index of a record that lists nothing


@dataclass(frozen=True)
class Detect(Unary):
    """`count` records, each an index and then that entry's values, by falling energy.

    An entry is listed only if it is not zero, and is the strongest within `reach` places. Of two
    entries with equal energy, the one with the lower index counts as stronger.
    """

    kind = "detect"
    format_version = 3
    traits = Trait.MIXES_ENTRIES | Trait.WORD | Trait.LISTS
    count: Annotated[StrictInt, Field(ge=1)]
    reach: Annotated[StrictInt, Field(ge=0, le=limits.MAX_NEIGHBOURS)] = 0
    circular: StrictBool = False  # the last entry and the first are neighbours
    bits: WordBits = limits.MAX_WORD_BITS

    @property
    def word_bits(self) -> int:
        return self.bits

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        snapshots, entries, parts = shapes[self.source]
        least = max(2, self.count, 2 * self.reach + 1)
        require(entries >= least, f"{self.source} must have at least {least} entries")
        require(signed_bits(SPARE, entries - 1) <= self.bits, f"an index exceeds {self.bits} bits")
        return Shape(1, self.count, 1 + snapshots * parts)

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        """A selection has no useful gradient, so nothing is trained through it."""
        return Traced(self._records(signals[self.source]))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        source = signals[self.source]
        largest = magnitude(source) ** 2 * source.shape[0] * source.shape[2]
        return self._records(held(source, largest)).astype(np.int64)

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        source = bounds[self.source]
        require(source.bits <= self.bits, f"{self.source} can exceed {self.bits} bits")
        snapshots, entries, parts, _ = source.low.shape
        shape = 1, self.count, 1 + snapshots * parts, 1
        low, high = np.full(shape, min(source.least, 0)), np.full(shape, max(source.greatest, 0))
        low[:, :, 0], high[:, :, 0] = SPARE, entries - 1
        return Bounds(low, high)

    def bounds_at_any_setting(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        """Whatever software loads, the source keeps within `bits`, though its own bounds may not
        show it: a gate of 0 or 1 is as wide as any other word of two bits."""
        ends = (end.clip(*code_range(self.bits)) for end in bounds[self.source])
        return self.bounds({self.source: Bounds(*ends)}, parameters)

    def caption(self, parameters: Parameters) -> Caption | None:
        return Caption(f"list of {self.count}", "peaks only" if self.reach else "strongest first")

    def peaks(self, energies: AnyArray) -> AnyArray:
        """The energies, with 0 for each entry that a neighbour beats. Entries run down axis 0."""
        places = np.arange(len(energies))
        kept = energies.copy()
        for step in (*range(-self.reach, 0), *range(1, self.reach + 1)):
            others = (places + step) % len(places)
            rivals = energies[others]
            is_beaten = (rivals > energies) | ((rivals == energies) & (others < places)[:, None])
            kept[is_beaten & (self.circular | (others == places + step))[:, None]] = 0
        return kept

    def indices(self, energies: AnyArray) -> IntArray:
        """The index in each record, with a column for each vector."""
        peaks = self.peaks(energies)
        order = np.argsort(-peaks, axis=0, kind="stable")[: self.count]
        return np.where(np.take_along_axis(peaks, order, axis=0) > 0, order, SPARE)

    def _records(self, source: Signal) -> Signal:
        indices = self.indices(energies_of(source))
        values = source[:, indices, :, np.arange(source.shape[3])]  # (count, vectors, …)
        values = values.reshape(*indices.shape, source.shape[0] * source.shape[2]).swapaxes(1, 2)
        return np.concatenate([indices[:, None], values * (indices != SPARE)[:, None]], 1)[None]


def energies_of(signal: Signal) -> AnyArray:
    """Each entry's sum of squares, with a column for each vector."""
    return np.asarray((signal * signal).sum(axis=(0, 2)))
