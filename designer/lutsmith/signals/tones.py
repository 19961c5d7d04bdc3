"""Signals that are sums of a few tones at any frequency: sensing.basis = "fourier".

No finite basis makes such a signal sparse, so the problem's coefficients are x itself. The
estimator chooses a grid of its own.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from lutsmith import limits
from lutsmith.arrays import AnyArray, FloatArray, IntArray, complex_vectors, real_vectors
from lutsmith.errors import InputError
from lutsmith.signals.operators import DenseOperator
from lutsmith.spec.model import Spec

# An offset turns a tone by at most π/2 from the middle of x to either end. After so many terms,
# the exponential's series is then wrong by less than 1e-8.
_SERIES_TERMS = 14
# These are rules of thumb. Below so many real weights in A, stored matrices cost less than three
# transform pipelines and their buffers.
_CHEAP_WEIGHTS = 2**11
_MOST_LANES = 8  # what "auto" assumes of the fastest transform engine


@dataclass(frozen=True, eq=False)
class Selection(DenseOperator):
    """A matrix that only picks entries of a complex x, and that the core applies with FFTs."""

    entries: IntArray

    def apply(self, vectors: FloatArray) -> FloatArray:
        numbers = vectors.reshape(-1, self.shape[1] // 2, 2)
        return numbers.take(self.entries, axis=1).reshape(len(vectors), -1)


def off_grid(
    amplitudes: FloatArray, snapshots: int, is_complex: bool, rng: np.random.Generator
) -> FloatArray:
    """x[n] = Σ aₖ·exp(2πi·(k + δₖ)·n/N)/√N, up to a phase for each tone, one vector a row.

    Each offset δₖ is uniform between ±1/2, and is shared by the snapshots. So a tone is equally
    likely at every frequency, and x is as white as its amplitudes are.
    """
    numbers: AnyArray = complex_vectors(amplitudes) if is_complex else amplitudes
    numbers = numbers.reshape(len(amplitudes), snapshots, -1)
    size = numbers.shape[2]
    offsets = rng.uniform(-0.5, 0.5, (len(numbers), 1, size))
    if not is_complex:
        numbers = 2**0.5 * numbers * np.exp(2j * np.pi * rng.random(numbers.shape))
    angles = 2j * np.pi * (np.arange(size) - (size - 1) / 2) / size
    signals, factors = np.zeros(numbers.shape, complex), np.ones(size, complex)
    for power in range(1, _SERIES_TERMS + 1):
        signals += factors * scipy.fft.ifft(numbers, norm="ortho")
        numbers, factors = numbers * offsets, factors * angles / power
    rows = signals.reshape(len(amplitudes), -1)
    return real_vectors(rows) if is_complex else np.ascontiguousarray(rows.real)


def tones_operator(spec: Spec, matrix: FloatArray, is_complex: bool) -> DenseOperator:
    """A Selection if the core is to use FFTs. `matrix` is A in real form, and `is_complex` says
    whether x is."""
    asked, hardware = spec.estimator.transform, spec.hardware
    entries = np.abs(matrix[::2]).argmax(axis=1) // 2
    picks = is_complex and np.count_nonzero(matrix) == len(matrix) == 2 * len(np.unique(entries))
    obstacles = {
        "x is real": not is_complex,
        'y is not just some entries of x, as with sensing.kind = "identity"': (
            not picks or not np.all(matrix[2 * np.arange(len(entries)), 2 * entries] == 1)
        ),
        "a core that takes a vector in every cycle has no transform engine": (
            hardware.interface == "plain" or hardware.interval == 1
        ),
    }
    obstacle = next((reason for reason, holds in obstacles.items() if holds), None)
    if obstacle and asked == "fast":
        raise InputError(
            f'estimator.transform is "fast", but FFTs cannot find the tones, because {obstacle}; '
            'set estimator.transform = "auto"'
        )
    is_hurried = (hardware.interval or limits.MAX_INTERVAL) < spec.sensing.shape[1] // _MOST_LANES
    prefers_dense = asked == "auto" and (matrix.size <= _CHEAP_WEIGHTS or is_hurried)
    if obstacle or asked == "dense" or prefers_dense:
        return DenseOperator(matrix)
    return Selection(matrix, entries)
