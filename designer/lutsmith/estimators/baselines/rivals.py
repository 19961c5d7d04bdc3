"""The two baselines of any problem, whether it has vectors or a stream."""

from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from lutsmith.estimators.baselines.l1 import L1Solver, l1_solver
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.baselines.stream_l1 import StreamL1Solver
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.streams.wiener import wiener_filter
from lutsmith.signals.problem import Problem
from lutsmith.signals.streams import StreamProblem

# These are rules of thumb.
_TUNING_INSTANTS = 4000
_LEAST_NOISE = 1e-4  # of the RMS of y: the weight of a stream's ℓ1 is set as if for this noise
_OCTAVES = range(-5, 4)  # that weight is tried at these powers of two times its first guess


def linear_baseline(problem: Problem) -> Estimator:
    is_stream = isinstance(problem, StreamProblem)
    return wiener_filter(problem) if is_stream else linear_estimator(problem)


def l1_baseline(problem: Problem) -> L1Solver:
    return _stream_l1(problem) if isinstance(problem, StreamProblem) else l1_solver(problem)


@lru_cache(maxsize=1)  # a build asks for it twice
def _stream_l1(problem: StreamProblem) -> StreamL1Solver:
    """With the weight that is best on tuning samples. For x ≥ 0 and a weight near 0, it is NNLS."""
    tune = problem.draw(_TUNING_INSTANTS, "tune")
    noise = max(problem.noise_std, _LEAST_NOISE * float(tune.measurements.std()))
    guess = StreamL1Solver(
        problem.matrix,
        float(noise * np.linalg.norm(problem.matrix) / problem.x_values**0.5) or 1.0,
        None,
        problem.is_complex,
        nonnegative=problem.nonnegative,
        offset=problem.sensor.offset,
        x_values=problem.x_values,
        lookahead=problem.lookahead or 0,
    )

    @cache
    def misfit(octaves: int) -> float:
        solver = replace(guess, weight=guess.weight * 2.0**octaves)
        return tune.nmse(solver.solve(tune.measurements, 1e-3, 200))

    best = 0
    for step in (-1, 1):
        while best + step in _OCTAVES and misfit(best + step) < misfit(best):
            best += step
    return replace(guess, weight=guess.weight * 2.0**best)
