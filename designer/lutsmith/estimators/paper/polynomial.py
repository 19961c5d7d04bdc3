"""The paper's estimator x̂ = T(Wy), with its exact error and gradient."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval

from lutsmith.arrays import FloatArray
from lutsmith.errors import InputError
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.single_stage import single_stage
from lutsmith.graph.curves import Curve
from lutsmith.signals.mixtures import InexactError
from lutsmith.signals.moments import Moments, RowMoments
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings

_RANK_TOLERANCE = 1e-12  # weaker directions of the equilibrated Gram matrix are ignored


@dataclass(frozen=True, eq=False)
class Polynomial(Curve):
    coefficients: FloatArray  # the paper's a, lowest power first
    reach: float | None = None  # beyond ±reach it keeps its value

    def __call__(self, sums: FloatArray) -> FloatArray:
        held = sums if self.reach is None else sums.clip(-self.reach, self.reach)
        return np.asarray(polyval(held, self.coefficients))


class PolynomialObjective:
    """The coefficients' NMSE, in coordinates where x has unit rms and y is white: W = V·B.

    Every model is symmetric, so the best T is odd. `odd` is always (a_1, a_3, …).
    """

    def __init__(self, problem: Problem, degree: int) -> None:
        assert not isinstance(problem.prior, Recordings)
        self._problem, self._degree = problem, degree
        self.whitening, self._sensing = problem.whitened
        variances = problem.prior.variances
        self._unit = float(variances.mean() ** 0.5)
        self._sizes = variances**0.5 / self._unit
        self._noise = problem.noise_std**2 * np.sum(self.whitening**2, axis=1)
        self._moments = Moments(problem.prior, degree)
        halves = np.arange((degree + 1) // 2)
        self._orders = halves[:, None] + halves + 1

    def linear_start(self) -> FloatArray:
        return normalised(self._sizes[:, None] * self._sensing.T)

    def moments(self, whitened_weights: FloatArray) -> RowMoments:
        mixing = whitened_weights @ self._sensing
        with np.errstate(all="ignore"):
            return self._moments.of_rows(mixing, whitened_weights**2 @ self._noise)

    def best_coefficients(self, rows: RowMoments) -> FloatArray:
        """a = E[VᵀV]⁻¹ E[Vᵀx]."""
        gram, cross = self._normal_equations(rows)
        if not (np.isfinite(gram).all() and (np.diag(gram) > 0).all()):
            raise InexactError
        scale = np.diag(gram) ** -0.5
        equilibrated = gram * scale * scale[:, None]
        return np.asarray(scale * np.linalg.lstsq(equilibrated, scale * cross, _RANK_TOLERANCE)[0])

    def error(self, rows: RowMoments, odd: FloatArray) -> float:
        gram, cross = self._normal_equations(rows)
        return float(1 - 2 * odd @ cross + odd @ gram @ odd)

    def gradient(
        self, whitened_weights: FloatArray, rows: RowMoments, odd: FloatArray
    ) -> FloatArray:
        """The gradient of `error` by V, with the coefficients held."""
        size = len(self._sizes)
        grad_even = np.bincount(self._orders.ravel(), np.outer(odd, odd).ravel(), len(rows.even))
        grad_cross = np.zeros_like(rows.cross)
        grad_cross[1 : len(odd) + 1] = -2 * np.outer(odd, self._sizes)
        by_mixing, by_noise = self._moments.gradient(
            rows, grad_even[:, None] / size, grad_cross / size
        )
        gradient = by_mixing @ self._sensing.T
        if self._problem.noise_std:
            gradient += 2 * by_noise[:, None] * whitened_weights * self._noise
        return gradient

    def estimator(self, whitened_weights: FloatArray, history: list[float]) -> Estimator:
        rows = self.moments(whitened_weights)
        odd = self.best_coefficients(rows)
        coefficients = np.zeros(self._degree + 1)
        coefficients[1::2] = self._unit * odd
        weights = whitened_weights @ self.whitening
        synthesis, curve = self._problem.synthesis, Polynomial(coefficients, self._reach(weights))
        graph = single_stage(weights, curve, synthesis=synthesis, snapshots=self._problem.snapshots)
        error: float | None = max(0.0, self.error(rows, odd))
        if synthesis is not None:
            gram = synthesis.T @ synthesis
            if not np.allclose(gram / gram[0, 0], np.eye(len(gram))):
                error = None  # the signal's error would need joint moments of two rows
        return Estimator(graph, self._problem.is_complex, error, tuple(history))

    def _reach(self, weights: FloatArray) -> float | None:
        """Behind a converter, the size of sum beyond which T is held flat. The moments do not cover
        a vector that the converter clips, and its sums may be huge."""
        if self._problem.converter is None:
            return None
        measurements = self._problem.probe().measurements.reshape(-1, weights.shape[1])
        return float(np.abs(measurements @ weights.T).max())

    def _normal_equations(self, rows: RowMoments) -> tuple[FloatArray, FloatArray]:
        cross = rows.cross[1 : len(self._orders) + 1] @ self._sizes / len(self._sizes)
        return rows.even.mean(axis=1)[self._orders], cross


def normalised(whitened_weights: FloatArray) -> FloatArray:
    """The weights, scaled so that Wy has unit rms. T makes up for any scale."""
    return np.asarray(
        whitened_weights / np.sqrt(np.sum(whitened_weights**2) / len(whitened_weights))
    )


def exact_nmse(problem: Problem, weights: FloatArray, coefficients: FloatArray) -> float:
    """The NMSE of the coefficients for any W and a, even terms included."""
    if isinstance(problem.prior, Recordings):
        raise InputError("recordings have no exact moments; use a prior of another kind")
    if not problem.has_moments:
        raise InputError(
            "exact moments need a symmetric prior at one scale, density and SNR; remove the "
            'ranges, prior.nonnegative and fixed_point.input_format = "unsigned"'
        )
    if weights.shape != problem.matrix.T.shape or coefficients.ndim != 1 or not coefficients.size:
        raise InputError(
            f"W has shape {weights.shape} and a {coefficients.shape}; W must be "
            f"{problem.matrix.T.shape}, and a a list of coefficients"
        )
    variances, degree = problem.prior.variances, max(1, len(coefficients) - 1)
    mixing = weights @ problem.matrix * variances**0.5
    noise = problem.noise_std**2 * np.sum(weights**2, axis=1)
    rows = Moments(problem.prior, degree).of_rows(mixing, noise)
    squared, odd = np.convolve(coefficients, coefficients)[::2], coefficients[1::2]
    power = squared @ rows.even[: len(squared)].sum(axis=1)
    cross = odd @ rows.cross[1 : len(odd) + 1] @ variances**0.5
    return float(1 + (power - 2 * cross) / variances.sum())
