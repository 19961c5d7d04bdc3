"""How many iterations FISTA and AMP need for an NMSE, each with its best threshold."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from lutsmith.arrays import nmse

_MOST = 300


def _soft(values: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    return values - np.clip(values, -threshold, threshold)


def _fista(matrix: np.ndarray, y: np.ndarray, weight: float) -> Iterator[np.ndarray]:
    step, threshold = np.linalg.norm(matrix, 2) ** -2, weight * (y @ matrix).std()
    x = ahead = np.zeros_like(y @ matrix)
    t = 1.0
    while True:
        before, x = x, _soft(ahead + step * (y - ahead @ matrix.T) @ matrix, step * threshold)
        t_before, t = t, (1 + (1 + 4 * t * t) ** 0.5) / 2
        ahead = x + (t_before - 1) / t * (x - before)
        yield x


def _amp(matrix: np.ndarray, y: np.ndarray, multiple: float) -> Iterator[np.ndarray]:
    scale = np.linalg.norm(matrix) / matrix.shape[1] ** 0.5  # AMP assumes unit columns
    matrix, y = matrix / scale, y / scale
    x, residual = np.zeros_like(y @ matrix), y
    while True:
        x = _soft(
            x + residual @ matrix, multiple * np.sqrt(np.mean(residual**2, axis=1, keepdims=True))
        )
        residual = (
            y - x @ matrix.T + residual * np.count_nonzero(x, axis=1, keepdims=True) / len(matrix)
        )
        yield x


def iterations(matrix: np.ndarray, signals: np.ndarray, goal: float) -> list[str]:
    """For FISTA, then AMP. Where the goal is never reached, the best NMSE is given."""
    return [
        _fewest(_fista, np.geomspace(0.001, 1, 10), matrix, signals, goal),
        _fewest(_amp, np.arange(0.8, 2.3, 0.2), matrix, signals, goal),
    ]


def _fewest(
    solver: Callable, settings: np.ndarray, matrix: np.ndarray, signals: np.ndarray, goal: float
) -> str:
    fewest, best = _MOST + 1, np.inf
    for setting in settings[::-1]:
        steps = islice(solver(matrix, signals @ matrix.T, setting), fewest - 1)
        for count, estimates in enumerate(steps, 1):
            best = min(best, error := nmse(estimates, signals))
            if error <= goal:
                fewest = count
            if not goal < error < 100:
                break
    return str(fewest) if fewest <= _MOST else f"never ({best:.3g})"
