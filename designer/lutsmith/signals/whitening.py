"""Which directions of y are strong enough to use, and the map that gives them equal power."""

import numpy as np

from lutsmith.arrays import FloatArray

# Weaker directions of y, relative to the strongest, would need input words of over 26 bits, and
# may be no more than the rounding of a matrix in its file.
RANK_TOLERANCE = 1e-6
_LEAST_TOLERANCE = 1e-8  # weaker ones drown in the rounding of the widest input word
# A rule of thumb: rows or columns whose norms differ by this factor are in different units.
_UNEQUAL = 10.0
# An eigenvalue of a Gram matrix keeps ten digits down to this share of the greatest one.
_WELL_CONDITIONED = 1e-6


def rank_tolerance(matrix: FloatArray) -> float:
    """The relative strength below which a direction of y is not used. It is lower than usual
    where a direction is weak only because rows or columns are in different units."""
    balanced, spread = matrix, 1.0
    for axis in (0, 1):
        norms = np.linalg.norm(balanced, axis=axis, keepdims=True)
        spread = max(spread, float(norms.max() / norms[norms > 0].min(initial=np.inf)))
        balanced = balanced / np.where(norms > 0, norms, 1)
    if spread < _UNEQUAL:
        return RANK_TOLERANCE
    strengths, even = (np.linalg.svd(each, compute_uv=False) for each in (matrix, balanced))
    weakest = strengths[even > RANK_TOLERANCE * even[0]][-1] / strengths[0]
    return float(np.clip(weakest / 2, _LEAST_TOLERANCE, RANK_TOLERANCE))


def whiten(
    matrix: FloatArray, noise_std: float, tolerance: float = RANK_TOLERANCE
) -> tuple[FloatArray, FloatArray]:
    """B that makes B·(matrix·x + noise) white for a white x, and B·matrix."""
    rows, columns = matrix.shape
    # The Gram matrix is several times faster than an SVD, where it is exact enough.
    is_exact = rows <= columns and tolerance >= RANK_TOLERANCE
    if is_exact:
        energies, vectors = np.linalg.eigh(matrix @ matrix.T)
        kept = energies > tolerance**2 * energies[-1]
        energies, vectors = energies[kept], vectors[:, kept]
        is_exact = energies[0] >= _WELL_CONDITIONED * energies[-1]
    if not is_exact:
        left, strengths, _ = np.linalg.svd(matrix, full_matrices=False)
        rank = np.count_nonzero(strengths > tolerance * strengths[0])
        vectors, energies = left[:, :rank], strengths[:rank] ** 2
    whitening = (vectors / np.sqrt(energies + noise_std**2)).T
    return whitening, whitening @ matrix
