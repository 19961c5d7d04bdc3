"""Four iterative solvers in floating point, written with none of lutsmith's code.

Each yields its estimate after every iteration. Arrays are (vectors, snapshots, entries), real or
complex. All know what a core knows (x ≥ 0, joint snapshots), and also the noise and the density.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np
from scipy.special import expit, log_ndtr

Estimates = Iterator[np.ndarray]
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Task:
    matrix: np.ndarray
    y: np.ndarray
    noise: float = 0.0  # the variance of a measurement's noise
    density: float = 1.0  # for VAMP, whose non-zero entries have variance 1
    nonnegative: bool = False

    def forward(self, x: np.ndarray) -> np.ndarray:
        return _times(x, self.matrix.T)

    def backward(self, residual: np.ndarray) -> np.ndarray:
        return _times(residual, self.matrix.conj())

    @cached_property
    def svd(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return np.linalg.svd(self.matrix, full_matrices=False)

    @cached_property
    def whitened(self) -> "Task":
        """With orthonormal rows, which speeds up the solvers that do not whiten by themselves."""
        left, singular, _ = self.svd
        gains = 1 / np.sqrt(singular**2 + self.noise / self.density)
        whitening, noise = (left * gains).conj().T, self.noise * float(np.mean(gains**2))
        return replace(
            self, matrix=whitening @ self.matrix, y=_times(self.y, whitening.T), noise=noise
        )

    @cached_property
    def column_norm(self) -> float:
        return float(np.linalg.norm(self.matrix)) / self.matrix.shape[1] ** 0.5

    @property
    def group(self) -> int:
        """How many real values are zero together."""
        return self.y.shape[1] * (1 + np.iscomplexobj(self.y))

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """Each entry's RMS over the snapshots."""
        x = x.real.clip(0) if self.nonnegative else x
        return np.abs(x) if x.shape[1] == 1 else np.sqrt(_mean_square(x, 1))

    def soft_gains(self, x: np.ndarray, threshold: np.ndarray) -> np.ndarray:
        return (1 - threshold / (self.sizes(x) + _TINY)).clip(0) * (self.sizes(x) > 0)


def fista(task: Task, start: float, decay: float, floor: float) -> Estimates:
    """For ℓ1 (Beck and Teboulle). The threshold falls geometrically from `start` times the largest
    correlation to `floor` times the noise."""
    step, correlations = float(task.svd[1][0]) ** -2, task.backward(task.y)
    first = start * task.sizes(correlations).max(axis=2, keepdims=True)
    last = floor * task.noise**0.5 * task.column_norm
    x = ahead = np.zeros_like(correlations)
    for k in count():
        noisy = ahead + step * task.backward(task.y - task.forward(ahead))
        threshold = step * np.maximum(first * decay**k, last)
        before, x = x, noisy * task.soft_gains(noisy, threshold)
        ahead = x + k / (k + 3) * (x - before)
        yield x


def amp(task: Task, start: float, decay: float, floor: float, damping: float) -> Estimates:
    """With soft thresholds (Donoho, Maleki and Montanari). Their multiple of the residual's RMS
    moves geometrically from `start` to `floor`."""
    rows, norm = len(task.matrix), task.column_norm
    x, residual = np.zeros_like(task.backward(task.y)), task.y
    for k in count():
        noisy = x + task.backward(residual) / norm**2
        multiple = floor + (start - floor) * decay**k
        gains = task.soft_gains(noisy, multiple * np.sqrt(_mean_square(residual, (1, 2))) / norm)
        slopes = (gains > 0) * (gains + (1 - gains) / task.group)
        x = damping * x + (1 - damping) * gains * noisy
        onsager = residual * ((1 - damping) * slopes.sum(axis=2, keepdims=True) / rows)
        residual = damping * residual + (1 - damping) * (task.y - task.forward(x)) + onsager
        yield x


def omp(task: Task, stop: float) -> Estimates:
    """Orthogonal matching pursuit. An iteration adds one entry and solves least squares, until the
    best entry's correlation is below `stop` times the noise."""
    norms = np.linalg.norm(task.matrix, axis=0)
    residual, x = task.y, np.zeros_like(task.backward(task.y))
    (rows, columns), vectors = task.matrix.shape, len(x)
    # Orthonormal directions of y so far, and the x that gives each.
    basis, causes = (np.zeros((vectors, rows, n), x.dtype) for n in (rows, columns))
    for k in range(rows):
        correlations = task.sizes(task.backward(residual))[:, 0] / norms
        chosen = correlations.argmax(axis=1)
        is_active = correlations.max(axis=1) > stop * task.noise**0.5 + _TINY**0.5
        if not is_active.any():
            return
        column = task.matrix.T[chosen][:, None]
        overlaps = (column.conj() @ basis[:, :k].mT).conj()
        direction, cause = column - overlaps @ basis[:, :k], -overlaps @ causes[:, :k]
        cause[np.arange(vectors), 0, chosen] += 1
        scale = is_active[:, None, None] / (np.linalg.norm(direction, axis=2)[..., None] + _TINY)
        basis[:, k : k + 1], causes[:, k : k + 1] = direction * scale, cause * scale
        amounts = residual @ basis[:, k, :, None].conj()
        residual, x = residual - amounts * basis[:, k, None], x + amounts * causes[:, k, None]
        yield x.real.clip(0) if task.nonnegative else x


def vamp(task: Task, damping: float, measures: bool) -> Estimates:
    """Vector AMP (Rangan, Schniter and Fletcher), with the true prior. Each vector's variances are
    propagated or, if it `measures`, found from its residual, which suits small matrices."""
    left, singular, right = task.svd
    z, energies, columns = _times(task.y, left.conj()), singular**2, right.shape[1]
    noise = task.noise + _TINY * float(energies[0])
    mean = task.density * (2 / np.pi) ** 0.5 * task.nonnegative
    prior = np.full_like(task.backward(task.y), mean)
    variance = np.full((len(z), 1, 1), task.density - mean**2, singular.dtype)
    while True:
        residual = z - singular * _times(prior, right.T)
        if measures:
            weights = 1 / (variance * energies + noise)
            excess = np.mean(weights * (_mean_square(residual, 1) - noise), 2, keepdims=True)
            measured = excess / np.mean(weights * energies, axis=2, keepdims=True)
            variance = np.maximum(measured, variance / 10)
        weights = singular / (variance * energies + noise)
        precision = np.sum(weights * singular, axis=2, keepdims=True) / columns
        noisy = prior + _times(weights * residual, right.conj()) / precision
        noisy_variance = np.maximum(1 / precision - variance, _TINY)
        x, spread = _posterior(task, noisy, noisy_variance)
        slope = (spread.mean(axis=(1, 2), keepdims=True) / noisy_variance).clip(_TINY, 0.9)
        prior = damping * prior + (1 - damping) * (x - slope * noisy) / (1 - slope)
        variance = damping * variance + (1 - damping) * noisy_variance * slope / (1 - slope)
        yield x


def _posterior(task: Task, noisy: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, ...]:
    """The mean and the variance of each entry."""
    wiener = 1 / (1 + variance)
    mean, spread = wiener * noisy, wiener * variance
    evidence = task.group / 2 * (np.log(spread) + wiener * _mean_square(noisy, 1) / variance)
    if task.nonnegative:  # a Gaussian cut off at 0
        margin = (mean / spread**0.5).clip(-10)
        mass = log_ndtr(margin)
        hazard = np.exp(-(margin**2) / 2 - mass) / (2 * np.pi) ** 0.5
        evidence = evidence + np.sum(mass + 0.5 * np.log(4, dtype=mass.dtype), 1, keepdims=True)
        evidence -= np.sum((mean**2 / spread - margin**2) / 2 * (margin < 0), 1, keepdims=True)
        mean, spread = spread**0.5 * (margin + hazard), spread * (1 - hazard * (margin + hazard))
    active = expit(evidence + float(np.log(task.density / (1 - task.density))))
    return active * mean, active * (spread + (1 - active) * np.abs(mean) ** 2)


def _mean_square(values: np.ndarray, axis: int | tuple[int, ...]) -> np.ndarray:
    return np.mean(np.abs(values) ** 2, axis=axis, keepdims=True)


def _times(vectors: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return (vectors.reshape(-1, len(matrix)) @ matrix).reshape(*vectors.shape[:2], -1)
