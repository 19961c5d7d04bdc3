"""Tables fitted to sums that are already integers: each entry is the mean of x in its bin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, IntArray
from lutsmith.designs.costs import lookup_cells
from lutsmith.graph.builder import Builder
from lutsmith.graph.formats import code_range
from lutsmith.graph.integers import magnitude
from lutsmith.graph.operations import Lookup, Requantise

# These are rules of thumb.
_FEW_SAMPLES = 60  # the mean of a bin with fewer samples is not trusted
_SYMMETRIC_FROM_SHIFT = 3  # below this shift, a bin and its mirror image differ by too much
_SHIFTS = 3  # so many shifts are tried below the one at which no sum saturates
_PEAK_SHARES = 2 ** np.linspace(0.1, -1.4, 21)  # tried for the largest entry over the largest mean


@dataclass(frozen=True, eq=False)
class FittedTable:
    shift: int
    address_bits: int
    output_bits: int
    entries: IntArray  # one row for all rows of W, or one for each
    lsb: float
    nmse: float

    @property
    def cells(self) -> float:
        """The cost for one output."""
        return lookup_cells(self.address_bits, 0, self.output_bits)

    def curves(self) -> AnyArray:
        """For each of its rows, the output for each sum, with sum 0 in the middle."""
        return np.repeat((self.entries * self.lsb).astype(np.float32), 1 << self.shift, axis=1)

    def add_to(
        self, builder: Builder, name: str, sums: str, sum_lsb: float, output_unit: float
    ) -> dict[str, float]:
        """Adds the table to a graph. Returns the LSBs of the new signals."""
        index = builder.add(f"{name}_index", Requantise(sums, self.shift, self.address_bits))
        table = builder.parameter(f"{name}_table", self.entries)
        builder.add(name, Lookup(index, table, 0, self.output_bits))
        return {index: sum_lsb * 2**self.shift, name: self.lsb * output_unit}


@dataclass(frozen=True)
class FittedWord:
    """An output without a table: the sum itself, shifted and saturated."""

    shift: int
    output_bits: int
    lsb: float
    nmse: float

    @property
    def cells(self) -> float:
        return self.output_bits

    def add_to(
        self, builder: Builder, name: str, sums: str, sum_lsb: float, output_unit: float
    ) -> dict[str, float]:
        builder.add(name, Requantise(sums, self.shift, self.output_bits))
        return {name: self.lsb * output_unit}


class Histogram:
    """A histogram of integer sums, from which any table of them is fitted quickly.

    `sums` has a row for each output. The NMSE is Σ weights · (estimate − x)², and `moments` is
    weights · x. `mirrors`, if given, says that −x is as likely as x and would turn a sum s into
    mirrors − s. With one mirror for each row, each row gets a table of its own.
    """

    def __init__(
        self,
        sums: AnyArray,
        weights: AnyArray,
        moments: AnyArray,
        mirrors: IntArray | None = None,
    ) -> None:
        centres = np.zeros(1, np.int64) if mirrors is None else mirrors
        self._is_centred = mirrors is not None and not mirrors.any()
        self.reach = magnitude(sums) + magnitude(centres) + 1
        length, rows = 2 * self.reach + 1, np.arange(len(centres))[:, None]
        places = (sums + (self.reach + length * rows)).ravel()
        counts, masses, moments = (
            np.bincount(places, amounts, length * len(centres)).reshape(-1, length)
            for amounts in (None, weights.ravel(), moments.ravel())
        )
        if mirrors is not None:
            images = rows, (length - 1 + mirrors[:, None] - np.arange(length)) % length
            counts, masses = counts + counts[images], (masses + masses[images]) / 2
            moments = (moments - moments[images]) / 2
        totals = [counts, masses, moments]
        self._running = np.cumsum(np.pad(totals, ((0, 0), (0, 0), (1, 0))), axis=2)

    def tables(
        self, address_widths: Sequence[int], output_widths: Sequence[int], is_odd: bool = False
    ) -> Iterator[FittedTable]:
        """For each pair of widths, the table with the best shift and scale."""
        for address_bits in address_widths:
            fits = [(s, *self._bins(s, address_bits, is_odd)) for s in self._shifts(address_bits)]
            shift, weights, moments, means = min(
                fits, key=lambda f: f[3] @ (f[1] * f[3] - 2 * f[2])
            )
            for output_bits in output_widths:
                largest = code_range(output_bits)[1]
                lsbs = (np.abs(means).max() or 1.0) * _PEAK_SHARES / largest
                entries = np.rint(means / lsbs[:, None]).clip(-largest, largest)
                gains, energies = entries @ moments, entries**2 @ weights + 1e-300
                best = int(np.argmax(gains**2 / energies))
                lsb = float(gains[best] / energies[best]) or 1.0
                codes = entries[best].astype(np.int64).reshape(-1, 1 << address_bits)
                yield FittedTable(
                    shift, address_bits, output_bits, codes, lsb, float(1 - lsb * gains[best])
                )

    def word(self, bits: int) -> FittedWord:
        """The word of this width with the best shift and scale."""
        codes, words = np.arange(code_range(bits)[0], code_range(bits)[1] + 1), []
        for shift in self._shifts(bits):
            _, (weights,), (moments,) = self._totals(shift, bits)
            gain = max(float(codes @ moments), 0.0)
            lsb = gain / (float(codes**2 @ weights) or 1.0) or 1.0
            words.append(FittedWord(shift, bits, lsb, 1 - lsb * gain))
        return min(words, key=lambda word: word.nmse)

    def _shifts(self, bits: int) -> range:
        full = max(0, self.reach.bit_length() + 1 - bits)
        return range(max(0, full - _SHIFTS), full + 1)

    def _totals(self, shift: int, bits: int) -> FloatArray:
        """The count, the weight and the moment of each row's bins."""
        half = 1 << (bits - 1)
        edges = np.clip((np.arange(-half, half + 1) << shift) + self.reach, 0, 2 * self.reach + 1)
        edges[0], edges[-1] = 0, 2 * self.reach + 1
        return np.asarray(np.diff(self._running[:, :, edges], axis=2))

    def _bins(
        self, shift: int, address_bits: int, is_odd: bool
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The weight, the moment and the mean of each bin, row after row."""
        half = 1 << (address_bits - 1)
        counts, weights, moments = self._totals(shift, address_bits)
        means = moments / np.maximum(weights, 1e-12)
        if is_odd or (self._is_centred and shift >= _SYMMETRIC_FROM_SHIFT):
            means = (moments - moments[:, ::-1]) / np.maximum(weights + weights[:, ::-1], 1e-12)
            counts = np.minimum(counts, counts[:, ::-1])
            means[:, half - 1] = 0
        means[:, half] = 0  # y = 0 gives 0
        for row, visits in zip(means, counts, strict=True):
            _hold_tails(row, visits)
        return weights.ravel(), moments.ravel(), means.ravel()


def _hold_tails(means: FloatArray, counts: FloatArray) -> None:
    """Keeps rarely visited bins from falling towards 0, so that a large input keeps its sign."""
    half = len(means) // 2
    for sign, side in ((1, slice(half, None)), (-1, slice(half - 1, None, -1))):
        outward = sign * means[side]
        outward[counts[side] == 0] = 0
        busy = np.flatnonzero(counts[side] >= _FEW_SAMPLES)
        tail = min(busy[-1] if len(busy) else 0, half - 2)
        outward[tail:] = np.maximum.accumulate(np.maximum(outward[tail:], 0))
        means[side] = sign * outward
