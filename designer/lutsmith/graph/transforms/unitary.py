"""The unitary transforms in floating point, along a signal's entries and in its precision."""

from functools import cache

import numpy as np
import scipy.fft

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.graph.shapes import Signal

# A Hadamard matrix is a Kronecker product of smaller ones, and BLAS applies those.
# This is log₂ of the largest factor's size. For 256 vectors of 4,096 singles, 3 to 6 took 1.4, 1.5,
# 2.0 and 3.0 ns a value.
_FACTOR_BITS = 4


@cache
def bit_reversal(size: int) -> IntArray:
    """For each index below `size`, a power of two, the index with its bits in reverse order."""
    order = np.zeros(1, np.int64)
    while len(order) < size:
        order = np.concatenate([2 * order, 2 * order + 1])
    order.flags.writeable = False
    return order


def fourier(source: Signal, inverse: bool, reversed_input: bool) -> Signal:
    """The DFT or its inverse. Either the input or the result is in bit-reversed order."""
    snapshots, size, _, vectors = source.shape
    order, precision = bit_reversal(size), np.result_type(source, np.complex64)
    natural = source.take(order, axis=1) if reversed_input else source
    numbers = np.empty((snapshots, size, vectors), precision)
    numbers.real, numbers.imag = natural[:, :, 0], natural[:, :, 1]
    transform = scipy.fft.ifft if inverse else scipy.fft.fft
    spectrum = transform(numbers, axis=1, norm="ortho", overwrite_x=True)
    if not reversed_input:
        spectrum = spectrum.take(order, axis=1)
    return np.stack([spectrum.real, spectrum.imag], axis=2)


def hadamard(source: Signal) -> Signal:
    """Sylvester's matrix over √size, times each part."""
    snapshots, size, parts, vectors = source.shape
    result, remaining = source.astype(np.result_type(source, np.float32), copy=False), size
    while remaining > 1:
        factor = min(remaining, 1 << _FACTOR_BITS)
        blocks = result.reshape(
            snapshots * size // remaining, factor, remaining // factor * parts * vectors
        )
        result, remaining = _sylvester(factor, result.dtype) @ blocks, remaining // factor
    return result.reshape(source.shape)


@cache
def _sylvester(size: int, precision: np.dtype[np.generic]) -> AnyArray:
    matrix = np.ones((1, 1))
    while len(matrix) < size:
        matrix = np.block([[matrix, matrix], [matrix, -matrix]])
    return np.asarray(matrix / np.sqrt(size), precision)
