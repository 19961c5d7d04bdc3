"""BRIDGE: use estimators.tables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lutsmith.arrays import AnyArray, FloatArray

Singles = NDArray[np.float32]  # training runs in single precision, one vector a column
Segments = NDArray[np.intp]

_GROWTH = 0.2  # each segment is e^0.2 times as wide as the one before
_FINEST = 2.0**-8  # of the reach: finer bends would need a table too long for hardware
_TAIL_SAMPLES = 100  # the outermost segments rest on at least this many sums
_HEADROOM = 1.25  # a table stays linear to this multiple of the largest sum it was fitted on
_STIFFNESS = 0.5  # in samples: what holds a rarely visited knot in line with its neighbours


@dataclass(frozen=True)
class Grid:
    """Knots at 0, at ±unit·(e^(j·growth) − 1) for j up to `bends`, and at ±reach."""

    unit: float
    bends: int
    reach: float

    @cached_property
    def knots(self) -> FloatArray:
        side = np.append(self.unit * np.expm1(_GROWTH * np.arange(1, self.bends + 1)), self.reach)
        return np.concatenate([-side[::-1], [0.0], side])

    @cached_property
    def widths(self) -> FloatArray:
        return np.diff(self.knots)

    def segments(self, sums: Singles) -> Segments:
        """The segment that holds each sum. A logarithm finds it faster than a search."""
        steps = np.log(np.abs(sums) * (1 / self.unit) + 1) * (1 / _GROWTH)
        np.minimum(steps, self.bends + 0.5, out=steps)
        return (np.copysign(steps, sums) + (self.bends + 1)).astype(np.intp)

    def values(self, rises: AnyArray) -> FloatArray:
        """At each knot, the curve through the origin that climbs by `rises` over each segment."""
        values = np.zeros((len(rises), len(self.knots)))
        np.cumsum(rises, axis=1, out=values[:, 1:])
        return np.asarray(values - values[:, self.bends + 1, None])

    def rise_gradient(self, value_gradient: FloatArray) -> FloatArray:
        """The transpose of `values`."""
        below = np.cumsum(value_gradient[:, :-1], axis=1)
        gradient = -below
        gradient[:, self.bends + 1 :] += value_gradient.sum(axis=1, keepdims=True)
        return gradient

    def spread(self, segments: Segments, sums: Singles, amounts: Singles, rows: int) -> FloatArray:
        """Σ amount · ∂T(sum)/∂value for each knot. Row n's segments are offset by n rows."""
        size, flat = rows * len(self.widths), segments.ravel()
        total = np.bincount(flat, amounts.ravel(), size).reshape(rows, -1)
        moment = np.bincount(flat, (amounts * sums).ravel(), size).reshape(rows, -1)
        upper = (moment - total * self.knots[:-1]) / self.widths
        result = np.zeros((rows, len(self.knots)))
        result[:, :-1] = total - upper
        result[:, 1:] += upper
        return result


def grid_for(sums: Singles, error: float) -> Grid:
    """A grid that covers `sums`, and resolves the rms `error` that the table is to remove."""
    sizes = np.abs(sums).ravel()
    rank = max(len(sizes) - _TAIL_SAMPLES, int(0.9 * len(sizes)))
    reach = _HEADROOM * float(sizes.max()) or 1.0
    unit = min(max(error, _FINEST * reach), reach)
    return Grid(unit, int(np.log1p(np.partition(sizes, rank)[rank] / unit) / _GROWTH), reach)


def fit_values(
    grid: Grid, sums: Singles, targets: Singles, weights: FloatArray, odd: bool
) -> tuple[FloatArray, float]:
    """The knot values that minimise Σ weight · (T(sum) − target)², and that sum over the vectors.

    There is one weight for each row of `sums`, which must lie within the grid's reach.
    """
    count = len(grid.widths)
    segments = grid.segments(sums).ravel()
    upper = (sums.ravel() - grid.knots[segments]) / grid.widths[segments]
    lower, goal = 1 - upper, targets.ravel()
    weight = np.repeat(weights / weights.mean(), sums.shape[1])

    def total(terms: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(segments, weight * terms, count), dtype=np.float64)

    def at_knots(below: FloatArray, above: FloatArray) -> FloatArray:
        return np.asarray(np.append(total(below), 0) + np.append(0, total(above)))

    coupling = np.diag(total(lower * upper), 1)
    gram = np.diag(at_knots(lower**2, upper**2)) + coupling + coupling.T
    right = at_knots(lower * goal, upper * goal)
    if odd:
        gram, right = (gram + gram[::-1, ::-1]) / 2, (right - right[::-1]) / 2
    values = np.linalg.lstsq(gram + _STIFFNESS * _bending(grid), right)[0]
    loss = weight @ np.square(goal, dtype=np.float64) - values @ (2 * right - gram @ values)
    return np.asarray(values, np.float64), float(loss * weights.mean() / sums.shape[1])


def _bending(grid: Grid) -> FloatArray:
    """The quadratic form that sums each knot's squared distance from its neighbours' chord."""
    slopes = np.diff(np.eye(len(grid.knots)), axis=0) / grid.widths[:, None]
    before, after = grid.widths[:-1], grid.widths[1:]
    distances = np.diff(slopes, axis=0) * (before * after / (before + after))[:, None]
    return np.asarray(distances.T @ distances)
