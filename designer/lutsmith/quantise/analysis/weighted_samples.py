"""A few thousand weighted values that stand for a signal, on which a format is quickly tried."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray

# These counts are rules of thumb.
_POINTS, _LEAST_POINTS_A_COLUMN = 3000, 100
_EXTREMES = 40  # extra points for each tail, at ranks that grow geometrically
_TAIL_VALUES = 100  # the most extreme values, which show how fast a tail falls
_FAR = np.array([1.25, 1.6, 2.0, 2.8, 4.0])  # made-up points, as multiples of a tail's length
FAR_BITS = 2  # the extra bits that the farthest of those points needs


class Headroom(NamedTuple):
    """How the samples allow for values that are rarer than any that was drawn."""

    factor: float  # the most extreme value is moved outward by this factor
    outlier_weight: float = 1.0  # the error at that value counts so many times
    is_continued: bool = True  # whether ever rarer made-up values lie beyond it


@dataclass(frozen=True, eq=False)
class WeightedSamples:
    """Points of a signal, each with the NMSE that a squared error there adds.

    There is one column for the whole signal, or one for each of its values.
    """

    points: FloatArray
    weights: FloatArray
    summed: int = 1  # a later total adds so many values, in which a common error adds up too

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
    """Thins out the bulk of each column, and keeps its extremes.

    A symmetric signal has one tail, that of its magnitude. Any other signal has two.
    """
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
            # The tail is continued as an exponential one, which is safe for any that falls faster.
            extremes = np.abs((values[-_TAIL_VALUES:] if end else values[:_TAIL_VALUES]) - middle)
            decay = np.maximum(extremes.mean(axis=0) - extremes.min(axis=0), np.finfo(float).tiny)
            far = _FAR[:, None] * (points[end] - middle)
            with np.errstate(over="ignore"):
                rarity = np.exp((extremes.max(axis=0) - np.abs(far)) / decay)
            all_points.append(middle + far)
            all_totals.append(weight * rarity)
    return WeightedSamples(np.concatenate(all_points), np.concatenate(all_totals))
