"""Tables fitted to sums that are already integers: each entry is the mean of x in its cell."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.fixedpoint.formats import code_range
from lutsmith.fixedpoint.search.rows import Rows, Singles

_FEW_SAMPLES = 60
_SYMMETRIC_FROM_SHIFT = 3
_PEAK_SHARES = 2 ** np.linspace(0.1, -1.4, 21)  # of the largest mean, for the largest entry


@dataclass(frozen=True, eq=False)
class FittedTable:
    shift: int
    address_bits: int
    output_bits: int
    entries: IntArray
    lsb: float
    nmse: float

    def curve(self) -> Singles:
        """The output for each sum, with sum 0 in the middle."""
        return np.repeat((self.entries * self.lsb).astype(np.float32), 1 << self.shift)


class Histogram:
    """Of the sums and their mirror images, since −x is as likely as x."""

    def __init__(self, rows: Rows, sums: IntArray) -> None:
        self.reach = int(np.abs(sums).max()) + 1
        places, length = (sums + self.reach).ravel(), 2 * self.reach + 1
        counts, weights, moments = (
            np.bincount(places, amounts, length)
            for amounts in (None, rows.weights.ravel(), (rows.weights * rows.targets).ravel())
        )
        totals = [
            counts + counts[::-1],
            (weights + weights[::-1]) / 2,
            (moments - moments[::-1]) / 2,
        ]
        self._running = np.cumsum(np.pad(totals, ((0, 0), (1, 0))), axis=1)

    def tables(
        self, address_widths: Sequence[int], output_widths: Sequence[int]
    ) -> Iterator[FittedTable]:
        """For each pair of widths, the best shift and scale."""
        for address_bits in address_widths:
            full = max(0, self.reach.bit_length() + 1 - address_bits)
            fits = [
                (shift, *self._cells(shift, address_bits))
                for shift in range(max(0, full - 3), full + 1)
            ]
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
                codes = entries[best].astype(np.int64)
                yield FittedTable(
                    shift, address_bits, output_bits, codes, lsb, float(1 - lsb * gains[best])
                )

    def _cells(self, shift: int, address_bits: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        half = 1 << (address_bits - 1)
        edges = np.clip((np.arange(-half, half + 1) << shift) + self.reach, 0, 2 * self.reach + 1)
        edges[0], edges[-1] = 0, 2 * self.reach + 1
        counts, weights, moments = np.diff(self._running[:, edges], axis=1)
        means = moments / np.maximum(weights, 1e-12)
        if shift >= _SYMMETRIC_FROM_SHIFT:
            means = (moments - moments[::-1]) / np.maximum(weights + weights[::-1], 1e-12)
            counts = np.minimum(counts, counts[::-1])
            means[half - 1] = 0
        means[half] = 0  # y = 0 gives 0
        # Rarely visited cells never fall back towards 0, so a large input keeps its sign.
        for sign, side in ((1, slice(half, None)), (-1, slice(half - 1, None, -1))):
            outward = sign * means[side]
            outward[counts[side] == 0] = 0
            busy = np.flatnonzero(counts[side] >= _FEW_SAMPLES)
            tail = min(busy[-1] if len(busy) else 0, half - 2)
            outward[tail:] = np.maximum.accumulate(np.maximum(outward[tail:], 0))
            means[side] = sign * outward
        return weights, moments, means
