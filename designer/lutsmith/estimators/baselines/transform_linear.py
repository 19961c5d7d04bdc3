"""The linear estimator for a PartialTransform, with no stored matrix.

It weights each measurement, transforms back, and weights each entry. That is Wiener's estimator if
the entries are uncorrelated and alike once the column factors are applied. Otherwise Wiener's
would need a dense matrix, and this one has a somewhat greater error.
"""

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators import transform_steps
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.single_stage import ESTIMATE, synthesised
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.operations import Input
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings

_TINY = np.finfo(float).tiny


def transform_linear(problem: Problem) -> Estimator:
    transform = problem.transform
    assert transform is not None
    parts, rows, columns = transform.parts, transform.row_factors, transform.column_factors
    mean, variances = _moments(problem)
    # All powers are of one real value, between the column factors and the row factors.
    powers = variances.reshape(-1, parts).mean(axis=1) * np.abs(columns) ** 2
    signal, noise = np.full(len(rows), powers.mean()), problem.noise_std**2 / np.abs(rows) ** 2
    if "scale" in problem.ranges:  # the mean follows the level, so no bias can stand for it
        measured = transform.apply(mean[None]).reshape(-1, parts)
        signal, mean = signal + np.mean(measured**2, axis=1) / np.abs(rows) ** 2, 0 * mean
    by_row = signal / (signal + noise + _TINY)
    # After the inverse transform an entry is `response` times itself, plus `interference`.
    response = by_row.sum() / transform.size
    total = np.sum(by_row**2 * (powers.mean() + noise)) / transform.size
    interference = max(total - response**2 * powers.mean(), 0.0)
    is_alike = transform_steps.is_even(powers)
    by_entry = (
        1.0 if is_alike else response * powers / (response**2 * powers + interference + _TINY)
    )

    builder = Builder(Input(problem.input_shape))
    weighted = transform_steps.add_factors(builder, "stage1.weighted", INPUT, by_row / rows, parts)
    grid = transform_steps.add_scatter(builder, "stage1.grid", weighted, transform)
    back = transform_steps.add_inverse(builder, "stage1.projected", grid, transform)
    result = transform_steps.add_factors(builder, "stage1.scaled", back, by_entry / columns, parts)
    if mean.any():
        centre = np.tile(transform.apply(mean[None]), problem.snapshots)
        missed = mean - builder.graph().evaluate_real(centre)[0, : len(mean)]
        result = builder.sum("stage1.shifted", [(result, 1.0)], missed)
    transform_steps.add_word(builder, ESTIMATE, result)
    if problem.synthesis is not None:
        return Estimator(synthesised(builder.graph(), problem.synthesis), problem.is_complex)
    is_exact = is_alike and problem.is_odd and not problem.converter
    return Estimator(builder.graph(), problem.is_complex, 1 - float(response) if is_exact else None)


def _moments(problem: Problem) -> tuple[FloatArray, FloatArray]:
    """The mean and the variance of each value of the coefficients."""
    if isinstance(problem.prior, Recordings):
        train = problem.prior.parts["train"]
        return train.mean(axis=0), train.var(axis=0)
    squares = problem.prior.variances
    if not problem.nonnegative:
        return 0 * squares, squares
    drawn = problem.probe().normalised().coefficients.reshape(-1, len(squares))
    mean = np.mean(drawn / squares**0.5) * squares**0.5
    return mean, squares - mean**2
