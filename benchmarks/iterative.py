"""Tuning the solvers: how soon each reaches an NMSE, and the least NMSE that it reaches at all.

They are tuned on the very vectors that they are measured on, which can only flatter them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from solvers import Estimates, Task, amp, fista, omp, vamp

MOST = 300  # iterations
_PATIENCE = 40  # iterations that gain under 1 %, after which a run is ended
_DIVERGED = 100.0  # NMSE
_ROUNDS = 2  # of the search over all settings

Settings = Mapping[str, Sequence[float]]
SOLVERS: dict[str, tuple[Callable[..., Estimates], Settings]] = {
    "FISTA": (
        fista,
        {
            "whitens": (False, True),
            "decay": (0.3, 0.5, 0.65, 0.75, 0.82, 0.86, 0.89, 0.92, 0.94, 0.96, 0.98),
            "floor": (0, 0.25, 0.5, 0.75, 1, 1.3, 1.7, 2.2),
            "start": (0.02, 0.05, 0.1, 0.2, 0.35, 0.6),
        },
    ),
    "AMP": (
        amp,
        {
            "whitens": (False, True),
            "damping": (0, 0.15, 0.3, 0.5, 0.7, 0.85),
            "floor": (0.6, 0.8, 1.0, 1.15, 1.3, 1.45, 1.6, 1.9, 2.3),
            "start": (0.7, 1.0, 1.3, 1.6, 2.0, 2.5),
            "decay": (0.5, 0.7, 0.85, 0.95),
        },
    ),
    "OMP": (omp, {"whitens": (False, True), "stop": (1, 1.3, 1.6, 2, 2.4, 2.8, 3.2, 4)}),
    "VAMP": (vamp, {"measures": (False, True), "damping": (0, 0.1, 0.2, 0.35, 0.5, 0.7)}),
}


@dataclass(frozen=True)
class Outcome:
    iterations: int | None  # to reach the goal
    least_nmse: float


class Solver:
    """One solver on one task. It remembers each run's errors, so more goals cost little."""

    def __init__(self, name: str, task: Task, x: np.ndarray) -> None:
        self._solve, self._settings = SOLVERS[name]
        self._task, self._x = task, x.reshape(*task.y.shape[:2], -1)
        self._runs: dict[tuple[int, ...], np.ndarray] = {}

    def outcome(self, goal: float) -> Outcome:
        def delay(errors: np.ndarray) -> tuple[int, float]:
            reached = np.flatnonzero(errors <= goal)
            return (reached[0] + 1, errors[reached[0]]) if len(reached) else (MOST + 1, min(errors))

        least = self._tuned(np.min).min()
        fewest, _ = delay(self._tuned(delay))
        return Outcome(int(fewest) if fewest <= MOST else None, float(least))

    def _tuned(self, cost: Callable[[np.ndarray], object]) -> np.ndarray:
        """Walks each setting in turn downhill, from the best run so far."""
        sizes = [len(values) for values in self._settings.values()]
        starts = self._runs or [tuple(size // 2 for size in sizes)]
        best = min(starts, key=lambda place: cost(self._errors(place)))
        for axis, size in list(enumerate(sizes)) * _ROUNDS:
            for step in (-1, 1):
                while 0 <= best[axis] + step < size:
                    moved = (*best[:axis], best[axis] + step, *best[axis + 1 :])
                    if not cost(self._errors(moved)) < cost(self._errors(best)):
                        break
                    best = moved
        return self._errors(best)

    def _errors(self, place: tuple[int, ...]) -> np.ndarray:
        if place not in self._runs:
            pairs = zip(self._settings.items(), place, strict=True)
            settings = {name: values[k] for (name, values), k in pairs}
            task = self._task.whitened if settings.pop("whitens", False) else self._task
            estimates = self._solve(task, **settings)
            errors, energy = [], np.linalg.norm(self._x) ** 2
            for estimate in islice(estimates, MOST):
                errors.append(np.linalg.norm(estimate - self._x) ** 2 / energy)
                recent, older = errors[-_PATIENCE:], errors[:-_PATIENCE]
                if not errors[-1] < _DIVERGED or (older and min(recent) > 0.99 * min(older)):
                    break
            self._runs[place] = np.nan_to_num(errors or [1.0], nan=np.inf)
        return self._runs[place]


def iterations(matrix: np.ndarray, signals: np.ndarray, goal: float) -> list[str]:
    """For FISTA, then AMP, with no noise. Where the goal is never reached, the least NMSE."""
    task = Task(matrix, (signals @ matrix.T)[:, None])
    outcomes = (Solver(name, task, signals).outcome(goal) for name in ("FISTA", "AMP"))
    return [str(each.iterations or f"never ({each.least_nmse:.3g})") for each in outcomes]
