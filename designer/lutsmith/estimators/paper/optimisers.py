"""Two ways to the best (a, W): L-BFGS with `a` eliminated, and the paper's Algorithm 1."""

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from lutsmith import progress
from lutsmith.arrays import FloatArray
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.paper.polynomial import PolynomialObjective, normalised
from lutsmith.signals.mixtures import InexactError
from lutsmith.signals.problem import Problem

# These are rules of thumb.
_WORK = 1.2e8  # an optimiser's steps times the entries of W·A stay below this
# Past this size a step takes a noticeable time and gains little, so each is charged this much more.
_LARGE_SIZE, _LARGE_OVERHEAD = 256, 3e6
_LEAST_STEPS, _LBFGS_STEPS, _ALTERNATING_STEPS = 15, 300, 4000
# Small problems are cheap enough to solve to the digits that the paper prints.
_SMALL_SIZE, _SMALL_TOLERANCE, _TOLERANCE = 64, 1e-10, 1e-6
_MOST_CORRECTIONS = 12  # the pairs of vectors that L-BFGS remembers
_ARMIJO_SHARE, _DESCENT_STEPS = 1e-4, 10
_LEAST_STEP_GAIN, _LEAST_ROUND_GAIN = 1e-14, 1e-9  # in NMSE; the first is rounding error


def by_lbfgs(problem: Problem, degree: int) -> Estimator:
    objective = PolynomialObjective(problem, degree)
    start = objective.linear_start()
    size = len(start)
    rows = objective.moments(start)
    history = [objective.error(rows, objective.best_coefficients(rows))]

    def error_and_gradient(flat: FloatArray) -> tuple[float, FloatArray]:
        weights = flat.reshape(start.shape)
        rows = objective.moments(weights)
        try:
            odd = objective.best_coefficients(rows)
        except InexactError:
            return 2.0 * size, np.zeros_like(flat)
        # Summed over the rows, the error has a curvature near 1 at any size.
        return size * objective.error(rows, odd), size * objective.gradient(
            weights, rows, odd
        ).ravel()

    with progress.step("Optimising W and the polynomial") as advance:

        def record(intermediate_result: OptimizeResult) -> None:
            history.append(float(intermediate_result.fun) / size)
            advance()

        steps = _steps(size, _LBFGS_STEPS)
        tolerance = _SMALL_TOLERANCE if size <= _SMALL_SIZE else _TOLERANCE
        weights = minimize(
            error_and_gradient,
            start.ravel(),
            jac=True,
            method="L-BFGS-B",
            callback=record,
            options={
                "maxiter": steps,
                "maxfun": steps + 5,
                "ftol": tolerance,
                "maxcor": min(steps // 5, _MOST_CORRECTIONS),
            },
        ).x.reshape(start.shape)
    return objective.estimator(weights, history)


def by_alternating(problem: Problem, degree: int) -> Estimator:
    """Algorithm 1: `a` in closed form, then steepest descent on W with Armijo's rule, in turn."""
    objective = PolynomialObjective(problem, degree)
    colouring = np.linalg.pinv(objective.whitening)
    # The start is 10·A†. Rescaling t changes no iterate's error, and keeps t^2D in range.
    weights = normalised(10 * np.linalg.pinv(problem.matrix) @ colouring)
    metric = np.sum(colouring**2, axis=0)  # makes the descent steepest in W, not in V
    metric /= metric.max()
    rows, step = objective.moments(weights), 1.0
    odd = np.zeros((degree + 1) // 2)
    history = [objective.error(rows, odd)]
    rounds = max(3, _steps(len(weights), _ALTERNATING_STEPS) // _DESCENT_STEPS)
    with progress.step("Alternating between a and W", rounds) as advance:
        for _ in range(rounds):
            solved = objective.best_coefficients(rows)
            if objective.error(rows, solved) <= history[-1]:
                odd = solved
            error = min(objective.error(rows, odd), history[-1])
            history.append(error)
            for _ in range(_DESCENT_STEPS):
                gradient = objective.gradient(weights, rows, odd)
                slope, step = float(np.sum(gradient**2 * metric)), 2 * step
                while step * slope > _LEAST_STEP_GAIN:
                    trial = weights - step * gradient * metric
                    trial_rows = objective.moments(trial)
                    reached = objective.error(trial_rows, odd)
                    if reached <= error - _ARMIJO_SHARE * step * slope:
                        weights, rows, error = trial, trial_rows, reached
                        break
                    step /= 2
            history.append(error)
            advance()
            if history[-3] - error < _LEAST_ROUND_GAIN:
                break
    return objective.estimator(weights, history)


def _steps(size: int, most: int) -> int:
    work = size**2 + (_LARGE_OVERHEAD if size > _LARGE_SIZE else 0)
    return int(np.clip(_WORK / work, _LEAST_STEPS, most))
