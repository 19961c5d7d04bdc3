"""The built-in sensing matrices and bases."""

from collections.abc import Sequence

import numpy as np
import scipy.fft
from scipy.optimize import minimize

from lutsmith.arrays import AnyArray, FloatArray, IntArray
from lutsmith.errors import InputError
from lutsmith.signals.operators import transform_rows
from lutsmith.spec.model import MatrixKind

# Rules of thumb that bound the time of the numerical search for an equiangular tight frame.
_SEARCHED_COLUMNS = 64  # wider frames are not searched for
_SEARCHES = 12  # random starts


def sensing_matrix(
    kind: MatrixKind, rows: int, columns: int, seed: int, keep: Sequence[int] | None = None
) -> AnyArray:
    if kind == "identity":
        kept = kept_rows(kind, rows, columns, seed, keep)
        return np.asarray(kept[:, None] == np.arange(columns), np.float64)
    if kind in ("fourier", "hadamard"):
        kept = kept_rows(kind, rows, columns, seed, keep)
        return np.asarray(transform_rows(kind, columns, kept) / rows**0.5)
    if kind in ("etf", "orthogonal"):
        _check_wide(kind, rows, columns)
    rng = np.random.default_rng(seed)
    if kind == "etf":
        return _equiangular_frame(rows, columns)
    if kind == "bernoulli":
        return np.asarray(rng.choice([-1.0, 1.0], (rows, columns)) / rows**0.5)
    if kind == "orthogonal":
        return np.ascontiguousarray(np.linalg.qr(rng.standard_normal((columns, rows)))[0].T)
    draws = rng.standard_normal((rows, columns))
    return np.asarray(draws / np.linalg.norm(draws, axis=int(kind == "iid"), keepdims=True))


def kept_rows(
    kind: MatrixKind, rows: int, columns: int, seed: int, keep: Sequence[int] | None
) -> IntArray:
    """Which rows of a square matrix are measured: those of `keep`, or else random ones."""
    if keep is not None:
        return np.array(keep, np.int64)
    _check_wide(kind, rows, columns)
    return np.sort(np.random.default_rng(seed).choice(columns, rows, replace=False))


def _check_wide(kind: MatrixKind, rows: int, columns: int) -> None:
    if rows > columns:
        raise InputError(
            f'sensing.rows is {rows} and sensing.columns {columns}; kind "{kind}" needs no more '
            "rows than columns"
        )


def basis_matrix(name: str, size: int) -> FloatArray:
    """An orthonormal basis, one vector a column."""
    if name == "dct":
        return np.asarray(scipy.fft.idct(np.eye(size), axis=0, norm="ortho"))
    if size & (size - 1):
        raise InputError(
            f'sensing.basis = "haar" needs a power of two of columns, not {size}; '
            'use "dct" or a file'
        )
    basis = np.ones((1, 1))
    while len(basis) < size:
        details = np.kron(np.eye(len(basis)), [[1.0], [-1.0]])
        basis = np.hstack([np.kron(basis, [[1.0], [1.0]]), details]) / 2**0.5
    return basis


def _equiangular_frame(rows: int, columns: int) -> FloatArray:
    """An equiangular tight frame in the paper's form: upper triangular, first row positive."""
    if rows in (1, columns):
        return np.ones((1, columns)) if rows == 1 else np.eye(rows)
    coherence = ((columns - rows) / (rows * (columns - 1))) ** 0.5
    signs = _known_signs(rows, columns)
    if signs is None and columns <= min(_SEARCHED_COLUMNS, rows * (rows + 1) // 2):
        signs = _searched_signs(rows, columns, coherence)
    if signs is None:
        raise InputError(
            f"lutsmith knows no real equiangular tight frame of {rows}×{columns}; it has 3×6, "
            '5×10, 6×16, 7×14, 7×28 and others. Use kind = "orthogonal", or give a matrix'
        )
    strengths, directions = np.linalg.eigh(np.eye(columns) + coherence * signs)
    frame = np.linalg.qr((directions[:, -rows:] * strengths[-rows:] ** 0.5).T)[1]
    frame[np.abs(frame) < 1e-12] = 0
    frame *= np.where(np.diag(frame) < 0, -1, 1)[:, None]
    return np.asarray(frame * np.sign(frame[0]) + 0.0)


def _known_signs(rows: int, columns: int) -> FloatArray | None:
    """The signs of the frame's Gram matrix, where a simplex or Paley's construction gives them."""
    if columns == rows + 1:
        return np.eye(columns) - 1
    order = columns - 1
    if columns != 2 * rows or order % 4 != 1 or any(order % d == 0 for d in range(2, order)):
        return None
    character = -np.ones(order)
    character[np.arange(order) ** 2 % order] = 1
    signs = np.ones((columns, columns))
    signs[1:, 1:] = character[np.subtract.outer(np.arange(order), np.arange(order))]
    np.fill_diagonal(signs, 0)
    return signs


def _searched_signs(rows: int, columns: int, coherence: float) -> FloatArray | None:
    """The signs of the Gram matrix by a numerical search. Where an equiangular tight frame
    exists, it minimises the sum of the fourth powers of the Gram matrix's entries."""

    def gram_of(flat: FloatArray) -> tuple[FloatArray, FloatArray]:
        frame = flat.reshape(rows, columns)
        return frame, frame.T @ frame - np.eye(columns)

    def misfit(flat: FloatArray) -> tuple[float, FloatArray]:
        frame, gram = gram_of(flat)
        lengths = np.diag(np.diag(gram))
        cost = np.sum(gram**4) + 10 * np.sum(lengths**2)
        return float(cost), (frame @ (8 * gram**3 + 40 * lengths)).ravel()

    rng = np.random.default_rng(0)
    for _ in range(_SEARCHES):
        start = rng.standard_normal(rows * columns) / rows**0.5
        signs = np.sign(gram_of(minimize(misfit, start, jac=True, method="L-BFGS-B").x)[1])
        np.fill_diagonal(signs, 0)
        gram = np.eye(columns) + coherence * signs
        if np.allclose(gram @ gram, gram * columns / rows):
            return np.asarray(signs)
    return None
