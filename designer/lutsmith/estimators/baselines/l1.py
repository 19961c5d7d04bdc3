"""The ℓ1 baseline: basis pursuit, or LASSO where there is noise. ADMM solves it in batches."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.tones.grid import ToneGrid, shortest_length
from lutsmith.signals.operators import (
    DenseOperator,
    Operator,
    PartialTransform,
    each_entry,
    each_snapshot,
)
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings
from lutsmith.signals.samples import Samples
from lutsmith.signals.whitening import RANK_TOLERANCE

# These are rules of thumb.
_CHECK_EVERY = 25  # iterations between two tests for convergence
_RELAXATION = 1.6  # ADMM's over-relaxation
_TUNING_WORK = 4e5  # the weight is tuned on this number over the matrix's size of vectors,
_TUNING_VECTORS = 8, 1000  # but within this range,
_ENOUGH_VALUES = 2**15  # and on no more than hold so many values
_STRIDES = 4, 2, 1  # the steps of the search for a weight, in half octaves
_MAX_HALF_OCTAVES = 24  # how far that search may go from its first guess
_MODEL_ERROR = 0.01  # recordings are not exactly sparse, which acts like noise of this share of y
_ONE_SIDED = 0.1  # x ≥ 0 is tried if less than this share of the energy is below the median


class _Factors(NamedTuple):
    """A = left·diag(strengths)·right·diag(lengths), where `right` has orthonormal rows, and `left`
    orthonormal columns. ADMM works on lengths∘s, in which a step needs no system of equations."""

    left_adjoint: Callable[[FloatArray], FloatArray]
    strengths: FloatArray
    right: Operator
    lengths: FloatArray | float = 1.0


@dataclass(frozen=True, eq=False)
class L1Solver:
    """argmin λ·‖s‖₁ + ‖A·s − y‖²/2; for λ = 0, the least ‖s‖₁ that explains y.

    λ = weight + level_weight·RMS(y). An entry's size is its norm over snapshots and complex parts.
    """

    matrix: FloatArray | PartialTransform
    weight: float
    synthesis: FloatArray | PartialTransform | None
    is_complex: bool
    snapshots: int = 1
    nonnegative: bool = False
    level_weight: float = 0.0
    # s is what the coefficients add to `centre`, which is measured as `offset`.
    centre: FloatArray | None = None
    offset: FloatArray | None = None
    rank_tolerance: float = RANK_TOLERANCE

    @property
    def work(self) -> int:
        """About how many products it takes to apply A to one vector."""
        each = self.matrix.work if isinstance(self.matrix, PartialTransform) else self.matrix.size
        return each * self.snapshots

    @cached_property
    def _factors(self) -> _Factors:
        if isinstance(self.matrix, PartialTransform):
            return _factors_of_transform(self.matrix)
        left, strengths, right = np.linalg.svd(self.matrix, full_matrices=False)
        kept = strengths > self.rank_tolerance * strengths[0]
        return _Factors(
            DenseOperator(left[:, kept]).adjoint, strengths[kept], DenseOperator(right[kept])
        )

    def with_weights(self, weight: float, level_weight: float) -> "L1Solver":
        solver = replace(self, weight=weight, level_weight=level_weight)
        vars(solver)["_factors"] = self._factors  # the SVD takes longer than a short solve
        return solver

    def solve(
        self, measurements: FloatArray, tolerance: float = 1e-7, steps: int = 20_000
    ) -> FloatArray:
        y = measurements.reshape(len(measurements), self.snapshots, -1)
        solutions = self._sparse(y if self.offset is None else y - self.offset, tolerance, steps)
        if self.centre is not None:
            solutions += self.centre
        rows = solutions.reshape(len(solutions), -1)
        if isinstance(self.synthesis, PartialTransform):
            return self.synthesis.apply(rows)
        return rows if self.synthesis is None else each_snapshot(self.synthesis, rows)

    def roughly(self, measurements: FloatArray) -> FloatArray:
        """A solution that is good for three digits of NMSE, down to about −70 dB."""
        return self.solve(measurements, 2e-4, 600)

    def _sparse(self, y: FloatArray, tolerance: float, steps: int) -> FloatArray:
        """Arrays have the axes (vectors, snapshots, values)."""
        left_adjoint, strengths, right, lengths = self._factors
        least_norm = _mapped(left_adjoint, y) / strengths
        rms = np.sqrt(_energies(least_norm) / right.shape[1])
        # Each vector is solved in units of its own size, with a threshold of 1.
        unit = np.where(rms > 0, 0.5 * rms, 1.0)
        weights = self.weight + self.level_weight * np.sqrt(_energies(y) / y[0].size)
        goal, gain = least_norm / unit, strengths**2 / (strengths**2 + weights / unit)
        solutions = np.zeros((*goal.shape[:2], right.shape[1]))
        active, state = np.arange(len(goal)), _mapped(right.adjoint, goal)
        for _ in range(steps // _CHECK_EVERY):
            for _ in range(_CHECK_EVERY):
                sparse = self._shrunk(state, 1 / lengths)
                mirrored = 2 * sparse - state
                missing = gain * (goal - _mapped(right.apply, mirrored))
                change = mirrored + _mapped(right.adjoint, missing) - sparse
                state += _RELAXATION * change
            solutions[active] = sparse + change
            moving = np.sqrt(np.mean(change**2, axis=(1, 2))) > tolerance
            active, state, goal, gain = active[moving], state[moving], goal[moving], gain[moving]
            if not len(active):
                break
        return np.asarray(solutions * unit / lengths)

    def _shrunk(self, values: FloatArray, threshold: FloatArray | float) -> FloatArray:
        if self.nonnegative:
            values = np.maximum(values, 0)
            if self.is_complex:
                values[..., 1::2] = 0
        if not self.is_complex and self.snapshots == 1:
            return np.asarray(values - values.clip(-threshold, threshold))
        energies = np.einsum("vsn,vsn->vn", values, values)
        if self.is_complex:
            energies = np.repeat(energies[:, ::2] + energies[:, 1::2], 2, axis=1)
        sizes = np.sqrt(np.maximum(energies, threshold**2))
        return np.asarray(values * (1 - threshold / sizes)[:, None])


def _factors_of_transform(transform: PartialTransform) -> _Factors:
    rows, columns, parts = transform.row_factors, transform.column_factors, transform.parts
    level = float(np.abs(columns).mean())
    right = replace(
        transform, row_factors=np.ones(len(rows)), column_factors=columns / abs(columns)
    )
    return _Factors(
        lambda y: each_entry(np.abs(rows) / rows, y, parts),
        level * np.abs(rows).repeat(parts),
        right,
        np.abs(columns).repeat(parts) / level if np.ptp(np.abs(columns)) else 1.0,
    )


def _mapped(linear_map: Callable[[FloatArray], FloatArray], vectors: FloatArray) -> FloatArray:
    return linear_map(vectors).reshape(*vectors.shape[:2], -1)


def _energies(vectors: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("vsn,vsn->v", vectors, vectors)[:, None, None])


@lru_cache(maxsize=1)  # a build asks for it twice
def l1_solver(problem: Problem) -> L1Solver:
    """A solver that knows what the design knows, with the weight that is best on tuning samples."""
    plain = L1Solver(
        problem.transform or problem.matrix,
        0.0,
        problem.synthesis,
        problem.is_complex,
        problem.snapshots,
        problem.nonnegative,
        rank_tolerance=problem.tolerance,
    )
    if problem.has_tones:
        matrix, synthesis = ToneGrid(problem, shortest_length(problem)).dictionary()
        plain = replace(plain, matrix=matrix, synthesis=synthesis, offset=problem.sensor.offset)
    if not (problem.noise_std or problem.is_recorded):
        return plain
    vectors = int(np.clip(_TUNING_WORK / plain.work, *_TUNING_VECTORS))
    if problem.transform is not None:
        vectors = min(vectors, -(-_ENOUGH_VALUES // problem.output_shape.size))
    tune = problem.draw(vectors, "tune")

    def misfit(solver: L1Solver) -> float:
        return tune.nmse(solver.solve(tune.measurements, 1e-3, 200))

    start = min((_weighted(form, problem, tune) for form in _forms(plain, problem)), key=misfit)

    def scaled(half_octaves: int) -> L1Solver:
        factor = 2 ** (half_octaves / 2)
        return start.with_weights(factor * start.weight, factor * start.level_weight)

    return scaled(_least(cache(lambda half_octaves: misfit(scaled(half_octaves)))))


def l1_form(solver: L1Solver, problem: Problem) -> str:
    """For the report: how this ℓ1 differs from the textbook's."""
    forms = {
        "non-negative": solver.nonnegative,
        f"grouped over {solver.snapshots} snapshots": solver.snapshots > 1,
        "about the recordings' baseline": solver.centre is not None and solver.centre.any(),
        "its weight following each vector's level": solver.level_weight > 0,
        "on a fine grid of tones": problem.has_tones,
        "with a matrix fitted to the pairs": problem.sensor.is_fitted,
    }
    return ", ".join(form for form, applies in forms.items() if applies)


def _forms(plain: L1Solver, problem: Problem) -> list[L1Solver]:
    """The solvers to try. Recordings are sparse about a baseline, and may lie only above it."""
    if problem.has_tones or not isinstance(problem.prior, Recordings):
        return [plain]
    train = problem.prior.parts["train"]
    median = np.median(train, axis=0)
    baselines = [(median, False), (train.mean(axis=0), False)]
    if np.sum(np.minimum(train - median, 0) ** 2) < _ONE_SIDED * np.sum((train - median) ** 2):
        baselines += [(median, True), (train.min(axis=0), True)]
    return [
        replace(plain, nonnegative=above, centre=base, offset=problem.sensor.measure(base[None])[0])
        for base, above in baselines
    ]


def _weighted(solver: L1Solver, problem: Problem, tune: Samples) -> L1Solver:
    """The solver with a first guess of its weight: the RMS of a column's product with the noise."""
    gain = float(np.sqrt(problem.snapshots * np.mean(problem.operator.column_norms**2)))
    y = tune.normalised().measurements
    level = float(np.sqrt(np.mean((y if solver.offset is None else y - solver.offset) ** 2))) or 1.0
    if "scale" not in problem.ranges:
        least = _MODEL_ERROR * level if problem.is_recorded else 0.0
        return solver.with_weights(gain * max(problem.noise_std, least), 0.0)
    # The converter's noise is the same at every level, and the sensor's follows it.
    rounding = problem.converter.lsb / 12**0.5 if problem.converter else 0.0
    return solver.with_weights(gain * rounding, gain * problem.sensor_noise_std / level)


def _least(misfit: Callable[[int], float]) -> int:
    """An integer at which `misfit` is least, found by walking downhill from 0."""
    best = 0
    for stride in _STRIDES:
        for step in (stride, -stride):
            while abs(best + step) <= _MAX_HALF_OCTAVES and misfit(best + step) < misfit(best):
                best += step
    return best
