"""Curves: what a table is in floating point."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.graph.shapes import Signal, by_snapshot

_DIFFERENCE_STEP = 1e-4  # of the signal's standard deviation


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
        """With slopes by central differences. A curve that is trained does better."""

        def at(signal: Signal) -> Signal:
            if not self.per_output:
                return self(signal)
            return self(by_snapshot(signal).swapaxes(1, 2)).swapaxes(1, 2).reshape(signal.shape)

        def to_source(grad_output: Signal) -> Signal:
            step = _DIFFERENCE_STEP * (float(source.std()) or 1.0)
            return np.asarray(grad_output * (at(source + step) - at(source - step)) / (2 * step))

        return CurveTrace(at(source), to_source)
