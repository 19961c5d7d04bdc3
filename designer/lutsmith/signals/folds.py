"""Problems for cross-validation, and for the final training, where recorded pairs are few."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.signals.calibration import calibrate
from lutsmith.signals.operators import DenseOperator
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import PooledPairs, Recordings


def has_few_pairs(problem: Problem) -> bool:
    return isinstance(problem.prior, Recordings) and problem.prior.pool is not None


def without_pool(problem: Problem) -> Problem:
    """The problem on which a design trains on "train" alone, however few the pairs are."""
    assert isinstance(problem.prior, Recordings)
    return replace(problem, prior=replace(problem.prior, pool=None))


@lru_cache(maxsize=1)  # a build asks for the same folds several times
def folds(problem: Problem) -> tuple[Problem, ...]:
    """One problem for each fold of the pool. That fold is its "tune", and the others its "train".
    Where pairs are not few, the only fold is the problem itself."""
    if not has_few_pairs(problem):
        return (problem,)
    numbers = _pool(problem).folds
    return tuple(_holding_out(problem, numbers == number) for number in np.unique(numbers))


def on_all_frames(problem: Problem) -> Problem:
    """The problem whose "train" is the whole pool. So is its "tune", which is not held out."""
    pool, sensor = _pool(problem), problem.sensor
    if sensor.is_fitted:
        # With no frames left to choose its penalty on, the matrix is the mean of the folds' own.
        sensors = [fold.sensor for fold in folds(problem)]
        matrix = np.mean([each.matrix for each in sensors], axis=0)
        sensor = replace(
            sensor,
            operator=DenseOperator(matrix),
            offset=np.mean(pool.measured - pool.coefficients @ matrix.T, axis=0),
            misfit_std=float(np.sqrt(np.mean([each.misfit_std**2 for each in sensors]))),
            is_widely_linear=any(each.is_widely_linear for each in sensors),
        )
    x, y = pool.coefficients, pool.measured
    prior = Recordings({"train": x, "tune": x}, {"train": y, "tune": y}, pool=pool)
    return replace(problem, sensor=sensor, prior=prior)


def on_training_frames(problem: Problem) -> Problem:
    """As `on_all_frames`, but without the problem's "tune", which can then judge the result."""
    assert isinstance(problem.prior, Recordings)
    pool = _pool(problem)
    smaller = PooledPairs._make(array[pool.is_training] for array in pool)
    return on_all_frames(replace(problem, prior=replace(problem.prior, pool=smaller)))


def _pool(problem: Problem) -> PooledPairs:
    assert isinstance(problem.prior, Recordings)
    assert problem.prior.pool is not None
    return problem.prior.pool


def _holding_out(problem: Problem, is_held: AnyArray) -> Problem:
    assert isinstance(problem.prior, Recordings)
    pool, sensor = _pool(problem), problem.sensor
    prior = Recordings(
        {"train": pool.coefficients[~is_held], "tune": pool.coefficients[is_held]},
        {"train": pool.measured[~is_held], "tune": pool.measured[is_held]},
        order=problem.prior.order,
    )
    if sensor.is_fitted:  # the problem's own matrix has seen the frames that are now held out
        assert prior.measured is not None
        found = calibrate(prior.parts, prior.measured, problem.is_complex)
        sensor = replace(
            sensor,
            operator=DenseOperator(found.affine.matrix),
            offset=found.affine.bias,
            misfit_std=found.misfit_std,
            is_widely_linear=found.is_widely_linear,
        )
    return replace(problem, sensor=sensor, prior=prior)
