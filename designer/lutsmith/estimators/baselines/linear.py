"""The best linear estimator (the paper's Theorem 1); where x has a mean, the best affine one."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import numpy as np

from lutsmith.estimators.baselines.transform_linear import transform_linear
from lutsmith.estimators.comparison import is_better
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.single_stage import single_stage
from lutsmith.signals.folds import folds, has_few_pairs, on_all_frames
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.regression import Affine, Examples, RidgePath, fit_affine
from lutsmith.signals.samples import Samples
from lutsmith.signals.whitening import whiten

# Multiples of the mean variance that may be added to a covariance. Tuning samples choose one.
_SHRINKAGES = (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0, 10.0, 100.0)
_FIT_VALUES = 2**20  # about so many values are drawn for a fit; a rule of thumb
_VECTORS_AN_INPUT = 20  # a regression then has at most 5 % more error than the best map
_PRECISION = 1e-14  # a covariance's rounding error, relative to the mean variance


@lru_cache(maxsize=1)  # a build asks for it several times
def linear_estimator(problem: Problem) -> Estimator:
    """The estimator x̂ = W·y + bias, for each snapshot alone. It never sees the test samples.

    This is the baseline, so it stays linear even where x ≥ 0.
    """
    if problem.transform is not None:
        return transform_linear(problem)
    if has_few_pairs(problem):
        best, held_out = _cross_validated(problem)
        graph = single_stage(best.matrix, bias=best.bias)
        return Estimator(graph, problem.is_complex, held_out_error=held_out)
    affine, error = _wiener(problem) if problem.is_odd else (None, None)
    if affine is None or problem.converter:
        affine, error = _fitted(problem, affine), None
    bias = None if problem.is_odd else affine.bias
    graph = single_stage(affine.matrix, bias=bias, snapshots=problem.snapshots)
    return Estimator(graph, problem.is_complex, error)


def _wiener(problem: Problem) -> tuple[Affine, float]:
    """Wiener's estimator, from a model prior's exact variances, and its exact NMSE."""
    assert not isinstance(problem.prior, Recordings)
    whitening, sensing = problem.whitened
    deviations = problem.prior.variances**0.5
    if problem.synthesis is None:
        gains, energy = deviations[:, None] * sensing.T, np.sum(deviations**2)
    else:
        factor = problem.synthesis * deviations
        gains, energy = factor @ sensing.T, np.sum(factor**2)
    error = max(0.0, float(1 - np.sum(gains**2) / energy))
    return Affine(gains @ whitening, np.zeros(len(gains))), error


def _fitted(problem: Problem, wiener: Affine | None) -> Affine:
    """The better of two affine maps on the tuning samples.

    One assumes that y = A·x + white noise, and is the better one where that holds. The other is a
    regression of x on y. It is tried behind a converter and for pairs, which may break that rule.
    """
    train, tune = _drawn(problem)
    errors = tune.errors

    best = wiener or min(_from_moments(problem, train), key=lambda affine: errors(affine).sum())
    if not (problem.converter or problem.has_pairs):
        return best
    regression = fit_affine(_snapshots(train, problem), tune)
    if problem.is_odd:
        regression = regression._replace(bias=best.bias)
    if problem.has_pairs:
        return min(regression, best, key=lambda affine: errors(affine).sum())
    return regression if is_better(errors(regression), errors(best)) else best


def _cross_validated(problem: Problem) -> tuple[Affine, float]:
    """As `_fitted`, for few pairs: all folds choose the kind of map and its penalty together, and
    that map is then fitted on all frames. Also its mean squared error in the folds."""
    by_penalty, by_shrinkage, count = [], [], 0
    for fold in folds(problem):
        train, tune = _drawn(fold)
        count += len(tune.inputs)
        by_penalty.append(RidgePath(_snapshots(train, fold)).errors(tune))
        by_shrinkage.append([tune.errors(affine).sum() for affine in _from_moments(fold, train)])
    ridge_errors, wiener_errors = np.sum(by_penalty, axis=0), np.sum(by_shrinkage, axis=0)
    whole = on_all_frames(problem)
    train = _drawn(whole)[0]
    if ridge_errors.min() <= wiener_errors.min():
        return RidgePath(_snapshots(train, whole)).best(ridge_errors), ridge_errors.min() / count
    best = next(islice(_from_moments(whole, train), int(wiener_errors.argmin()), None))
    return best, wiener_errors.min() / count


def _drawn(problem: Problem) -> tuple[Samples, Examples]:
    """The samples that a map is fitted on, and those that it is chosen on."""
    count = max(_FIT_VALUES // max(problem.matrix.shape), _VECTORS_AN_INPUT * len(problem.matrix))
    if isinstance(problem.prior, Recordings):
        count = max(count, len(problem.prior.parts["train"]))
    train = problem.draw(count, "train", repeats=bool(problem.converter))
    return train, _snapshots(problem.draw(count // 4, "tune", repeats=True), problem)


def _snapshots(samples: Samples, problem: Problem) -> Examples:
    """The samples with each snapshot as a row of its own."""
    count = len(samples) * problem.snapshots
    return Examples(
        samples.measurements.reshape(count, -1),
        samples.targets.reshape(count, -1),
        np.repeat(samples.scales, problem.snapshots),
    )


def _from_moments(problem: Problem, train: Samples) -> Iterator[Affine]:
    """Wiener's estimator from the samples' mean and covariance, once for each shrinkage.

    The covariance of few vectors is noisy, and shrinking it towards the identity can help. Only
    its product with the directions that A measures is needed, which saves a long x much time.
    """
    vectors = train.normalised().coefficients.reshape(-1, problem.matrix.shape[1])
    mean = vectors.mean(axis=0)
    vectors, measured = vectors - mean, np.linalg.qr(problem.matrix.T)[0]
    seen, variance = vectors @ measured, np.vdot(vectors, vectors) / vectors.size
    energies, directions = np.linalg.eigh(seen.T @ seen / len(seen))
    covariances, directions = vectors.T @ seen @ directions / len(seen), measured @ directions
    for shrinkage in _SHRINKAGES:
        added = (shrinkage + _PRECISION) * variance
        deviations = np.sqrt((np.maximum(energies, 0) + added) * (1 + shrinkage))
        factor = (covariances + added * directions) / np.where(deviations > 0, deviations, 1)
        centre = mean
        if "scale" in problem.ranges:  # the mean follows the level, so no bias can stand for it
            factor, centre = np.column_stack([factor, mean]), 0 * mean
        whitening, sensing = whiten(problem.matrix @ factor, problem.noise_std, problem.tolerance)
        matrix = factor @ sensing.T @ whitening
        bias = centre - matrix @ problem.sensor.measure(centre[None])[0]
        if problem.synthesis is not None:
            matrix, bias = problem.synthesis @ matrix, problem.synthesis @ bias
        yield Affine(matrix, bias)
