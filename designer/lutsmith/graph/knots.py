"""Where a piecewise-linear curve bends, and how to find a value's segment quickly."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from lutsmith.arrays import AnyArray, FloatArray

GROWTH = 0.2  # of crowded knots: each segment is e^0.2 times as wide as the one before


class Knots(ABC):
    """Each kind is a frozen dataclass."""

    @abstractmethod
    def _points(self) -> FloatArray: ...

    @abstractmethod
    def segments(self, sums: AnyArray) -> NDArray[np.intp]:
        """How many knots lie below each sum. At a knot, either answer may be given."""

    @cached_property
    def points(self) -> FloatArray:
        """The knots, in rising order."""
        return self._points()

    @cached_property
    def widths(self) -> FloatArray:
        return np.diff(self.points)


@dataclass(frozen=True, eq=False)
class ListedKnots(Knots):
    """Knots at any listed places. Searching them is too slow for training."""

    listed: FloatArray

    def _points(self) -> FloatArray:
        return self.listed

    def segments(self, sums: AnyArray) -> NDArray[np.intp]:
        # Bisecting all sums at once is nearly three times as fast as np.searchsorted.
        padded, below = np.append(self.listed, np.inf), np.zeros(sums.shape, np.intp)
        for bit in reversed(range(len(self.listed).bit_length())):
            step = 1 << bit
            below += step * (padded[step - 1 :].take(below, mode="clip") < sums)
        return below


@dataclass(frozen=True)
class EvenKnots(Knots):
    """Evenly spaced knots, as np.linspace gives them."""

    first: float
    last: float
    count: int

    def _points(self) -> FloatArray:
        return np.linspace(self.first, self.last, self.count)

    def segments(self, sums: AnyArray) -> NDArray[np.intp]:
        step = float(self.last - self.first) / (self.count - 1)
        places = sums * (1 / step)
        places += 1 - float(self.first) / step
        return np.asarray(places.clip(0, self.count, out=places).astype(np.intp))


@dataclass(frozen=True)
class CrowdedKnots(Knots):
    """Knots at 0, at ±unit·(e^(j·GROWTH) − 1) for j up to `bends`, and at ±reach."""

    unit: float
    bends: int
    reach: float

    def _points(self) -> FloatArray:
        side = np.append(self.unit * np.expm1(GROWTH * np.arange(1, self.bends + 1)), self.reach)
        return np.concatenate([-side[::-1], [0.0], side])

    def segments(self, sums: AnyArray) -> NDArray[np.intp]:
        sizes = np.abs(sums)
        steps = np.log(sizes * (1 / self.unit) + 1)
        steps *= 1 / GROWTH
        np.minimum(steps, self.bends + 0.5, out=steps)
        if sizes.max(initial=0) > self.reach:
            steps += sizes > self.reach
        np.copysign(steps, sums, out=steps)
        steps += self.bends + 2
        return np.asarray(steps.astype(np.intp))

    def times(self, factor: float) -> Self:
        return replace(self, unit=self.unit * factor, reach=self.reach * factor)
