"""Recognises a matrix as rows of a fast transform, times a factor for each row and column."""

from dataclasses import replace

import numpy as np

from lutsmith.arrays import AnyArray, IntArray, decibels, nmse
from lutsmith.signals.operators import (
    PartialTransform,
    TransformBasis,
    transform_rows,
    transformed,
)

# The greatest relative error of an entry that still counts as the rounding of a file. Entries of
# 1/32 that are printed with four decimals have errors up to 0.002.
_TOLERANCE = 5e-3
_SURELY_NOT = 4 * _TOLERANCE  # for a ratio of four entries


class NoTransformError(Exception):
    """Says why a matrix is not made of rows of a transform, in words that follow "because"."""


def recognised(matrix: AnyArray) -> PartialTransform:
    """The transform that equals `matrix` to within the rounding of a file."""
    rows, size = matrix.shape
    if size < 2 or size.bit_count() != 1:
        raise NoTransformError(f"it has {size} columns, which is not a power of two")
    if not 2 <= rows <= size:
        raise NoTransformError(f"it has {rows} rows; a transform of this size has 2 to {size}")
    if not matrix.all():
        raise NoTransformError(f"{_entry(matrix == 0)} is 0, and no entry of a transform is")
    # Dividing by the first row and the first column removes every factor.
    ratios = matrix / matrix[:, :1] / (matrix[0] / matrix[0, 0])
    if (is_uneven := np.abs(np.abs(ratios) - 1) > _SURELY_NOT).any():
        raise NoTransformError(
            "its entries differ in size by more than a factor for each row and column, "
            f"as {_entry(is_uneven)} does"
        )
    basis: TransformBasis = "fourier" if np.abs(ratios.imag).max() > _SURELY_NOT else "hadamard"
    offsets = _nearest_rows(basis, ratios)
    if (is_off := np.abs(ratios - transform_rows(basis, size, offsets)) > _SURELY_NOT).any():
        raise _mismatch(is_off)
    order = np.argsort(offsets, kind="stable")
    if (repeats := np.flatnonzero(np.diff(offsets[order]) == 0)).size:
        first, second = order[repeats[0] : repeats[0] + 2] + 1
        raise NoTransformError(f"its row {second} is a multiple of its row {first}")
    first = _first_row(basis, matrix[:1] / np.abs(matrix[:1]))  # the offsets count from that row
    kept = (offsets + first) % size if basis == "fourier" else offsets ^ first
    return _with_factors(matrix, basis, kept)


def agreement_db(matrix: AnyArray, transform: PartialTransform) -> float:
    """How far the difference between the two lies below the matrix."""
    return -decibels(nmse(transform.entries(), matrix))


def description(transform: PartialTransform) -> str:
    """For the summary: "rows of the 64-point DFT, with a factor for each column"."""
    name = "DFT" if transform.basis == "fourier" else "Hadamard transform"
    sides = {"row": transform.row_factors, "column": transform.column_factors}
    varying = " and ".join(side for side, factors in sides.items() if (factors != factors[0]).any())
    factors = f", with a factor for each {varying}" if varying else ""
    return f"rows of the {transform.size}-point {name}{factors}"


def _nearest_rows(basis: TransformBasis, vectors: AnyArray) -> IntArray:
    """For each vector, the row of the transform that is most like it."""
    return np.asarray(np.abs(transformed(basis, vectors, inverse=True)).argmax(axis=1), np.int64)


def _first_row(basis: TransformBasis, phases: AnyArray) -> int:
    """The row of the transform that the matrix's first row stands for. Any would do, with suitable
    column factors. This one makes them all equal if it can, and otherwise real if it can."""
    likeness = np.abs(transformed(basis, phases, inverse=True)[0])
    if basis == "fourier":  # squaring removes signs, and doubles the frequency
        doubled = np.abs(transformed(basis, phases**2, inverse=True)[0])[::2]
        is_real = np.tile(doubled > (1 - _TOLERANCE) * phases.size**0.5, 2)
        likeness += is_real * phases.size
    return int(likeness.argmax())


def _with_factors(matrix: AnyArray, basis: TransformBasis, rows: IntArray) -> PartialTransform:
    size = matrix.shape[1]
    products = matrix * transform_rows(basis, size, rows).conj() * size**0.5
    # Means over the other side average a file's rounding away.
    by_column = _simplified(np.mean(products / products[:, :1], axis=0))
    by_row = _simplified(np.mean(products / by_column, axis=1))
    if (is_off := np.abs(products / np.outer(by_row, by_column) - 1) > _TOLERANCE).any():
        raise _mismatch(is_off)
    level = np.sqrt(np.mean(np.abs(by_column) ** 2))
    found = PartialTransform(basis, rows, by_row * level, by_column / level, False)
    return replace(found, is_complex=np.iscomplexobj(matrix))


def _simplified(factors: AnyArray) -> AnyArray:
    """Makes factors exactly real, and exactly of one size, where they are so but for rounding."""
    sizes = np.abs(factors)
    phases = factors / sizes
    if np.abs(phases.imag).max() < _TOLERANCE / 2:
        phases = np.sign(phases.real)
    elif np.abs(phases - phases.mean()).max() < _TOLERANCE / 2:
        phases = np.full(len(phases), phases.mean() / abs(phases.mean()))
    return np.asarray(phases * (sizes.mean() if np.ptp(sizes) < _TOLERANCE * sizes[0] else sizes))


def _mismatch(is_off: AnyArray) -> NoTransformError:
    return NoTransformError(
        f"{_entry(is_off)} fits no row of the DFT or of a Hadamard matrix, whatever the factors"
    )


def _entry(is_wrong: AnyArray) -> str:
    row, column = np.add(divmod(is_wrong.argmax(), is_wrong.shape[1]), 1)
    return f"the entry in row {row}, column {column}"
