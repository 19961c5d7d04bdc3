"""A few thousand weighted values that stand for a signal, on which a format is quickly tried."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray

_POINTS, _LEAST_POINTS_A_COLUMN = 3000, 100
_EXTREMES = 40  # more points, on a geometric scale of rank, for each tail
_TAIL_VALUES = 100  # the most extreme values, which show how fast a tail falls
_FAR = np.array([1.25, 1.6, 2.0, 2.8, 4.0])  # where a tail is continued, in its lengths
FAR_BITS = 2  # that the farthest of those takes


class Headroom(NamedTuple):
    """Stands for the values that are rarer than any that was drawn."""

    factor: float  # the most extreme value is moved out by this
    outlier_weight: float = 1.0  # and its error counts so many times
    is_continued: bool = True  # ever rarer values follow it, for where clipping is very harmful


@dataclass(frozen=True, eq=False)
class WeightedSamples:
    """Values, and the NMSE that a squared error at each adds: one column, or one for each value."""

    points: FloatArray
    weights: FloatArray
    summed: int = 1  # so many values are added up, so that a common error grows faster

    @property
    def peak(self) -> float:
        return float(np.abs(self.points).max()) or 1.0

    def noise(self, errors: FloatArray) -> float:
        noise = np.vdot(self.weights, errors**2)
        if self.summed > 1:
            noise += (self.summed - 1) * np.vdot(self.weights, errors) ** 2 / self.weights.sum()
        return float(noise)

    def with_outliers(self, points: list[float], weight: float) -> "WeightedSamples":
        added = np.array(points)[:, None]
        weights = np.append(self.weights, np.full_like(added, weight), 0)
        return replace(self, points=np.append(self.points, added, 0), weights=weights)


def condensed(
    values: FloatArray, weights: AnyArray, is_symmetric: bool, headroom: Headroom
) -> WeightedSamples:
    """The bulk of each column is thinned out, and its extremes are all kept. A symmetric signal
    has one tail, that of its magnitude, and any other has two."""
    order = np.argsort(np.abs(values) if is_symmetric else values, axis=0)
    values, weights = (np.take_along_axis(a, order, axis=0) for a in (values, weights))
    count, kept = len(values), max(_LEAST_POINTS_A_COLUMN, _POINTS // values.shape[1])
    tail = np.geomspace(1, count, kept // 10 + _EXTREMES)
    from_top = np.append(
        np.linspace(1, count, kept), tail if is_symmetric else [tail, count - tail]
    )
    starts = np.unique(count - np.rint(from_top[from_top >= 1]).astype(int))
    middles = (starts + np.append(starts[1:], count)) // 2
    points = values[middles]
    totals = np.add.reduceat(weights, starts, axis=0, dtype=np.float64)
    middle, typical = 0.0 if is_symmetric else values[count // 2], weights.mean(0, np.float64)
    all_points, all_totals = [points], [totals]
    for end in (-1,) if is_symmetric else (0, -1):
        points[end] = middle + headroom.factor * (points[end] - middle)
        weight = np.maximum(totals[end], typical)
        totals[end] = headroom.outlier_weight * weight
        if headroom.is_continued:
            # As an exponential tail does, which is safe for any that falls faster.
            extremes = np.abs((values[-_TAIL_VALUES:] if end else values[:_TAIL_VALUES]) - middle)
            decay = np.maximum(extremes.mean(axis=0) - extremes.min(axis=0), np.finfo(float).tiny)
            far = _FAR[:, None] * (points[end] - middle)
            with np.errstate(over="ignore"):
                rarity = np.exp((extremes.max(axis=0) - np.abs(far)) / decay)
            all_points.append(middle + far)
            all_totals.append(weight * rarity)
    return WeightedSamples(np.concatenate(all_points), np.concatenate(all_totals))
