"""The Estimator: a chain of layers in floating point, each a matrix product and a curve."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from lutsmith.arrays import AnyArray, FloatArray, checked_measurements, complex_vectors, in_blocks


class Curve(Protocol):
    """The nonlinearity T. Each kind is a frozen dataclass of arrays, numbers and strings."""

    @property
    def per_output(self) -> bool:
        """Whether each output has a curve of its own."""

    def __call__(self, sums: FloatArray) -> FloatArray:
        """T, entry by entry. The last axis of `sums` runs over the outputs."""


@dataclass(frozen=True, eq=False)
class Layer:
    """curve(matrix · previous signal + Σ gain · earlier signal + bias).

    Signal 0 is y, and signal k is the output of layer k, counted from 1. Layers that hold the
    same `matrix` object share its weights in hardware.
    """

    matrix: FloatArray
    curve: Curve | None = None
    skips: tuple[tuple[int, float], ...] = ()  # (signal, gain)
    bias: FloatArray | None = None

    def sums(self, signals: list[FloatArray]) -> FloatArray:
        total = signals[-1] @ self.matrix.T
        for source, gain in self.skips:
            total += gain * signals[source]
        return total if self.bias is None else total + self.bias

    def __call__(self, signals: list[FloatArray]) -> FloatArray:
        sums = self.sums(signals)
        return sums if self.curve is None else self.curve(sums)


@dataclass(frozen=True, eq=False)
class Estimator:
    """Call it with y, one vector or one a row, for x̂ in floating point."""

    layers: tuple[Layer, ...]
    is_complex: bool = False
    analytic_nmse: float | None = None
    history: tuple[float, ...] = ()  # the objective, as NMSE, after each step of the optimiser
    # For a cascade: the estimator that stops after each stage but the last.
    earlier_stages: tuple["Estimator", ...] = ()
    fitted: Mapping[str, float] = field(default_factory=dict)  # "p" and "scale" of recordings
    notes: tuple[str, ...] = ()  # sentences for the user's summary

    def signals(self, values: FloatArray) -> list[FloatArray]:
        """y in real form, then every layer's output."""
        signals = [values]
        for layer in self.layers:
            signals.append(layer(signals))
        return signals

    def evaluate(self, values: FloatArray) -> FloatArray:
        """x̂ from y, both in real form."""
        return in_blocks(lambda block: self.signals(block)[-1], values)

    def __call__(self, measurements: ArrayLike) -> AnyArray:
        inputs = self.layers[0].matrix.shape[1]
        estimates = self.evaluate(checked_measurements(measurements, inputs, self.is_complex))
        return complex_vectors(estimates) if self.is_complex else np.asarray(estimates)
