"""The free table that suits given sums best: its knots, and a least-squares fit on them."""

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.graph.curves import Polyline
from lutsmith.graph.knots import GROWTH, CrowdedKnots, Knots

# These are rules of thumb.
_FINEST = 2.0**-8  # the least knot spacing, over the range: less would need too long a table
_TAIL_SAMPLES = 100  # the outermost segments are fitted on at least this many sums,
_TAIL_SHARE = 0.1  # or on this share of them if that is fewer
_HEADROOM = 1.25  # a table stays linear to this multiple of the largest sum it was fitted on
_STIFFNESS = 0.5  # holds a rarely visited knot in line with its neighbours, as so many samples


def knots_for(sums: AnyArray, error: float) -> CrowdedKnots:
    """Knots that cover `sums`, and resolve the rms `error` that the table is to remove."""
    sizes = np.abs(sums).ravel()
    rank = max(len(sizes) - _TAIL_SAMPLES, int((1 - _TAIL_SHARE) * len(sizes)))
    reach = _HEADROOM * float(sizes.max()) or 1.0
    unit = min(max(error, _FINEST * reach), reach)
    return CrowdedKnots(unit, int(np.log1p(np.partition(sizes, rank)[rank] / unit) / GROWTH), reach)


def fit_table(
    knots: Knots, sums: AnyArray, targets: AnyArray, weights: AnyArray | float, is_odd: bool
) -> tuple[Polyline, float]:
    """The T that minimises the mean of weight · (T(sum) − target)², and that mean.

    The sums must lie between the outermost knots. `weights` is broadcast to their shape.
    """
    count, mean_weight = len(knots.widths), float(np.mean(weights))
    segments = (knots.segments(sums).ravel() - 1).clip(0, count - 1)
    upper = (sums.ravel() - knots.points[segments]) / knots.widths[segments]
    lower, goal = 1 - upper, targets.ravel()
    weight = np.broadcast_to(weights / np.float64(mean_weight), sums.shape).ravel()
    weighted_lower, weighted_upper = weight * lower, weight * upper

    def total(terms: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(segments, terms, count), dtype=np.float64)

    def at_knots(below: FloatArray, above: FloatArray) -> FloatArray:
        return np.asarray(np.append(total(below), 0) + np.append(0, total(above)))

    coupling = np.diag(total(weighted_lower * upper), 1)
    gram = np.diag(at_knots(weighted_lower * lower, weighted_upper * upper)) + coupling + coupling.T
    right = at_knots(weighted_lower * goal, weighted_upper * goal)
    if is_odd:
        gram, right = (gram + gram[::-1, ::-1]) / 2, (right - right[::-1]) / 2
    values = np.linalg.lstsq(gram + _STIFFNESS * _bending(knots), right)[0]
    if is_odd:
        values = (values - values[::-1]) / 2
    loss = weight @ np.square(goal, dtype=np.float64) - values @ (2 * right - gram @ values)
    return Polyline(knots, values[None]), float(loss * mean_weight / sums.size)


def _bending(knots: Knots) -> FloatArray:
    """The quadratic form that sums each knot's squared distance from its neighbours' chord."""
    slopes = np.diff(np.eye(len(knots.points)), axis=0) / knots.widths[:, None]
    before, after = knots.widths[:-1], knots.widths[1:]
    distances = np.diff(slopes, axis=0) * (before * after / (before + after))[:, None]
    return np.asarray(distances.T @ distances)
