"""Test signals and their measurements, drawn with none of lutsmith's code. One vector a row."""

from collections.abc import Sequence

import numpy as np

Pairs = tuple[np.ndarray, np.ndarray]  # x and y
_SEED = 20_160_913  # any that lutsmith itself does not use


def from_ball(
    matrix: np.ndarray, count: int, p: float | Sequence[float], snr_db: float | None = None
) -> Pairs:
    """x uniform on Σ|xₙ|^pₙ ≤ 1: the |xₙ|^pₙ and what they leave of 1 are jointly Dirichlet."""
    rng, parts = np.random.default_rng(_SEED), 1 + np.iscomplexobj(matrix)
    powers = np.repeat(np.ones(matrix.shape[1]) / p, parts)
    sizes = rng.dirichlet([*powers, 1], count)[:, :-1] ** powers
    x = np.where(rng.random(sizes.shape) < 0.5, -sizes, sizes)
    return from_signals(matrix, x.view(complex) if parts == 2 else x, snr_db)


def from_sparse(
    matrix: np.ndarray,
    count: int,
    density: float,
    snr_db: float | None = None,
    snapshots: int = 1,
    nonnegative: bool = False,
) -> Pairs:
    """Bernoulli–Gaussian x of unit variance where it is not zero; the snapshots share a support."""
    rng, entries = np.random.default_rng(_SEED), matrix.shape[1]
    support = np.tile(rng.random((count, entries)) < density, snapshots)
    x = support * _normal(rng, support.shape, np.iscomplexobj(matrix))
    return from_signals(matrix, np.abs(x) if nonnegative else x, snr_db)


def from_signals(matrix: np.ndarray, x: np.ndarray, snr_db: float | None = None) -> Pairs:
    """Each row of x is one or more snapshots. The SNR is that of the whole set."""
    y = np.hstack([part @ matrix.T for part in np.hsplit(x, x.shape[1] // matrix.shape[1])])
    return x, y if snr_db is None else _noisy(y, snr_db)


def from_transform(
    kind: str, size: int, rows: np.ndarray, count: int, density: float, snr_db: float
) -> Pairs:
    """As `from_sparse`, for rows of the DFT or of Sylvester's matrix, with no stored matrix."""
    rng = np.random.default_rng(_SEED)
    x = (rng.random((count, size)) < density) * _normal(rng, (count, size), kind == "fourier")
    spectrum = np.fft.fft(x) if kind == "fourier" else _hadamard(x)
    return x, _noisy(spectrum[:, rows] / len(rows) ** 0.5, snr_db)


def _hadamard(x: np.ndarray) -> np.ndarray:
    count, size = x.shape
    for bit in range(size.bit_length() - 1):
        low, high = np.moveaxis(x.reshape(count, -1, 2, 1 << bit), 2, 0)
        x = np.stack([low + high, low - high], axis=2)
    return x.reshape(count, size)


def _noisy(y: np.ndarray, snr_db: float) -> np.ndarray:
    noise_power = np.mean(np.abs(y) ** 2) / 10 ** (snr_db / 10)
    rng = np.random.default_rng(_SEED + 1)
    return y + noise_power**0.5 * _normal(rng, y.shape, np.iscomplexobj(y))


def _normal(rng: np.random.Generator, shape: tuple[int, ...], is_complex: bool) -> np.ndarray:
    if not is_complex:
        return rng.standard_normal(shape)
    return rng.normal(scale=0.5**0.5, size=(*shape, 2)).view(complex)[..., 0]
