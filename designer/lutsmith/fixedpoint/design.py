"""The Design: integers, formats and scales. Evaluating it is the golden model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lutsmith.arrays import (
    AnyArray,
    IntArray,
    checked_measurements,
    complex_vectors,
    in_blocks,
)
from lutsmith.atomic import write_file
from lutsmith.fixedpoint.accuracy import Accuracy
from lutsmith.fixedpoint.formats import Format, code_range
from lutsmith.spec.model import HardwareSpec

Bounds = tuple[AnyArray, AnyArray]  # the least and the greatest value of each lane, as Python ints


@dataclass(frozen=True, eq=False)
class Table:
    """T, tabulated. `entries` has one row for all outputs or one for each, lowest address first.

    An index is a signed address followed by `fraction_bits` bits. With none, a row holds
    2^address_bits entries. With some, it holds one more, and neighbours are interpolated:
    low + (((high − low) · fraction + half) >> fraction_bits).
    """

    entries: IntArray
    fraction_bits: int = 0

    @property
    def address_bits(self) -> int:
        return int(self.entries.shape[1]).bit_length() - 1

    def positions(self, indices: IntArray) -> IntArray:
        """Where in its row each index reads."""
        return (indices >> self.fraction_bits) + (1 << (self.address_bits - 1))

    def __call__(self, indices: IntArray) -> IntArray:
        rows, length = self.entries.shape
        entries, positions = self.entries.ravel(), self.positions(indices)
        if rows > 1:
            positions += length * np.arange(rows)
        low = entries[positions]
        if not self.fraction_bits:
            return low
        one = 1 << self.fraction_bits
        rise = (entries[positions + 1] - low) * (indices & (one - 1))
        return np.asarray(low + ((rise + one // 2) >> self.fraction_bits))


@dataclass(frozen=True, eq=False)
class FixedLayer:
    """sum = weights · previous signal + Σ gain · earlier signal + bias, exactly; then
    index = saturate(sum >> shift), which rounds down; then the table, if there is one.

    Signal 0 is the input, and signal k is the output of layer k, counted from 1. Layers that hold
    the same `weights` object share them in hardware. Rounding to nearest is a half in `bias`.
    """

    weights: IntArray
    bias: IntArray
    shift: int
    output: Format
    table: Table | None = None
    skips: tuple[tuple[int, int], ...] = ()  # (signal, gain)

    @property
    def index_bits(self) -> int:
        if self.table is None:
            return self.output.bits
        return self.table.address_bits + self.table.fraction_bits

    @cached_property
    def _largest_row(self) -> int:
        return int(np.abs(self.weights).sum(axis=1).max())

    def largest_sum(self, magnitudes: Sequence[int]) -> int:
        """A bound on every sum and partial sum, from a bound on each signal so far."""
        skips = sum(abs(gain) * max(magnitudes[source], 1) for source, gain in self.skips)
        return self._largest_row * magnitudes[-1] + skips + magnitude(self.bias)

    def sums(self, signals: list[IntArray]) -> AnyArray:
        """As int64 where that cannot overflow for these signals, else as Python integers."""
        fits = self.largest_sum([magnitude(signal) for signal in signals]) < 2**63
        kind = np.int64 if fits else object
        previous, weights = (a.astype(kind, copy=False) for a in (signals[-1], self.weights))
        return self.with_skips(previous @ weights.T, signals)

    def with_skips(self, products: AnyArray, signals: list[IntArray]) -> AnyArray:
        total: AnyArray = products + self.bias.astype(products.dtype)
        for source, gain in self.skips:
            total += gain * signals[source].astype(products.dtype, copy=False)
        return total

    def indices(self, sums: AnyArray) -> IntArray:
        low, high = code_range(self.index_bits)
        return np.asarray(np.clip(sums >> self.shift, low, high), dtype=np.int64)

    def activate(self, sums: AnyArray) -> IntArray:
        indices = self.indices(sums)
        return indices if self.table is None else self.table(indices)


@dataclass(frozen=True, eq=False)
class Design:
    """Call it with y, one vector or one a row, for x̂ as the hardware gives it."""

    name: str
    input: Format
    layers: tuple[FixedLayer, ...]
    samples: IntArray  # input codes drawn from the prior, one vector a row, for the regression
    is_complex: bool = False
    hardware: HardwareSpec = field(default_factory=HardwareSpec)
    accuracy: Accuracy | None = None

    @property
    def output(self) -> Format:
        return self.layers[-1].output

    @property
    def input_values(self) -> int:
        return int(self.layers[0].weights.shape[1])

    @property
    def output_values(self) -> int:
        return len(self.layers[-1].weights)

    @property
    def weight_count(self) -> int:
        """Products a vector."""
        return sum(layer.weights.size for layer in self.layers)

    def signals(self, codes: IntArray) -> list[IntArray]:
        """The input codes, then every layer's output codes."""
        signals = [codes]
        for layer in self.layers:
            signals.append(layer.activate(layer.sums(signals)))
        return signals

    def evaluate(self, codes: IntArray) -> IntArray:
        """The golden model: output codes from input codes, one vector a row."""
        return in_blocks(lambda block: self.signals(block)[-1], codes)

    def __call__(self, measurements: ArrayLike) -> AnyArray:
        values = checked_measurements(measurements, self.input_values, self.is_complex)
        return self.decode(self.evaluate(self.input.encode(values)))

    def decode(self, codes: IntArray) -> AnyArray:
        """Output codes as the user's x̂."""
        estimates = self.output.decode(codes)
        return complex_vectors(estimates) if self.is_complex else estimates

    def bounds(self) -> tuple[list[Bounds], list[Bounds]]:
        """Bounds that no input can exceed: those of every signal, and of every layer's sums."""
        low, high = code_range(self.input.bits)
        count = self.input_values
        signals = [(np.full(count, low, dtype=object), np.full(count, high, dtype=object))]
        sums = []
        for layer in self.layers:
            sums.append(_sum_bounds(layer, signals))
            signals.append(_output_bounds(layer, sums[-1]))
        return signals, sums

    def save(self, path: str | Path) -> None:
        """Write `design.json`."""
        from lutsmith.fixedpoint.storage import dumps

        write_file(Path(path), dumps(self))

    @staticmethod
    def load(path: str | Path) -> "Design":
        """Read and validate a `design.json`."""
        from lutsmith.fixedpoint.storage import load

        return load(Path(path))


def magnitude(values: IntArray) -> int:
    return max(-int(values.min(initial=0)), int(values.max(initial=0)))


def _sum_bounds(layer: FixedLayer, signals: list[Bounds]) -> Bounds:
    low, high = signals[-1]
    positive = np.maximum(layer.weights, 0).astype(object)
    negative = np.minimum(layer.weights, 0).astype(object)
    least = positive @ low + negative @ high + layer.bias.astype(object)
    greatest = positive @ high + negative @ low + layer.bias.astype(object)
    for source, gain in layer.skips:
        ends = [gain * end for end in signals[source]]
        least, greatest = least + np.minimum(*ends), greatest + np.maximum(*ends)
    return least, greatest


def _output_bounds(layer: FixedLayer, sums: Bounds) -> Bounds:
    low, high = layer.indices(sums[0]), layer.indices(sums[1])
    if (table := layer.table) is not None:
        rows = np.broadcast_to(table.entries, (len(low), table.entries.shape[1]))
        ends = table.positions(high) + (2 if table.fraction_bits else 1)
        reached = [row[a:b] for row, a, b in zip(rows, table.positions(low), ends, strict=True)]
        low = np.array([entries.min() for entries in reached])
        high = np.array([entries.max() for entries in reached])
    return low.astype(object), high.astype(object)
