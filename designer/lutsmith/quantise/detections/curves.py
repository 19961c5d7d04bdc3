"""Fits how the threshold depends on its contexts.

The curves minimise the misses, while each group of samples keeps to the rate of false alarms. To
give both rates a gradient, a soft step takes the threshold's place, and is sharpened in turn.
"""

from collections.abc import Sequence

import numpy as np
import scipy.optimize
import scipy.sparse
from scipy.special import expit

from lutsmith.accuracy.detection_rates import Candidates
from lutsmith.arrays import FloatArray, IntArray

# These are rules of thumb.
_SOFTNESS = 0.4, 0.15, 0.06  # of the step, in octaves
_STEPS = 60  # of L-BFGS, at each softness
_EXCESS_STEP, _CONTEXT_STEP = 1 / 16, 1 / 2  # candidates that agree so closely are counted as one
_REACH = 16  # octaves from the first threshold, beyond which candidates are alike
_RATE_WEIGHT = 5.0  # a group whose rate is 15 % off costs as much as 10 % more misses
_SLOPE_WEIGHT, _BEND_WEIGHT = 0.003, 0.03  # keep a curve flat where there are no samples
_ENOUGH_ALARMS = 1000  # with fewer, the curves are stiffer, so that they do not follow chance


def fitted_curves(
    groups: Sequence[Candidates], firsts: FloatArray, points: int, rate: float, start: float
) -> FloatArray:
    """A row for each context, whose `points` knots lie an octave apart from its value in `firsts`.
    The rows add up to the threshold. `start` is a constant one that gives about the rate."""
    kinds, counts, excess, weights = _counted(groups, firsts, points, start)
    allowed = np.array([rate * max(group.zeros.sum(), 1) for group in groups])
    entries, hit = sum(group.present.sum() for group in groups), len(groups)
    slopes = np.diff(np.eye(points), axis=0)
    bends = np.diff(slopes, axis=0)
    roughness = _SLOPE_WEIGHT * slopes.T @ slopes + _BEND_WEIGHT * bends.T @ bends
    roughness *= max(1.0, _ENOUGH_ALARMS / allowed.sum())

    def cost(knots: FloatArray, softness: float) -> tuple[float, FloatArray]:
        listed = expit((excess - weights @ knots) / softness)
        totals = np.bincount(kinds, counts * listed, hit + 1)
        alarms, misses = totals[:hit] + 1, entries - totals[hit] + 1
        errors, curves = np.log(alarms / (allowed + 1)), knots.reshape(-1, points)
        value = (
            np.log(misses) + _RATE_WEIGHT * errors @ errors + np.vdot(curves @ roughness, curves)
        )
        by_total = np.append(2 * _RATE_WEIGHT * errors / alarms, -1 / misses)
        by_threshold = -by_total[kinds] * counts * listed * (1 - listed) / softness
        return value, weights.T @ by_threshold + 2 * (curves @ roughness).ravel()

    knots = np.zeros(len(firsts) * points)
    for softness in _SOFTNESS:
        knots = scipy.optimize.minimize(
            cost, knots, (softness,), "L-BFGS-B", jac=True, options={"maxiter": _STEPS}
        ).x
    return knots.reshape(-1, points)


def _counted(
    groups: Sequence[Candidates], firsts: FloatArray, points: int, start: float
) -> tuple[IntArray, IntArray, FloatArray, "scipy.sparse.csr_array[np.float64]"]:
    """A histogram of the candidates. Each cell has a kind (the number of a false alarm's group,
    or one more for a hit), a count, an excess over `start`, and a weight for each knot."""
    sizes = [len(groups) + 1, round(2 * _REACH / _EXCESS_STEP) + 1]
    sizes += [round((points - 1) / _CONTEXT_STEP)] * len(firsts)
    keys = []
    for number, group in enumerate(groups):
        ranks, vectors = np.nonzero(np.isfinite(group.excess))
        steps = (group.excess[ranks, vectors] - start + _REACH) / _EXCESS_STEP
        places = (group.contexts[:, vectors] - firsts[:, None]) / _CONTEXT_STEP
        kind = np.where(group.is_present[ranks, vectors], len(groups), number)
        axes = tuple(np.floor(axis).astype(np.int64) for axis in (kind, steps, *places))
        keys.append(np.ravel_multi_index(axes, sizes, mode="clip"))
    cells, counts = np.unique(np.concatenate(keys), return_counts=True)
    kinds, excess, *contexts = np.unravel_index(cells, sizes)
    knots = np.arange(points)
    hats = (1 - np.abs((np.arange(sizes[-1])[:, None] + 0.5) * _CONTEXT_STEP - knots)).clip(0)
    weights = scipy.sparse.hstack([scipy.sparse.csr_array(hats)[each] for each in contexts], "csr")
    return kinds, counts, (excess + 0.5) * _EXCESS_STEP - _REACH, weights
