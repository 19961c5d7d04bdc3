"""The two costs by which a matrix is chosen. Each gives its value and its gradient."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
import scipy.linalg

from lutsmith.arrays import AnyArray, FloatArray

# Relative to the energy of x and of y: what double precision leaves of a difference.
_PRECISION = 1e-12


class Criterion(Protocol):
    @property
    def work(self) -> int:
        """About how many multiplications one row of the matrix adds to an evaluation."""

    def __call__(self, matrix: FloatArray, /) -> tuple[float, FloatArray]: ...


@dataclass(frozen=True, eq=False)
class AffineError:
    """The logarithm of the error that the best affine estimator leaves of x.

    With the covariance C, that error is tr(C − C·Aᵀ·(A·C·Aᵀ + s·I)⁻¹·A·C). The variance s holds
    the noise, and the rounding of y. Without the rounding, the rows come out nearly parallel.
    """

    covariance: AnyArray
    second_moment: FloatArray
    noise: float  # a variance
    rounding: float  # a variance over the mean of |y|², since the word's range follows y
    is_scale_free: bool  # the weights will be scaled to an RMS of 1, so a larger A gains nothing

    @property
    def work(self) -> int:
        return 5 * self.covariance.size * (4 if np.iscomplexobj(self.covariance) else 1)

    def __call__(self, matrix: FloatArray, /) -> tuple[float, FloatArray]:
        rows, energy = len(matrix), float(np.trace(self.covariance).real)
        by_variance = 2 * (self.rounding + _PRECISION) / rows * (matrix @ self.second_moment)
        if self.is_scale_free:
            by_variance += 2 * self.noise / matrix.size * matrix
        variance = np.sum(by_variance * matrix) / 2 + (0 if self.is_scale_free else self.noise)
        cross = matrix @ self.covariance
        of_y = cross @ matrix.T + max(variance, _PRECISION * energy) * np.eye(rows)
        gains = scipy.linalg.lu_solve(scipy.linalg.lu_factor(of_y), cross)
        unexplained = self.covariance - cross.conj().T @ gains
        error = abs(float(np.trace(unexplained).real)) + _PRECISION * energy
        gradient = np.sum(np.abs(gains) ** 2) * by_variance - 2 * (gains @ unexplained).real
        return float(np.log(error)), gradient / error


@dataclass(frozen=True, eq=False)
class Coherence:
    """How much the matrix distorts the inner products between the vectors of the basis.

    It is the sum of their changes' fourth powers, plus the spread of the vectors' new lengths. It
    is scaled to be about 1 for a random matrix. Sparse recovery fails where two columns are alike.
    """

    columns: int
    basis: AnyArray | None  # one vector a column; None for the identity
    is_scale_free: bool  # nothing else holds the weights' RMS at 1

    @property
    def work(self) -> int:
        if self.basis is None:
            return 2 * self.columns**2
        size = self.basis.shape[1]
        return int(2 * size * (size + self.columns) * (4 if np.iscomplexobj(self.basis) else 1))

    @cached_property
    def _unit_basis(self) -> AnyArray | None:
        if self.basis is None:
            return None
        norms = np.linalg.norm(self.basis, axis=0)
        return np.asarray(self.basis[:, norms > 0] / norms[norms > 0])

    @cached_property
    def _target(self) -> AnyArray | float:
        return 0.0 if (unit := self._unit_basis) is None else unit.conj().T @ unit

    def __call__(self, matrix: FloatArray, /) -> tuple[float, FloatArray]:
        rows, unit = len(matrix), self._unit_basis
        images = matrix if unit is None else matrix @ unit
        gram = images.conj().T @ images / rows
        lengths = np.diag(gram).real
        spread = lengths - (1 if self.is_scale_free else lengths.mean())
        changes = gram - self._target
        np.fill_diagonal(changes, 0)
        squares = (changes * changes.conj()).real
        by_gram = 4 * squares * changes
        np.fill_diagonal(by_gram, 2 * spread)
        gradient = 2 / rows * images @ by_gram
        if unit is not None:
            gradient = gradient @ unit.conj().T
        usual = 3 * (len(gram) / rows) ** 2
        return float(np.sum(squares**2) + spread @ spread) / usual, gradient.real / usual
