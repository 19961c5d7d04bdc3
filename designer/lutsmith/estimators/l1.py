"""The ℓ1 baseline: basis pursuit, or LASSO where there is noise. Solved by ADMM, many at once."""

from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import FloatArray, nmse
from lutsmith.signals.problem import RANK_TOLERANCE, Problem

_CHECK_EVERY = 25
_RELAXATION = 1.6
_TUNING_WORK = 2e5  # vectors times matrix entries


@dataclass(frozen=True, eq=False)
class L1Solver:
    """argmin weight·‖s‖₁ + ‖A·s − y‖²/2; for a weight of 0, the least ‖s‖₁ that explains y."""

    matrix: FloatArray
    weight: float
    synthesis: FloatArray | None
    is_complex: bool

    def solve(
        self, measurements: FloatArray, tolerance: float = 1e-7, steps: int = 20_000
    ) -> FloatArray:
        left, strengths, right = np.linalg.svd(self.matrix, full_matrices=False)
        kept = strengths > RANK_TOLERANCE * strengths[0]
        left, strengths, right = left[:, kept], strengths[kept], right[kept]
        least_norm = measurements @ left / strengths
        rms = np.sqrt(np.sum(least_norm**2, axis=1, keepdims=True) / right.shape[1])
        # Each vector is solved in units of its own size, with a threshold of 1.
        unit = np.where(rms > 0, 0.5 * rms, 1.0)
        goal, gain = least_norm / unit, strengths**2 / (strengths**2 + self.weight / unit)
        solutions = np.zeros((len(goal), right.shape[1]))
        active, state = np.arange(len(goal)), goal @ right
        for _ in range(steps // _CHECK_EVERY):
            for _ in range(_CHECK_EVERY):
                sparse = self._shrunk(state)
                mirrored = 2 * sparse - state
                change = mirrored + (gain * (goal - mirrored @ right.T)) @ right - sparse
                state += _RELAXATION * change
            solutions[active] = sparse + change
            moving = np.sqrt(np.mean(change**2, axis=1)) > tolerance
            active, state, goal, gain = active[moving], state[moving], goal[moving], gain[moving]
            if not len(active):
                break
        solutions *= unit
        return solutions if self.synthesis is None else solutions @ self.synthesis.T

    def _shrunk(self, values: FloatArray) -> FloatArray:
        if not self.is_complex:
            return np.asarray(values - values.clip(-1, 1))
        sizes = np.hypot(values[:, ::2], values[:, 1::2])
        return np.asarray(values * np.repeat(1 - 1 / np.maximum(sizes, 1), 2, axis=1))

    def roughly(self, measurements: FloatArray) -> FloatArray:
        """Converged far enough for three digits of NMSE, down to about −70 dB."""
        return self.solve(measurements, 2e-4, 600)


def l1_solver(problem: Problem) -> L1Solver:
    """With noise, the weight is the one that does best on samples."""
    solver = L1Solver(problem.matrix, 0.0, problem.synthesis, problem.is_complex)
    if not problem.noise_std:
        return solver
    tune = problem.draw(int(np.clip(_TUNING_WORK / problem.matrix.size, 8, 2000)), "tune")
    unit = problem.noise_std * float(np.sqrt(np.mean(np.sum(problem.matrix**2, axis=0))))

    def misfit(candidate: L1Solver) -> float:
        return nmse(candidate.solve(tune.measurements, 1e-3, 200), tune.targets)

    return min((replace(solver, weight=unit * 1.5**k) for k in range(-6, 4)), key=misfit)
