"""Linear maps on vectors in real form: a stored matrix, or some rows of a fast transform.

Code that must also work for large transforms uses only what both kinds offer, and not `matrix`.
Vectors are rows. A row may hold several snapshots, and the map then acts on each.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import scipy.fft

from lutsmith import limits
from lutsmith.arrays import AnyArray, FloatArray, IntArray, real_matrix
from lutsmith.errors import InputError
from lutsmith.graph.transforms import unitary

TransformBasis = Literal["fourier", "hadamard"]


def each_snapshot(matrix: FloatArray, vectors: FloatArray) -> FloatArray:
    """Applies the matrix to each snapshot of each row of `vectors`."""
    return (vectors.reshape(-1, matrix.shape[1]) @ matrix.T).reshape(len(vectors), -1)


def each_entry(factors: AnyArray, vectors: FloatArray, parts: int) -> FloatArray:
    """Multiplies each entry of each snapshot by its own factor, which may be complex."""
    product = _numbers(vectors, len(factors), parts) * factors
    return np.asarray(product.view(np.float64).reshape(len(vectors), -1))


@dataclass(frozen=True, eq=False)
class DenseOperator:
    matrix: FloatArray

    @property
    def shape(self) -> tuple[int, int]:
        return self.matrix.shape[0], self.matrix.shape[1]

    @property
    def work(self) -> int:
        """About how many products one snapshot takes."""
        return self.matrix.size

    @property
    def column_norms(self) -> FloatArray:
        return np.asarray(np.linalg.norm(self.matrix, axis=0))

    def apply(self, vectors: FloatArray) -> FloatArray:
        return each_snapshot(self.matrix, vectors)

    def adjoint(self, vectors: FloatArray) -> FloatArray:
        return each_snapshot(self.matrix.T, vectors)

    def powers(self, variances: FloatArray) -> FloatArray:
        """The mean square of each value of the result, for uncorrelated values of the operand."""
        return np.asarray(self.matrix**2 @ variances)


@dataclass(frozen=True, eq=False)
class PartialTransform:
    """diag(row_factors) · T[rows] · diag(column_factors), where T is the unitary DFT or
    Sylvester's matrix over √size.

    `rows` are distinct and in any order. No factor is 0. The size is a power of two.
    """

    basis: TransformBasis
    rows: IntArray
    row_factors: AnyArray
    column_factors: AnyArray
    is_complex: bool  # whether the vectors are complex; always so for "fourier"

    @classmethod
    def scaled(
        cls, basis: TransformBasis, size: int, rows: IntArray, gain: float, is_complex: bool
    ) -> "PartialTransform":
        """These rows of the unitary transform, all times one gain."""
        return cls(basis, rows, np.full(len(rows), gain), np.ones(size), is_complex)

    @property
    def size(self) -> int:
        return len(self.column_factors)

    @property
    def parts(self) -> int:
        return 1 + self.is_complex

    @property
    def shape(self) -> tuple[int, int]:
        return self.parts * len(self.rows), self.parts * self.size

    @property
    def work(self) -> int:
        """About how many products one snapshot takes."""
        return self.parts**2 * self.size * self.size.bit_length()

    @property
    def column_norms(self) -> FloatArray:
        norms = np.abs(self.column_factors) * np.linalg.norm(self.row_factors) / self.size**0.5
        return np.asarray(norms.repeat(self.parts))

    @cached_property
    def matrix(self) -> FloatArray:
        """The dense form, for the steps that have no other."""
        return real_matrix(self.entries()) if self.is_complex else self.entries()

    def entries(self) -> AnyArray:
        """The dense matrix of real or complex numbers."""
        unit = transform_rows(self.basis, self.size, self.rows) / self.size**0.5
        return np.asarray(self.row_factors[:, None] * unit * self.column_factors)

    def apply(self, vectors: FloatArray) -> FloatArray:
        numbers = _numbers(vectors, self.size, self.parts) * self.column_factors
        spectrum = transformed(self.basis, numbers).take(self.rows, axis=1) * self.row_factors
        return spectrum.view(np.float64).reshape(len(vectors), -1)

    def adjoint(self, vectors: FloatArray) -> FloatArray:
        numbers = _numbers(vectors, len(self.rows), self.parts) * self.row_factors.conj()
        spectrum = np.zeros((len(numbers), self.size), numbers.dtype)
        spectrum[:, self.rows] = numbers
        result = transformed(self.basis, spectrum, inverse=True) * self.column_factors.conj()
        return np.ascontiguousarray(result).view(np.float64).reshape(len(vectors), -1)

    def powers(self, variances: FloatArray) -> FloatArray:
        """The mean square of each value of the result, for uncorrelated values of the operand.
        The two parts of a complex entry get their mean."""
        mean = np.mean(np.abs(self.column_factors).repeat(self.parts) ** 2 * variances)
        return np.asarray(mean * np.abs(self.row_factors).repeat(self.parts) ** 2)


Operator = DenseOperator | PartialTransform


def transformed(basis: TransformBasis, numbers: AnyArray, inverse: bool = False) -> AnyArray:
    """The unitary transform of each row of real or complex numbers, in natural order."""
    if basis == "fourier":
        transform = scipy.fft.ifft if inverse else scipy.fft.fft
        return np.asarray(transform(numbers, axis=1, norm="ortho"))
    return unitary.hadamard(numbers.T[None, :, None])[0, :, 0].T


def transform_rows(basis: TransformBasis, size: int, rows: IntArray) -> AnyArray:
    """Rows of the DFT or of Sylvester's matrix, with entries of magnitude 1.

    For a size that is no power of two, Sylvester's matrix is the top left corner of a larger one.
    """
    if not limits.fits_densely(len(rows), size):
        raise InputError(
            f"this needs the {len(rows)}×{size} sensing matrix in its dense form; "
            f"{limits.DENSE_LIMIT}"
        )
    if basis == "fourier":
        return np.asarray(np.exp(-2j * np.pi * (np.outer(rows, np.arange(size)) % size / size)))
    signs = np.ones((len(rows), 1))
    while (width := signs.shape[1]) < size:
        signs = np.hstack([signs, np.where(rows & width, -1.0, 1.0)[:, None] * signs])
    return signs[:, :size]


def _numbers(vectors: FloatArray, entries: int, parts: int) -> AnyArray:
    """Each snapshot as a row of real or complex numbers."""
    values = np.ascontiguousarray(vectors, np.float64).reshape(-1, parts * entries)
    return values.view(np.complex128) if parts == 2 else values
