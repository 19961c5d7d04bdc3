"""The operations of a stream, whose vectors are successive instants. A snapshot is a channel."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, StrictFloat, StrictInt

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.graph.formats import code_range, signed_bits
from lutsmith.graph.integers import Bounds, exact_matmul, exact_sum
from lutsmith.graph.operations.base import Parameters, Signals, Traced, Unary, array
from lutsmith.graph.operations.traits import Caption, Role, Trait
from lutsmith.graph.operations.words import Input
from lutsmith.graph.shapes import Shape, Signal, by_snapshot, require

Instants = Annotated[StrictInt, Field(ge=0, le=limits.MAX_STREAM_SPAN)]


@dataclass(frozen=True)
class StreamInput(Input):
    """The input of a stream. Output vector t estimates the signal at t − `lookahead`.

    Before its first vector, every channel is taken to have held `rest` for ever. That has a number
    for each value of a channel: a measurement in floating point, and a code in integers.
    """

    kind = "stream"
    format_version = 3
    lookahead: Instants = 0
    rest: tuple[StrictInt | StrictFloat, ...] = (0,)

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        shape = super().shape_of(shapes, parameters)
        is_sound = len(self.rest) == shape.values and all(abs(r) < 1e100 for r in self.rest)
        require(is_sound, f"rest must hold {shape.values} finite numbers")
        return shape

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        low, high = code_range(self.bits, self.coding)
        are_codes = all(isinstance(code, int) and low <= code <= high for code in self.rest)
        require(are_codes, f"rest must hold codes from {low} to {high}")
        return super().bounds(bounds, parameters)


@dataclass(frozen=True)
class Convolution(Unary):
    """A bank of FIR filters: result[t] = Σₖ tapsₖ · source[t − delay − k], in each channel alone.

    `taps` has a row for each value of the result. Its columns are the matrices taps₀, taps₁, …,
    each with a column for each value of the source. Before its first vector, the source is taken
    to have equalled that vector. A Graph puts a vector at rest there.
    """

    kind = "convolution"
    format_version = 3
    traits = Trait.LINEAR | Trait.MIXES_ENTRIES | Trait.STATEFUL
    taps: str
    length: Annotated[Instants, Field(ge=1)] = 1
    delay: Instants = 0

    @property
    def roles(self) -> Mapping[str, Role]:
        return {self.taps: Role.WEIGHTS}

    @property
    def memory(self) -> int:
        return self.delay + self.length - 1

    def weights(self, parameters: Parameters) -> AnyArray:
        return array(parameters, self.taps, 2)

    def history(self, source: Signal) -> AnyArray:
        """What the taps multiply. Its shape is (channels, columns of the taps, vectors)."""
        values = by_snapshot(source)
        channels, _, vectors = values.shape
        padded = np.concatenate([values[..., :1].repeat(self.memory, axis=2), values], axis=2)
        windows = sliding_window_view(padded, vectors, axis=2)[:, :, self.length - 1 :: -1]
        return np.ascontiguousarray(windows.swapaxes(1, 2)).reshape(channels, -1, vectors)

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        (rows, columns), source = self.weights(parameters).shape, shapes[self.source]
        require(
            columns == self.length * source.values and not rows % source.parts,
            f"{rows}×{columns} taps do not fit a length of {self.length} and the shape "
            f"{list(source)}",
        )
        return source._replace(entries=rows // source.parts)

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        source, weights = signals[self.source], self.weights(parameters)
        history = self.history(source)

        def to_taps(grad_output: Signal) -> AnyArray:
            return np.asarray((by_snapshot(grad_output) @ history.swapaxes(1, 2)).sum(axis=0))

        def to_source(grad_output: Signal) -> Signal:
            channels, values, vectors = by_snapshot(source).shape
            padded = np.zeros((channels, values, self.memory + vectors), grad_output.dtype)
            rows = by_snapshot(grad_output)
            # NumPy's matrix product is slow where the inner axis has the length 1.
            each = weights.T * rows if len(weights) == 1 else weights.T @ rows
            for tap, part in enumerate(np.split(each, self.length, axis=1)[::-1]):
                padded[..., tap : tap + vectors] += part
            padded[..., self.memory] += padded[..., : self.memory].sum(axis=2)
            return padded[..., self.memory :].reshape(source.shape)

        output = _like(weights @ history, source)
        return Traced(output, ((self.source, to_source), (self.taps, to_taps)))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        source = signals[self.source]
        return _like(exact_matmul(self.weights(parameters), source, self.history), source)

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        weights, (low, high) = self.weights(parameters), bounds[self.source]

        most = limits.MAX_INDEX_BITS
        require(bounds[self.source].bits <= most, f"{self.source} exceeds {most} bits")

        def reached(rising: Signal, falling: Signal) -> Signal:
            parts = (np.maximum(weights, 0), rising), (np.minimum(weights, 0), falling)
            return _like(exact_sum([exact_matmul(*part, self.history) for part in parts]), low)

        return Bounds(reached(low, high), reached(high, low))

    def products(self, shapes: Mapping[str, Shape], parameters: Parameters) -> int:
        return self.weights(parameters).size * shapes[self.source].snapshots

    def caption(self, parameters: Parameters) -> Caption | None:
        weights = self.weights(parameters)
        bits = max(2, signed_bits(weights.min(), weights.max()))
        return Caption(f"filter of {np.count_nonzero(weights)} taps", f"{bits}-bit weights")


def _like(rows: AnyArray, source: Signal) -> Signal:
    channels, _, parts, vectors = source.shape
    return rows.reshape(channels, -1, parts, vectors)
