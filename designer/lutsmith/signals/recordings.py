"""The user's recordings as a prior, and the ℓp ball that fits them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from lutsmith.arrays import AnyArray, FloatArray, IntArray
from lutsmith.signals.priors import Split, log_volume
from lutsmith.signals.row_order import RowOrder

_FIT_ENTRIES = 1_000_000  # the ball is fitted on about this many values at most
_P_RANGE, _LARGEST_SCALE = (0.05, 100.0), 1e30  # what a spec accepts as prior.p and prior.scale
_AT_THE_END = 1.01  # a fitted p within this factor of an end of the range was stopped by it


class PooledPairs(NamedTuple):
    """Every pair that the test does not need, one a row."""

    coefficients: FloatArray
    measured: FloatArray
    folds: IntArray  # the fold of a cross-validation that each pair is in
    is_training: AnyArray  # whether each pair is in the part "train"


@dataclass(frozen=True, eq=False)
class Recordings:
    parts: Mapping[Split, FloatArray]  # the coefficients, in the order of recording
    measured: Mapping[Split, FloatArray] | None = None  # for pairs: the y of each
    overlap: float = 1.0  # how many training frames hold each value of a long recording
    order: RowOrder = "steady"
    pool: PooledPairs | None = None  # only where pairs are few


def ball_summary(vectors: FloatArray) -> tuple[dict[str, float], tuple[str, ...]]:
    """For the report: the fitted "p" and "scale", or else a note that no ball fits."""
    p, scale = fit_ball(vectors)
    if p > _P_RANGE[1] / _AT_THE_END:
        return {}, ("No ℓp ball fits the recordings: they fill a box, and are not sparse.",)
    if p < _P_RANGE[0] * _AT_THE_END or scale > _LARGEST_SCALE:
        return {}, ("No ℓp ball fits the recordings: too many of their entries are at or near 0.",)
    return {"p": p, "scale": scale}, ()


def fit_ball(vectors: FloatArray) -> tuple[float, float]:
    """The p and radius of the smallest ℓp ball that holds the vectors, which is the likeliest."""
    size = vectors.shape[1]
    sizes = np.abs(vectors[:: 1 + vectors.size // _FIT_ENTRIES])
    largest = sizes.max() or 1.0

    def log_radius(p: float) -> float:
        return float(
            np.log(np.sum((sizes / largest) ** p, axis=1).max() or 1.0) / p + np.log(largest)
        )

    def log_ball(log_p: float) -> float:
        p = float(np.exp(log_p))
        return float(log_volume(np.full(size, p)) + size * log_radius(p))

    grid = np.linspace(np.log(_P_RANGE[0]), np.log(_P_RANGE[1]), 24)
    best = int(np.argmin([log_ball(point) for point in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    p = float(np.exp(minimize_scalar(log_ball, bounds=bounds, method="bounded").x))
    return p, float(np.exp(log_radius(p)))
