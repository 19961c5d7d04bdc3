"""The error against the level, the density and the SNR, inside their ranges and beyond."""

import numpy as np

from lutsmith.accuracy.error_budget import fixed_errors
from lutsmith.arrays import FloatArray
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Trend
from lutsmith.estimators.baselines.l1 import L1Solver
from lutsmith.graph.operations import Trait
from lutsmith.signals.priors import BernoulliGaussian
from lutsmith.signals.problem import Condition, Problem

_INSIDE = 4  # points within a range, with its ends
_QUIETER, _LOUDER = (0.1, 0.3), (2.0, 4.0, 10.0)  # levels, as multiples of the range's ends
_DENSITY_MARGIN, _SNR_MARGIN_DB = 1.5, 5.0


def trends(
    design: Design, problem: Problem, l1: L1Solver, vectors: int, l1_vectors: int
) -> dict[str, Trend]:
    """A trend for each range of the spec. In any case, an adaptive core gets one for the level,
    and a stream one for the density."""
    ranges = dict(problem.ranges)
    if design.graph.having(Trait.LOGARITHM) and not problem.is_recorded:
        ranges = {"scale": (problem.scale, problem.scale), **ranges}
    if design.graph.stream and isinstance(prior := problem.prior, BernoulliGaussian):
        ranges = {"density": (prior.density, prior.density), **ranges}
    found: dict[str, Trend] = {}
    for condition, designed in ranges.items():
        values = tuple(float(f"{value:.4g}") for value in _points(condition, *designed))
        # With no converter, a weight that follows the level gives the same error at every level.
        is_flat = condition == "scale" and not (l1.weight or problem.converter)
        fixed: list[float] = []
        rival: list[float] = []
        for value in values:
            samples = problem.at(**{condition: value}).draw(max(vectors, l1_vectors), "test")
            fixed.append(
                float(fixed_errors(design, samples).sum() / (samples.energies().sum() or 1))
            )
            few = samples.first(l1_vectors)
            rival.append(rival[0] if rival and is_flat else few.nmse(l1.roughly(few.measurements)))
        found[condition] = Trend(values, designed, tuple(fixed), tuple(rival))
    return found


def _points(condition: Condition, low: float, high: float) -> FloatArray:
    if condition == "scale":
        inside = np.geomspace(low, high, _INSIDE + 1 if high > low else 1)
        return np.concatenate([low * np.array(_QUIETER), inside, high * np.array(_LOUDER)])
    ends = [low - _SNR_MARGIN_DB, high + _SNR_MARGIN_DB]
    if condition == "density":
        ends = [low / _DENSITY_MARGIN, min(high * _DENSITY_MARGIN, 1.0)]
        if low == high:
            ends += [low / _DENSITY_MARGIN**3, min(high * _DENSITY_MARGIN**2, 1.0)]
    return np.unique(np.append(np.linspace(low, high, _INSIDE), ends))
