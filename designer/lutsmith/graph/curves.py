"""Curves: what a table is in floating point."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.graph.knots import Knots
from lutsmith.graph.shapes import Signal, by_snapshot, for_each_value

_DIFFERENCE_STEP = 1e-4  # relative to the signal's standard deviation


class CurveTrace(NamedTuple):
    """A curve's output, and how to take its gradient back to the input and the curve's numbers."""

    output: Signal
    to_source: Callable[[Signal], Signal]
    to_curve: Callable[[Signal], AnyArray] | None = None


class Curve(ABC):
    """The nonlinearity T. Each kind is a frozen dataclass of arrays, numbers and strings."""

    @property
    def per_output(self) -> bool:
        """Whether each value has a curve of its own."""
        return False

    @abstractmethod
    def __call__(self, sums: FloatArray) -> FloatArray:
        """T, entry by entry. The last axis of `sums` runs over the values."""

    def traced(self, source: Signal) -> CurveTrace:
        """The output, with slopes by central differences. A trainable curve gives exact ones."""

        def at(signal: Signal) -> Signal:
            if not self.per_output:
                return self(signal)
            return self(by_snapshot(signal).swapaxes(1, 2)).swapaxes(1, 2).reshape(signal.shape)

        def to_source(grad_output: Signal) -> Signal:
            step = _DIFFERENCE_STEP * (float(source.std()) or 1.0)
            return np.asarray(grad_output * (at(source + step) - at(source - step)) / (2 * step))

        return CurveTrace(at(source), to_source)


@dataclass(frozen=True, eq=False)
class Rectifier(Curve):
    """max(0, t)."""

    def __call__(self, sums: FloatArray) -> FloatArray:
        return np.maximum(sums, 0)

    def traced(self, source: Signal) -> CurveTrace:
        return CurveTrace(self(source), lambda grad_output: grad_output * (source > 0))


@dataclass(frozen=True, eq=False)
class Polyline(Curve):
    """The free table: straight from knot to knot, and flat beyond the outermost ones."""

    knots: Knots
    values: AnyArray  # at the knots: one row for all of a signal's values, or one for each

    @property
    def per_output(self) -> bool:
        return len(self.values) > 1

    def __call__(self, sums: FloatArray) -> FloatArray:
        if not self.per_output:
            return np.asarray(np.interp(sums, self.knots.points, self.values[0]))
        rows = zip(np.moveaxis(sums, -1, 0), self.values, strict=True)
        return np.stack([np.interp(row, self.knots.points, values) for row, values in rows], -1)

    def traced(self, source: Signal) -> CurveTrace:
        segments = self.knots.segments(source)
        if self.per_output:
            firsts = np.arange(len(self.values)) * (len(self.knots.points) + 1)
            segments += for_each_value(firsts, source.shape[2])
        # "clip" takes without checking the indices, which is twice as fast.
        slopes, output = (
            line.astype(source.dtype).take(segments, mode="clip") for line in self._lines
        )
        output += slopes * source
        return CurveTrace(
            output,
            lambda grad_output: grad_output * slopes,
            lambda grad_output: self._value_gradient(segments, source, grad_output),
        )

    @cached_property
    def _lines(self) -> FloatArray:
        """The slopes and the intercepts of each row's segments, the two flat ones included."""
        values, points = self.values, self.knots.points
        slopes, intercepts = lines = np.zeros((2, len(values), len(points) + 1))
        slopes[:, 1:-1] = (values[:, 1:] - values[:, :-1]) / self.knots.widths
        intercepts[:, 0] = values[:, 0]
        intercepts[:, 1:] = values - slopes[:, 1:] * points
        return lines

    def _value_gradient(self, segments: AnyArray, source: Signal, grad_output: Signal) -> AnyArray:
        rows, flat, points = len(self.values), segments.ravel(), self.knots.points
        size = rows * (len(points) + 1)
        total = np.bincount(flat, grad_output.ravel(), size).reshape(rows, -1)
        moment = np.bincount(flat, (grad_output * source).ravel(), size).reshape(rows, -1)
        to_upper_knot = (moment[:, 1:-1] - total[:, 1:-1] * points[:-1]) / self.knots.widths
        gradient = total[:, 1:].astype(np.float64)
        gradient[:, 0] += total[:, 0]
        gradient[:, :-1] -= to_upper_knot
        gradient[:, 1:] += to_upper_knot
        return gradient
