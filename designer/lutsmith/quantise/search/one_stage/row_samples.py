"""Samples for judging one row of W at a time, drawn where that row's error arises."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Product
from lutsmith.quantise.search.front_end import Codes, FrontEnd
from lutsmith.signals.problem import Problem

Singles = NDArray[np.float32]

# These are rules of thumb.
_POOL_VALUES = 8_000_000  # of x, from which each row's samples are picked
_LEAST_ODDS = 0.3  # an entry's odds of being picked are x² + x̂² + this, in variances of x


@dataclass(frozen=True, eq=False)
class RowSamples:
    """Σ weights · (estimate − targets)² is the NMSE. The first axis runs over the rows of W."""

    measurements: Singles  # row, entry of y, sample; in units of `input_unit`
    targets: Singles  # in units of `output_unit`
    weights: Singles
    input_unit: float
    output_unit: float
    reference: float  # the NMSE of the floating-point estimator on these samples
    matrix: FloatArray  # that estimator's W

    def weight_lsb(self, weights: IntArray) -> float:
        """What one step of these integers stands for in W."""
        return float(np.linalg.norm(self.matrix) / (np.linalg.norm(weights) or 1.0))

    def encode(self, front: FrontEnd) -> Codes:
        return front.encode(self.measurements, self.input_unit)

    def changes(
        self, row: int, codes: Codes, sums: IntArray, steps: IntArray, curve: Singles
    ) -> FloatArray:
        """How much the NMSE rises if weight j of a row alone moves by steps[k, j].

        `curve` is the output for each sum, with sum 0 in its middle; it is flat beyond its ends.
        """
        places = (sums + len(curve) // 2).astype(np.int32)
        now = (curve.take(places, mode="clip") - self.targets[row]) ** 2 @ self.weights[row]
        changes = np.zeros(steps.shape)
        for kind, step in enumerate(steps):
            if len(moved := np.flatnonzero(step)):
                trial = codes[row, moved] * step[moved, None].astype(np.int32)
                trial += places
                errors = curve.take(trial, mode="clip")
                errors -= self.targets[row]
                changes[kind, moved] = np.square(errors, out=errors) @ self.weights[row] - now
        return changes


def draw_rows(problem: Problem, graph: Graph, count: int) -> RowSamples:
    """Most entries of a sparse x are near 0 and say little, so large ones are drawn more often."""
    pool = problem.draw(_POOL_VALUES // graph.shapes[graph.output].size, "train", batch=3)
    input_unit, output_unit = float(pool.measurements.std()), float(pool.targets.std())
    targets = pool.targets.T / output_unit
    estimates = graph.evaluate_real(pool.measurements).T / output_unit
    odds = targets**2 + estimates**2 + _LEAST_ODDS
    totals = np.cumsum(odds, axis=1)
    picks = np.array([np.searchsorted(t, (np.arange(count) + 0.5) * t[-1] / count) for t in totals])
    odds, chosen, estimates = (
        np.take_along_axis(a, picks, axis=1) for a in (odds, targets, estimates)
    )
    weights = totals[:, -1:] / odds
    weights /= np.sum(weights * chosen**2)
    measurements = (pool.measurements / input_unit).astype(np.float32)[picks].swapaxes(1, 2)
    arrays = (np.ascontiguousarray(a, np.float32) for a in (measurements, chosen, weights))
    reference = float(np.sum(weights * (estimates - chosen) ** 2))
    (product,) = graph.of_kind(Product).values()
    units, matrix = (input_unit, output_unit), product.weights(graph.parameters)
    return RowSamples(next(arrays), next(arrays), next(arrays), *units, reference, matrix)
