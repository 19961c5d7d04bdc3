"""The NMSE that an integer transform adds, by its rounding, its saturation and its twiddles."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.graph.operations import Transform
from lutsmith.graph.shapes import Signal
from lutsmith.graph.transforms import analysis
from lutsmith.quantise.analysis.weighted_samples import Headroom, WeightedSamples, condensed


@dataclass(frozen=True, eq=False)
class TransformNoise:
    """A transform is unitary, so an error in any pass costs as much as one in the result."""

    transform: Transform
    size: int
    peaks: WeightedSamples  # each vector's largest value in any pass
    absolute: float  # the NMSE that a squared error of 1 in every value adds
    relative: float  # the NMSE that an error with the energy of the signal itself adds

    def of_words(self, lsb: float, bits: int) -> float:
        """For an operand with this LSB."""
        step = lsb / analysis.integer_gain(self.size)
        rounding = self.absolute * step**2 * _rounding_noise(self.transform, self.size)
        beyond = np.maximum(self.peaks.points - lsb * 2 ** (bits - 1), 0)
        return rounding + self.peaks.noise(beyond)

    def of_twiddles(self, fraction_bits: int) -> float:
        return self.relative * _twiddle_error(self.transform, self.size, fraction_bits)


@dataclass
class TransformStatistics:
    """Gathers what `TransformNoise` needs, a block of vectors at a time."""

    transform: Transform
    size: int
    peaks: list[FloatArray] = field(default_factory=list)
    weights: list[FloatArray] = field(default_factory=list)  # each vector's mean squared gradient
    absolute: float = 0.0
    relative: float = 0.0

    def add(self, operand: Signal, gradient: Signal) -> None:
        """`gradient` is that of the transform's result."""
        weights = np.mean(gradient**2, axis=(0, 1, 2))
        self.peaks.append(analysis.peak_levels(self.transform, operand))
        self.weights.append(weights)
        self.absolute += float(np.vdot(gradient, gradient))
        self.relative += float(weights @ np.sum(operand**2, axis=(0, 1, 2)))

    @property
    def reach(self) -> float:
        return float(np.concatenate(self.peaks).max())

    def noise(self, headroom: Headroom, reach: float) -> TransformNoise:
        """A rare vector is taken to go as far as `reach`."""
        peaks, weights = (np.concatenate(each)[:, None] for each in (self.peaks, self.weights))
        samples = condensed(peaks, weights, True, headroom)
        if reach > self.reach:
            samples = samples.with_outliers([reach], float(weights.mean()))
        return TransformNoise(self.transform, self.size, samples, self.absolute, self.relative)


_rounding_noise, _twiddle_error = cache(analysis.rounding_noise), cache(analysis.twiddle_error)
