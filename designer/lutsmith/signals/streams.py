"""The Problem of a stream: y = pulse ∗ x + noise, in which a vector is one instant."""

from dataclasses import dataclass, replace
from typing import Self, get_args

import numpy as np

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.errors import InputError
from lutsmith.graph.graph import Graph
from lutsmith.graph.shapes import Shape
from lutsmith.signals import pulses
from lutsmith.signals.priors import BernoulliGaussian, Split
from lutsmith.signals.problem import Condition, Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.samples import Samples

# These are rules of thumb.
_FRAME_INSTANTS = 64  # neighbouring errors go together, so error bars count so many as one
_STRETCH_INSTANTS = 512  # a density or an SNR that is drawn from a range holds for so long
_PROBE_INSTANTS = 2**18
_USUAL_DENSITY = 0.05  # a sparser stream needs more instants to show as many pulses,
_MOST_STRETCH = 8  # but gets at most so many times as many


@dataclass(frozen=True, eq=False)
class StreamProblem(Problem):
    """One channel of a stream. `matrix` holds the pulse's taps, as signals/pulses.py lays them out.

    Samples are successive instants, and start at rest: only a first part of them is a stream too.
    Their target at instant t is x[t − lookahead].
    """

    x_values: int = 1
    channels: int = 1
    lookahead: int | None = None  # None until an estimator has chosen it
    least_amplitude: float = 1.0  # each pulse's scale is log-uniform from this share of the top one
    warnings: tuple[str, ...] = ()  # about the recordings

    @property
    def output_shape(self) -> Shape:
        return self._shape(self.x_values)

    @property
    def has_moments(self) -> bool:
        return False

    @property
    def pulse_length(self) -> int:
        return int(self.matrix.shape[1]) // self.x_values

    @property
    def rest(self) -> FloatArray:
        """y where there is no pulse and no noise."""
        return np.zeros(len(self.matrix)) if self.sensor.offset is None else self.sensor.offset

    def instants(self, usual: float) -> int:
        """How many instants to draw where `usual` would do at a usual density."""
        if isinstance(self.prior, Recordings):
            density = float(self.prior.parts["train"].any(axis=1).mean())
        else:
            assert isinstance(self.prior, BernoulliGaussian)
            density = self.prior.density
        return int(usual * np.clip(_USUAL_DENSITY / density, 1, _MOST_STRETCH))

    def arrival(self, share: float = pulses.VISIBLE_SHARE) -> int:
        """The delay by which this share of the pulse's energy has arrived."""
        return pulses.arrival(self.matrix, self.x_values, share)

    def aligned_with(self, graph: Graph) -> Self:
        if graph.stream is None:
            raise InputError(
                "the spec describes a stream, but the estimator takes vectors; pass the spec that "
                "it was designed from"
            )
        lookahead = graph.stream.lookahead
        return self if lookahead == self.lookahead else replace(self, lookahead=lookahead)

    def draw(self, count: int, split: Split, batch: int = 0, repeats: bool = False) -> Samples:
        rng = np.random.default_rng([self.seed, 1 + get_args(Split).index(split), batch])
        densities, measured = None, None
        if isinstance(self.prior, Recordings):
            recorded = self.prior.parts[split]
            passes = max(count // len(recorded), 1) if repeats and self.sensor_noise_std else 1
            instants = np.tile(np.arange(min(count, len(recorded))), passes)
            x, mean = recorded[instants], recorded.mean(axis=0)
            measured = self.prior.measured[split][instants] if self.prior.measured else None
        else:
            instants, densities = np.arange(count), self._varied("density", count, rng)
            x = self._coefficients(count, densities, split, rng)
            if self.least_amplitude < 1:
                x *= self.least_amplitude ** rng.random((count, 1))
            mean = x.mean(axis=0) * self.nonnegative
        y = pulses.filtered(self.matrix, x) if measured is None else measured
        if self.sensor_noise_std:
            y += self._noise_stds(len(y), densities, rng) * rng.standard_normal(y.shape)
        if self.converter:
            y = self.converter.rounded(y)
        frames: IntArray = instants // _FRAME_INSTANTS
        return Samples(y, x, pulses.delayed(x, self.lookahead or 0), np.ones(len(x)), frames, mean)

    def probe(self) -> Samples:
        return self.without_converter().draw(self.instants(_PROBE_INSTANTS), "train", batch=1000)

    def _varied(self, name: Condition, count: int, rng: np.random.Generator) -> FloatArray | None:
        values = super()._varied(name, -(-count // _STRETCH_INSTANTS), rng)
        return None if values is None else values.repeat(_STRETCH_INSTANTS)[:count]

    def _signal_power(self, densities: FloatArray | None = None) -> FloatArray:
        prior, taps = self.prior, self.matrix
        if isinstance(prior, Recordings):
            return np.asarray(np.mean(pulses.filtered(taps, prior.parts["train"]) ** 2))
        assert isinstance(prior, BernoulliGaussian)
        density = np.asarray(prior.density if densities is None else densities)
        square = density * prior.scale**2 * self._amplitude_moment(2)
        if not self.nonnegative:
            return np.asarray(square * np.sum(taps**2) / len(taps))
        taps = taps[:, :: prior.group]
        mean = density * prior.mean_magnitude * self._amplitude_moment(1)
        spread = (prior.group * square - mean**2) * np.sum(taps**2) / len(taps)
        return np.asarray(spread + mean**2 * np.mean(taps.sum(axis=1) ** 2))

    def _amplitude_moment(self, order: int) -> float:
        """The mean of this power of a pulse's scale, over the top scale's."""
        exponent = order * np.log(self.least_amplitude)
        return float(np.expm1(exponent) / exponent) if exponent else 1.0
