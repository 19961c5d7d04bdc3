"""T in a Chebyshev, trigonometric or rational basis, fitted on samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from lutsmith.arrays import FloatArray
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.paper.polynomial import Polynomial
from lutsmith.estimators.single_stage import only_lookup
from lutsmith.graph.curves import Curve
from lutsmith.signals.problem import Problem

Basis = Literal["chebyshev", "trigonometric", "rational"]

# These are rules of thumb.
_VALUES = 1_000_000  # so many values of x are drawn for the fit
_BINS = 2048  # on each side of 0; fitting the bins' means is far cheaper than the samples
_BLOCK = 2**16  # the basis functions are evaluated for so many sums at a time
_RANK_TOLERANCE = 1e-6  # weaker combinations of the basis would need huge coefficients
_FINALISTS = 3  # so many fits for each start go on to be compared on tuning samples
# The shares of the sums that the reach may cover, and the knees of the rational basis.
_COVERAGES = (0.97, 0.99, 0.997, 0.999, 0.9997, 0.9999, 0.99997, 1.0)
_KNEES = (0.02, 0.04, 0.08, 0.15, 0.3, 0.6)


@dataclass(frozen=True, eq=False)
class Expansion(Curve):
    """Σ a_k φ_k(u), with u = t / reach clipped to ±1. φ_k is odd where k is."""

    basis: Basis
    coefficients: FloatArray
    reach: float
    knee: float = 1.0  # the rational basis has its poles at u = ±i·knee

    def __call__(self, sums: FloatArray) -> FloatArray:
        blocks = np.array_split(sums.ravel(), 1 + sums.size // _BLOCK)
        values = [self.functions(block) @ self.coefficients for block in blocks]
        return np.concatenate(values).reshape(sums.shape)

    def functions(self, sums: FloatArray) -> FloatArray:
        u, k = np.clip(sums / self.reach, -1, 1), np.arange(len(self.coefficients))
        if self.basis == "chebyshev":
            return np.asarray(chebvander(u, k[-1]), np.float64)
        if self.basis == "rational":
            even = chebvander((u**2 - self.knee**2) / (u**2 + self.knee**2), k[-1] // 2)[:, k // 2]
            return np.where(k % 2, u[:, None] * even, even)
        waves = np.cos(np.pi * (u[:, None] * (k // 2) - k % 2 / 2))
        waves[:, 1] = u  # sines alone would have to return to 0 at the ends
        return np.asarray(waves)


def fit_expansion(
    problem: Problem, basis: Basis, degree: int, starts: Sequence[Estimator]
) -> Estimator:
    """Keeps the W of one of `starts`, and replaces its curve."""
    count = _VALUES // (problem.snapshots * problem.matrix.shape[1])
    tune = problem.draw(count // 4, "tune")
    fits = [fit for start in starts for fit in _fits(problem, basis, degree, start, count)]
    return min(fits, key=lambda fit: tune.nmse(fit.evaluate(tune.measurements)))


def _fits(
    problem: Problem, basis: Basis, degree: int, start: Estimator, count: int
) -> Iterator[Estimator]:
    train, graph, lookup = problem.draw(count, "train"), start.graph, only_lookup(start.graph)
    sums = graph.up_to(lookup.source).evaluate_real(train.measurements)
    former = lookup.curve(graph.parameters)
    # A free table is the conditional mean already, and may be in units of its own.
    goals = (train.coefficients if isinstance(former, Polynomial) else former(sums)).ravel()
    sums = sums.ravel()
    reaches = np.quantile(np.abs(sums), _COVERAGES)
    bins = np.rint(sums * (_BINS / reaches[-1])).astype(int) + _BINS
    counts = np.bincount(bins)
    weights = np.sqrt(counts[counts > 0])
    points, means = (np.bincount(bins, v)[counts > 0] / weights**2 for v in (sums, goals))
    used = slice(1, None, 2) if problem.is_odd else slice(None)
    candidates = []
    for reach in reaches[reaches > 0]:
        for knee in _KNEES if basis == "rational" else (1.0,):
            curve = Expansion(basis, np.zeros(degree + 1), float(reach), knee)
            system = curve.functions(points)[:, used] * weights[:, None]
            solution = np.linalg.lstsq(system, means * weights, _RANK_TOLERANCE)[0]
            curve.coefficients[used] = solution
            candidates.append((float(np.sum((system @ solution - means * weights) ** 2)), curve))
    for _, curve in sorted(candidates, key=lambda candidate: candidate[0])[:_FINALISTS]:
        yield Estimator(graph.with_parameters({lookup.table: curve}), problem.is_complex)
