"""The best linear estimator (the paper's Theorem 1); for recordings, the best affine one."""

import numpy as np

from lutsmith.arrays import FloatArray, nmse
from lutsmith.estimators.model import Estimator, Layer
from lutsmith.signals.problem import Problem, whiten
from lutsmith.signals.recordings import Recordings

_SHRINKAGES = (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0)


def linear_estimator(problem: Problem) -> Estimator:
    if isinstance(problem.prior, Recordings):
        return _affine_estimator(problem, problem.prior)
    whitening, sensing = problem.whitened
    deviations = problem.prior.variances**0.5
    if problem.synthesis is None:
        gains, energy = deviations[:, None] * sensing.T, np.sum(deviations**2)
    else:
        factor = problem.synthesis * deviations
        gains, energy = factor @ sensing.T, np.sum(factor**2)
    error = max(0.0, float(1 - np.sum(gains**2) / energy))
    return Estimator((Layer(gains @ whitening),), problem.is_complex, error)


def _affine_estimator(problem: Problem, recordings: Recordings) -> Estimator:
    """With few recordings their covariance is noisy, so it is shrunk as far as that helps."""
    train, tune = recordings.parts["train"], problem.draw(20_000, "tune")

    def misfit(shrinkage: float) -> float:
        layer = _affine_layer(problem, train, shrinkage)
        return nmse(layer([tune.measurements]), tune.targets)

    known = np.vstack([train, recordings.parts["tune"]])
    layer = _affine_layer(problem, known, min(_SHRINKAGES, key=misfit))
    return Estimator((layer,), problem.is_complex)


def _affine_layer(problem: Problem, vectors: FloatArray, shrinkage: float) -> Layer:
    mean = vectors.mean(axis=0)
    covariance = (vectors - mean).T @ (vectors - mean) / len(vectors)
    energies, directions = np.linalg.eigh(covariance)
    floor = shrinkage * energies.mean() + 1e-14 * np.mean(vectors**2)
    factor = directions * np.sqrt(np.maximum(energies, 0) + floor)
    whitening, sensing = whiten(problem.matrix @ factor, problem.noise_std)
    matrix = factor @ sensing.T @ whitening
    bias = mean - matrix @ (problem.matrix @ mean)
    if problem.synthesis is not None:
        matrix, bias = problem.synthesis @ matrix, problem.synthesis @ bias
    return Layer(matrix, bias=bias)
