"""The coordinates that adaptive stages work in: white measurements, and entries of about 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, real_matrix
from lutsmith.graph.shapes import Shape
from lutsmith.signals.problem import RANK_TOLERANCE, Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.samples import Samples

LEAST_VARIANCE = 1e-12  # of x's; single precision resolves no less
_ALIKE = 1.5  # entries whose scales lie within this factor are given the same one
_LEAST_SCALE = 1e-3  # of the typical one: for entries that hardly vary, or are hardly measured
_LEAST_RESPONSE = 0.03  # of the mean: W does not amplify entries that are hardly measured
_NO_PEDESTAL = 0.05  # a centre below this share of the signal's RMS counts as zero
_ORTHOGONAL = 1e-3  # rows whose singular values differ by less need no whitening
_SINGLE_RANGE = 1e3  # unless the matrix is so far from 1 that single precision would suffer
_LARGE_MATRIX = 2**14  # weights
_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Normalisation:
    """z = whitening·(y − offset)/unit and x = (coefficients − centre)/(unit·scales), such that
    z = sensing·x + noise. All are one snapshot's, in real form.

    The stages scale with their input, so the hardware can leave `unit` out at both ends.
    """

    problem: Problem
    basis: FloatArray | None  # from x to the coefficients, where half of those are always zero
    centre: FloatArray
    unit: float
    scales: FloatArray
    whitening: FloatArray | None  # None where the hardware does not whiten
    sensing: FloatArray
    noise: FloatArray  # the variance of each value of z's noise
    is_scaled: bool  # whether the hardware applies `scales`

    @property
    def parts(self) -> int:
        return 2 if self.problem.is_complex and self.basis is None else 1

    @property
    def is_large(self) -> bool:
        """Whether the matrix products are nearly all of a core's cost."""
        return self.sensing.size > _LARGE_MATRIX

    def shape(self, values: int) -> Shape:
        return Shape(self.problem.snapshots, values // self.parts, self.parts)

    @cached_property
    def offset(self) -> FloatArray:
        return np.asarray(self.problem.sensor.measure(self.centre[None])[0])

    @cached_property
    def strengths(self) -> FloatArray:
        """The squared norm of each row of `sensing`."""
        return np.asarray(np.sum(self.sensing**2, axis=1))

    @cached_property
    def weights(self) -> FloatArray:
        """The linear estimator, with rows such that each entry of x comes out at full size."""
        floor = LEAST_VARIANCE * self.strengths.mean()
        covariance = self.sensing @ self.sensing.T + np.diag(self.noise + floor)
        weights = np.linalg.solve(covariance, self.sensing).T
        responses = np.sum(weights * self.sensing.T, axis=1, keepdims=True)
        return np.asarray(weights / np.maximum(responses, _LEAST_RESPONSE * responses.mean()))

    @cached_property
    def synthesis(self) -> FloatArray | None:
        """From x to the output: a matrix, one gain for each value, or None for the identity."""
        matrix = self.problem.synthesis
        if self.basis is not None:
            matrix = self.basis if matrix is None else matrix @ self.basis
        if matrix is not None:
            return matrix * self.scales
        return self.scales if self.is_scaled else None

    @cached_property
    def output_centre(self) -> FloatArray:
        synthesis = self.problem.synthesis
        return self.centre if synthesis is None else synthesis @ self.centre

    def measurements(self, samples: Samples) -> FloatArray:
        """z, one vector a row; like those below, of samples that are divided by their scales."""
        z = (_snapshots(samples.measurements, self.offset) - self.offset) / self.unit
        return (z if self.whitening is None else z @ self.whitening.T).reshape(len(samples), -1)

    def coefficients(self, samples: Samples) -> FloatArray:
        x = _snapshots(samples.coefficients, self.centre) - self.centre
        x = x if self.basis is None else x @ self.basis
        return (x / (self.unit * self.scales)).reshape(len(samples), -1)

    def targets(self, samples: Samples) -> FloatArray:
        targets = _snapshots(samples.targets, self.output_centre) - self.output_centre
        return (targets / self.unit).reshape(len(samples), -1)


def normalisations(
    problem: Problem, whitens: bool | None = None, is_scaled: bool | None = None
) -> list[Normalisation]:
    """One that gives all entries the same spread, which suits the first stage; and if it differs,
    one that gives all columns the same norm, which suits the last.

    Whitening and scaling are left out where they gain nothing, unless the caller decides.
    """
    matrix, basis = problem.matrix, None
    centre, variances = _centre_and_variances(problem)
    if problem.is_complex:
        variances = variances.reshape(-1, 2).mean(axis=1).repeat(2)
    if problem.is_complex and problem.nonnegative:  # x is real, so y is just twice as many reals
        basis = np.eye(len(centre))[:, ::2]
        matrix, variances = matrix @ basis, 2 * variances[::2]
    by_spread = _evened(variances**0.5)
    by_column = _evened(1 / _floored(np.linalg.norm(matrix, axis=0)))
    candidates = [by_spread] if np.allclose(by_spread, by_column) else [by_spread, by_column]
    if is_scaled is False:
        candidates = [np.ones(len(variances))]
    found = []
    for scales in candidates:
        unit = float(np.sqrt(np.mean(variances / scales**2))) or 1.0
        noise = (problem.noise_std / unit) ** 2
        is_complex = problem.has_complex_matrix and basis is None
        whitened = _whitened(matrix * scales, noise, is_complex, whitens)
        applies = bool(is_scaled or np.ptp(scales))
        found.append(Normalisation(problem, basis, centre, unit, scales, *whitened, applies))
    return found


def _centre_and_variances(problem: Problem) -> tuple[FloatArray, FloatArray]:
    if not isinstance(problem.prior, Recordings):
        return np.zeros(problem.matrix.shape[1]), problem.prior.variances
    recorded = problem.prior.parts["train"]
    centre = np.median(recorded, axis=0)  # a sparse entry rests at its median, not at its mean
    if np.mean(centre**2) < _NO_PEDESTAL**2 * np.mean(recorded**2):
        centre = np.zeros_like(centre)
    return centre, np.mean((recorded - centre) ** 2, axis=0)


def _floored(sizes: FloatArray) -> FloatArray:
    """A size of exactly zero says that the entry plays no part, so any will do."""
    typical = float(np.sqrt(np.mean(sizes**2))) or 1.0
    return np.where(sizes > 0, np.maximum(sizes, _LEAST_SCALE * typical), typical)


def _evened(sizes: FloatArray) -> FloatArray:
    sizes = _floored(sizes)
    if sizes.max() <= _ALIKE * sizes.min():
        return np.ones(len(sizes))
    return np.asarray(sizes / np.sqrt(np.mean(sizes**2)))


def _whitened(
    matrix: FloatArray, noise: float, is_complex: bool, whitens: bool | None
) -> tuple[FloatArray | None, FloatArray, FloatArray]:
    """The whitening, and the matrix and the noise's variances behind it."""
    factored: AnyArray = matrix[::2, ::2] + 1j * matrix[1::2, ::2] if is_complex else matrix
    left, singular, _ = np.linalg.svd(factored, full_matrices=False)
    if whitens is None:
        is_even = len(singular) == len(left) and singular[-1] > (1 - _ORTHOGONAL) * singular[0]
        whitens = not (is_even and 1 / _SINGLE_RANGE < singular[0] < _SINGLE_RANGE)
    if not whitens:
        return None, matrix, np.full(len(matrix), noise)
    # A direction that measures nothing keeps its row, so that the shapes depend on A's alone.
    gains = (singular > RANK_TOLERANCE * singular[0]) / np.hypot(singular, noise**0.5).clip(_TINY)
    whitening = (left * gains).conj().T
    whitening = real_matrix(whitening) if is_complex else whitening
    return whitening, whitening @ matrix, noise * np.sum(whitening**2, axis=1)


def _snapshots(vectors: FloatArray, like: FloatArray) -> FloatArray:
    return vectors.reshape(-1, len(like))
