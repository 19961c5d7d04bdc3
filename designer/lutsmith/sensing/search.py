"""Searches for a matrix of one kind of weights that makes a criterion small.

Real weights follow the gradient. Signs start as real numbers between −1 and 1, and a growing
penalty drives them to the ends. Zeros and ones are signs under another name. The work is counted
in steps, never by a clock, so the same spec gives the same matrix.
"""

from collections.abc import Callable

import numpy as np
import scipy.fft
from scipy.optimize import Bounds, minimize

from lutsmith.accuracy import effort
from lutsmith.arrays import FloatArray
from lutsmith.sensing.criteria import AffineError, Coherence, Criterion
from lutsmith.sensing.weights import rounded
from lutsmith.spec.signal_sections import WeightKind

Cost = Callable[[FloatArray], tuple[float, FloatArray]]

# The constants are rules of thumb, but for the penalties.
_WORK = 6e10  # multiplications for one criterion, which take some seconds
_WORK_A_WEIGHT, _WORK_A_STEP = 5000, 4e6  # what L-BFGS-B itself adds, in the same measure
_STEPS = 50, 900  # the fewest and the most from one start
_MOST_STARTS = 8
_ROUNDS = 30  # the penalty grows at most so often
# On 32×64 and 20×50, this range left the same coherence as annealing did, to within 2 %.
_PENALTIES = 0.003, 5.0


def least_affine_error(
    criterion: AffineError, kind: WeightKind, rows: int, rng: np.random.Generator
) -> FloatArray:
    """Starts from the principal components, mixed so that every row has some of each."""
    components = np.linalg.eigh(criterion.covariance.real)[1][:, ::-1][:, :rows].T
    size = components.shape[1] ** 0.5

    def cost(weights: FloatArray) -> tuple[float, FloatArray]:
        if kind != "binary":
            return criterion(weights)
        value, gradient = criterion((1 + weights) / 2)
        return value, gradient / 2

    count, steps = _plan(criterion, rows, components.shape[1])
    signed = (rng.choice([-size, size], (rows, 1)) * components for _ in range(count))
    starts = (scipy.fft.idct(each, axis=0, norm="ortho") for each in signed)
    found = [_optimised(cost, start, kind, steps) for start in starts]
    return _as_kind(min(found, key=lambda weights: cost(weights)[0]), kind)


def least_coherence(
    criterion: Coherence, kind: WeightKind, rows: int, rng: np.random.Generator
) -> FloatArray:
    """Starts from random weights.

    Well-chosen rows of a Hadamard matrix are less coherent still, but recover less well.
    At 32×64, 8 adaptive stages reached −24.9 dB behind them, and −26.3 dB behind signs
    that had no such structure.

    For zeros and ones, the first row is all ones. The decoder can subtract it from the others, so
    the matrix then measures just what its signs would.
    """
    count, steps = _plan(criterion, rows, criterion.columns)
    starts = (rng.standard_normal((rows, criterion.columns)) for _ in range(count))
    found = [_optimised(criterion, start, kind, steps, kind == "binary") for start in starts]
    return _as_kind(min(found, key=lambda weights: criterion(weights)[0]), kind)


def _plan(criterion: Criterion, rows: int, columns: int) -> tuple[int, int]:
    """How many starts the work allows, and how many steps each gets."""
    a_step = rows * (criterion.work + _WORK_A_WEIGHT * columns) + _WORK_A_STEP
    steps = effort.for_search(_WORK / a_step)
    return int(np.clip(steps // _STEPS[1], 1, _MOST_STARTS)), int(np.clip(steps, *_STEPS))


def _optimised(
    cost: Cost, start: FloatArray, kind: WeightKind, steps: int, has_ones: bool = False
) -> FloatArray:
    """Real weights, or signs. With `has_ones`, the first row stays at 1."""

    def penalised(flat: FloatArray, penalty: float) -> tuple[float, FloatArray]:
        value, gradient = cost(flat.reshape(start.shape))
        # Times the size, so that L-BFGS-B's first step and its tolerances suit any matrix.
        value = start.size * value + penalty * np.sum(1 - flat**2)
        return value, start.size * gradient.ravel() - 2 * penalty * flat

    def descended(flat: FloatArray, penalty: float, most: int, box: Bounds | None) -> FloatArray:
        options = {"maxiter": most, "maxfun": most}
        found = minimize(  # type: ignore[call-overload]
            penalised, flat, (penalty,), "L-BFGS-B", jac=True, bounds=box, options=options
        )
        return np.asarray(found.x)

    if kind == "real":
        return rounded(descended(start.ravel(), 0.0, steps, None).reshape(start.shape))
    lowest = -np.ones(start.shape)
    lowest[0] = 1 if has_ones else -1
    flat, box = np.clip(start / 2, lowest, 1).ravel(), Bounds(lowest.ravel(), 1.0)
    rounds = min(_ROUNDS, int(steps**0.5))
    for penalty in np.geomspace(*_PENALTIES, rounds):
        flat = descended(flat, penalty, steps // rounds, box)
    return np.where(flat < 0, -1.0, 1.0).reshape(start.shape)


def _as_kind(weights: FloatArray, kind: WeightKind) -> FloatArray:
    return (1 + weights) / 2 if kind == "binary" else weights
