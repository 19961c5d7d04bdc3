"""Array types, and the real form of complex data: two values a number, real then imaginary."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lutsmith.errors import InputError

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
AnyArray = NDArray[Any]

_BLOCK_VALUES = 2**16  # half a megabyte of doubles, so that a block stays in the cache
_STREAM_BLOCK_VALUES = 2**13  # fewer, since a filter copies each value once for each tap


def real_vectors(vectors: AnyArray) -> FloatArray:
    """Complex vectors as real ones of twice the length."""
    return np.ascontiguousarray(vectors, dtype=np.complex128).view(np.float64)


def complex_vectors(values: FloatArray) -> NDArray[np.complex128]:
    """The inverse of `real_vectors`."""
    return np.ascontiguousarray(values, dtype=np.float64).view(np.complex128)


def real_matrix(matrix: AnyArray) -> FloatArray:
    """The real matrix that acts on `real_vectors` as `matrix` acts on complex ones."""
    rotation = np.array([[0.0, -1.0], [1.0, 0.0]])
    return np.asarray(np.kron(matrix.real, np.eye(2)) + np.kron(matrix.imag, rotation), np.float64)


def checked_measurements(measurements: ArrayLike, values: int, is_complex: bool) -> FloatArray:
    """A user's y, one vector or one a row, in real form with `values` values a vector."""
    try:
        array = np.asarray(measurements)
        array = array.astype(np.result_type(array.dtype, np.float64))
        finite = np.isfinite(array).all()
    except (TypeError, ValueError) as error:
        raise InputError(
            "the measurements must be an array of numbers, one vector a row"
        ) from error
    length = values // 2 if is_complex else values
    if array.ndim == 0 or array.shape[-1] != length:
        raise InputError(
            f"the measurements have shape {array.shape}; each row must hold {length} numbers"
        )
    if not finite:
        raise InputError("the measurements hold NaN or infinity; remove those vectors")
    if is_complex:
        return real_vectors(array)
    if np.iscomplexobj(array) and array.imag.any():
        raise InputError(
            "the measurements are complex, but the design is for a real matrix; "
            "pass the real and imaginary parts as separate vectors"
        )
    return np.asarray(array.real, dtype=np.float64)


def on_streams(
    estimate: Callable[[FloatArray], AnyArray], measurements: ArrayLike, is_complex: bool
) -> AnyArray:
    """Applies `estimate` to a user's y: one long run of samples, or a column for each channel."""
    try:
        shape = np.shape(measurements)
    except ValueError:
        shape = ()
    if len(shape) not in (1, 2) or 0 in shape:
        raise InputError("a stream must be one long run of samples, or a column for each channel")
    columns = np.reshape(measurements, (shape[0], -1))
    values = checked_measurements(columns, columns.shape[1] * (1 + is_complex), is_complex)
    return estimate(values).reshape(shape)


def in_blocks(
    function: Callable[[AnyArray], AnyArray], vectors: AnyArray, memory: int = 0
) -> AnyArray:
    """Applies a row-wise function to a few rows at a time, to bound memory and suit the cache.

    If a row's result depends on `memory` rows before it, each block starts that much earlier.
    """
    most = _STREAM_BLOCK_VALUES + 4 * memory * vectors.shape[-1] if memory else _BLOCK_VALUES
    if vectors.ndim < 2 or vectors.size <= most:
        return function(vectors)
    results, start = [], 0
    for block in np.array_split(vectors, min(len(vectors), -(-vectors.size // most))):
        before = min(memory, start)
        results.append(function(vectors[start - before : start + len(block)])[before:])
        start += len(block)
    return np.concatenate(results)


def nmse(estimates: AnyArray, signals: AnyArray) -> float:
    """Σ|x̂ − x|² / Σ|x|²."""
    return float(np.sum(np.abs(estimates - signals) ** 2) / np.sum(np.abs(signals) ** 2))


def decibels(ratio: float) -> float:
    """A power ratio in dB, with a floor that keeps an exact recovery finite."""
    return float(10 * np.log10(max(ratio, 1e-30)))
