"""The free table: a piecewise-linear curve that is flat beyond its outermost knots."""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import FloatArray


@dataclass(frozen=True, eq=False)
class PiecewiseLinear:
    """T(knots) = values. Both have one row for all outputs, or one row for each."""

    knots: FloatArray  # rising along each row
    values: FloatArray

    @property
    def per_output(self) -> bool:
        return len(self.values) > 1

    def __call__(self, sums: FloatArray) -> FloatArray:
        if not self.per_output:
            return np.asarray(np.interp(sums, self.knots[0], self.values[0]))
        rows = zip(np.moveaxis(sums, -1, 0), self.knots, self.values, strict=True)
        return np.stack([np.interp(*row) for row in rows], axis=-1)
