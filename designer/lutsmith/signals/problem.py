"""The Problem: y = A·s + n in real numbers, with a model of s."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.errors import InputError
from lutsmith.graph.formats import Format
from lutsmith.graph.graph import Graph
from lutsmith.graph.shapes import Shape
from lutsmith.signals.converter import added_noise, best_format, given_format
from lutsmith.signals.operators import Operator, PartialTransform, each_snapshot
from lutsmith.signals.priors import BernoulliGaussian, Model, Split
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.samples import Samples
from lutsmith.signals.sources import Sensor, sensor_and_prior
from lutsmith.signals.tones import off_grid
from lutsmith.signals.whitening import RANK_TOLERANCE, rank_tolerance, whiten
from lutsmith.spec.model import Spec

__all__ = [
    "RANK_TOLERANCE",
    "Condition",
    "Problem",
    "Samples",
    "make_problem",
    "whiten",
]

Condition = Literal["scale", "density", "snr_db"]

_PROBE_VALUES = 2**19  # how many values are drawn to measure a level that has no closed form
_PROBE_BATCH = 1000  # the number of that batch, which nothing else draws


@dataclass(frozen=True, eq=False)
class Problem:
    """y = matrix · coefficients + offset + noise, and targets = synthesis · coefficients.

    A complex problem is held in its real form. The matrices and the prior describe one snapshot.
    Where the spec gives ranges, the prior has the greatest scale and the mean density.
    """

    sensor: Sensor
    prior: Model | Recordings
    synthesis: FloatArray | None = None  # None where it is the identity
    seed: int = 0
    snapshots: int = 1
    nonnegative: bool = False
    scale: float = 1.0  # the spec's prior.scale, or the top of its range; `prior` includes it
    snr_db: float | None = None  # None where there is no noise, or a range of it
    # From vector to vector the scale is log-uniform, and the others are uniform.
    ranges: Mapping[Condition, tuple[float, float]] = field(default_factory=dict)
    converter: Format | None = None  # every measurement that is drawn has passed through it
    # x is a sum of a few tones. The coefficients are x itself, and a model draws the amplitudes.
    has_tones: bool = False

    @property
    def operator(self) -> Operator:
        return self.sensor.operator

    @property
    def transform(self) -> PartialTransform | None:
        """The operator, if the core is to apply it as a fast transform."""
        return self.operator if isinstance(self.operator, PartialTransform) else None

    @property
    def matrix(self) -> FloatArray:
        """The operator's dense form. A large transform has none, and raises an InputError."""
        return self.sensor.matrix

    @property
    def is_complex(self) -> bool:
        """Whether both x and y are complex. With prior.real, the problem is a real one."""
        return self.sensor.is_complex

    @property
    def has_complex_matrix(self) -> bool:
        """Whether `matrix` is the real form of a complex matrix. It is not where the y of
        complex pairs is conjugated."""
        return self.is_complex and not self.sensor.is_widely_linear

    @property
    def input_shape(self) -> Shape:
        return self._shape(self.operator.shape[0])

    @property
    def output_shape(self) -> Shape:
        return self._shape(
            self.operator.shape[1] if self.synthesis is None else len(self.synthesis)
        )

    @property
    def is_recorded(self) -> bool:
        """Whether the signals are recordings, which are limited in number and can drift."""
        return isinstance(self.prior, Recordings)

    @property
    def has_pairs(self) -> bool:
        """Whether y was recorded too. The matrix then only approximates the sensor."""
        return isinstance(self.prior, Recordings) and self.prior.measured is not None

    @property
    def is_odd(self) -> bool:
        """Whether −y is as likely as y and means −x, which makes the best estimator odd."""
        is_unsigned = self.converter is not None and self.converter.coding == "unsigned"
        return not (self.is_recorded or self.nonnegative or is_unsigned)

    @property
    def has_moments(self) -> bool:
        """Whether `prior` and `noise_std` describe the samples fully, so exact moments apply."""
        return self.is_odd and not (self.ranges or self.has_tones)

    @cached_property
    def sensor_noise_std(self) -> float:
        """The RMS of the noise that the SNR sets, at the greatest scale."""
        if "snr_db" in self.ranges:
            low, high = np.log(10) / 10 * np.array(self.ranges["snr_db"])
            share = float((np.exp(-low) - np.exp(-high)) / (high - low))
            return float(np.sqrt(self._signal_power() * share))
        if self.snr_db is None:
            return 0.0
        return float(self._signal_power() ** 0.5 * 10 ** (-self.snr_db / 20))

    @cached_property
    def converter_noise_std(self) -> float:
        """The RMS of the converter's rounding and clipping, each vector divided by its scale."""
        return added_noise(self.converter, self.probe()) if self.converter else 0.0

    @cached_property
    def noise_std(self) -> float:
        """The RMS of everything in y that the matrix does not explain."""
        parts = self.sensor_noise_std, self.converter_noise_std, self.sensor.misfit_std
        return float(np.hypot.reduce(parts))

    @cached_property
    def tolerance(self) -> float:
        """Directions of y that are weaker than this, relative to the strongest, are not used."""
        return RANK_TOLERANCE if self.transform else rank_tolerance(self.matrix)

    @cached_property
    def whitened(self) -> tuple[FloatArray, FloatArray]:
        """For a model: B that makes B·y white, and B·A for coefficients of unit variance."""
        assert not isinstance(self.prior, Recordings)
        return whiten(self.matrix * self.prior.variances**0.5, self.noise_std, self.tolerance)

    def at(
        self, scale: float | None = None, density: float | None = None, snr_db: float | None = None
    ) -> "Problem":
        """The problem with these conditions fixed, even outside their ranges. The converter
        keeps its format."""
        prior, given = self.prior, {"scale": scale, "density": density, "snr_db": snr_db}
        if scale is not None:
            assert not isinstance(prior, Recordings)
            prior = replace(prior, scale=prior.scale * scale / self.scale)
        if density is not None:
            assert isinstance(prior, BernoulliGaussian)
            prior = replace(prior, density=density)
        return replace(
            self,
            prior=prior,
            scale=self.scale if scale is None else scale,
            snr_db=self.snr_db if snr_db is None else snr_db,
            ranges={name: ends for name, ends in self.ranges.items() if given[name] is None},
        )

    def aligned_with(self, graph: Graph) -> "Problem":
        """The problem whose targets this estimator gives. For a stream they follow a lookahead."""
        if graph.stream:
            raise InputError(
                "the estimator takes a stream, but the spec describes vectors; pass the spec that "
                "it was designed from"
            )
        return self

    def without_converter(self) -> "Problem":
        """The problem that draws the same samples, as they are before the converter."""
        return replace(self, converter=None)

    def draw(self, count: int, split: Split, batch: int = 0, repeats: bool = False) -> Samples:
        """At most `count` samples: recordings can run out. Other batches give other samples.
        With `repeats`, recorded frames come again with new noise, each equally often.

        The splits share nothing: fit on "train", choose on "tune", and only report on "test".
        """
        rng = np.random.default_rng([self.seed, 1 + get_args(Split).index(split), batch])
        if isinstance(self.prior, Recordings):
            frames = self._frames(len(self.prior.parts[split]), count, repeats, rng)
            coefficients, densities = self.prior.parts[split][frames], None
            measured = self.prior.measured[split][frames] if self.prior.measured else None
            mean = self.prior.parts[split].mean(axis=0)
        else:
            frames, densities = np.arange(count), self._varied("density", count, rng)
            coefficients, measured = self._coefficients(count, densities, split, rng), None
            mean = coefficients.mean(axis=0) if self.nonnegative else 0 * coefficients[0]
        measurements = self.sensor.measure(coefficients) if measured is None else measured
        if self.sensor_noise_std:
            stds = self._noise_stds(len(frames), densities, rng)
            measurements += stds * rng.standard_normal(measurements.shape)
        scales = np.ones(len(frames))
        if "scale" in self.ranges:
            scales = (self.ranges["scale"][0] / self.scale) ** rng.random(count)
            measurements *= scales[:, None]
            coefficients *= scales[:, None]
        if self.converter:
            measurements = self.converter.rounded(measurements)
        targets = coefficients
        if self.synthesis is not None:
            targets, mean = (each_snapshot(self.synthesis, a) for a in (coefficients, mean[None]))
        return Samples(measurements, coefficients, targets, scales, frames, mean.ravel())

    def _shape(self, values: int) -> Shape:
        parts = 2 if self.is_complex else 1
        return Shape(self.snapshots, values // parts, parts)

    def _frames(self, held: int, count: int, repeats: bool, rng: np.random.Generator) -> IntArray:
        passes = count // held if repeats and self.sensor_noise_std else 1
        return np.tile(rng.permutation(held)[:count], max(passes, 1))

    def _varied(self, name: Condition, count: int, rng: np.random.Generator) -> FloatArray | None:
        return rng.uniform(*self.ranges[name], count) if name in self.ranges else None

    def _coefficients(
        self, count: int, densities: FloatArray | None, split: Split, rng: np.random.Generator
    ) -> FloatArray:
        prior = self.prior
        assert not isinstance(prior, Recordings)
        if isinstance(prior, BernoulliGaussian):
            densities = np.full(count, prior.density) if densities is None else densities
            values = prior.draw_jointly(densities, self.snapshots, rng)
        else:
            values = prior.draw(count * self.snapshots, split, rng).reshape(count, -1)
        if self.has_tones:
            return off_grid(values, self.snapshots, self.is_complex, rng)
        if not self.nonnegative:
            return values
        if not self.is_complex:
            return np.abs(values)
        values[:, ::2], values[:, 1::2] = np.hypot(values[:, ::2], values[:, 1::2]), 0
        return values

    def _noise_stds(
        self, count: int, densities: FloatArray | None, rng: np.random.Generator
    ) -> FloatArray | float:
        snrs = self._varied("snr_db", count, rng)
        if snrs is None and densities is None:
            return self.sensor_noise_std
        shares = 10 ** (-np.asarray(self.snr_db if snrs is None else snrs) / 10)
        return np.asarray(np.sqrt(self._signal_power(densities) * shares)[:, None])

    def _signal_power(self, densities: FloatArray | None = None) -> FloatArray:
        """The mean square of a measurement before any noise: overall, or at each density."""
        prior, operator = self.prior, self.operator
        if isinstance(prior, Recordings):
            return np.asarray(self._recorded_power)
        if not self.nonnegative:
            power = np.mean(operator.powers(prior.variances))
            if isinstance(prior, BernoulliGaussian) and densities is not None:
                return np.asarray(power * densities / prior.density)
            return np.asarray(power)
        if not isinstance(prior, BernoulliGaussian):
            return np.asarray(self._probed_power)
        density = np.asarray(prior.density if densities is None else densities)
        mean = density * prior.mean_magnitude
        variance = density * prior.group * prior.scale**2 - mean**2
        real_parts = np.where(np.arange(prior.size) % prior.group, 0.0, 1.0)
        coherent = np.mean(operator.apply(real_parts[None]) ** 2)
        spread = np.mean(operator.powers(real_parts))
        return np.asarray(variance * spread + mean**2 * coherent)

    @cached_property
    def _recorded_power(self) -> float:
        assert isinstance(self.prior, Recordings)
        return float(np.mean(self.operator.apply(self.prior.parts["train"]) ** 2))

    @cached_property
    def _probed_power(self) -> float:
        return float(np.mean(replace(self, snr_db=None, ranges={}).probe().measurements ** 2))

    def probe(self) -> Samples:
        """Training samples as they are before the converter, enough to measure levels."""
        count = max(_PROBE_VALUES // (self.snapshots * max(self.operator.shape)), 100)
        return self.without_converter().draw(count, "train", _PROBE_BATCH)


def make_problem(spec: Spec) -> Problem:
    """For a spec of vectors. `stream_sources.problem_for` takes any spec."""
    if spec.is_stream:
        raise InputError("this needs a sensing matrix, but the spec describes a stream")
    sensor, prior, synthesis = sensor_and_prior(spec)
    snr_db = spec.sensing.snr_db
    given: dict[Condition, float | tuple[float, float] | None] = {
        "scale": spec.prior.scale,
        "density": spec.prior.density,
        "snr_db": snr_db,
    }
    ranges = {name: ends for name, ends in given.items() if isinstance(ends, tuple)}
    problem = Problem(
        sensor,
        prior,
        synthesis,
        spec.seed,
        spec.sensing.snapshots,
        spec.prior.nonnegative,
        float(np.max(spec.prior.scale)),
        None if isinstance(snr_db, tuple) else snr_db,
        ranges,
        has_tones=spec.sensing.has_tones,
    )
    return replace(problem, converter=converter_for(spec, problem))


def converter_for(spec: Spec, problem: Problem) -> Format | None:
    """The input format that the spec fixes, if any. Where it gives only a step, the word is the
    widest allowed, so that nothing clips."""
    options = spec.fixed_point
    if options.input_lsb:
        bits = options.input_bits or limits.MAX_WORD_BITS
        return given_format(problem.probe(), bits, options.input_lsb, options.input_format)
    if options.input_bits:
        samples = problem.probe()
        return best_format(samples, options.input_bits, options.input_format, problem.is_recorded)
    return None
