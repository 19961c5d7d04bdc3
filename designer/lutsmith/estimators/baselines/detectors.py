"""The classical detectors that a list is compared with. Each scores every entry of every vector,
and lists those whose score reaches a threshold. No score depends on the vector's level."""

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.signals.detectability import entry_energies
from lutsmith.signals.problem import Problem

_TINY = 1e-300
_EXPLAINED = 1e-20  # of y's energy: a residual this small is only rounding
_MOST_ROWS = 0.75  # OMP takes at most this share of the rows, so that a residual is left


def matched_filter(problem: Problem, measurements: FloatArray) -> FloatArray:
    """The share of y's energy that lies along each column, with a row for each vector."""
    y, shape = _centred(problem, measurements), problem.output_shape
    energies = entry_energies(problem.operator.adjoint(y), shape)
    norms = problem.operator.column_norms[:: shape.parts]
    return np.asarray(energies / np.maximum(norms**2 * np.sum(y**2, 1, keepdims=True), _TINY))


def pursuit_steps(problem: Problem, most: int) -> int:
    return min(most, max(1, int(_MOST_ROWS * problem.input_shape.entries)))


def simultaneous_omp(problem: Problem, measurements: FloatArray, most: int) -> FloatArray:
    """Orthogonal matching pursuit, over all snapshots together, for at most `most` steps.

    A step's score is the energy that it removes, over the residual's energy for each dimension
    that is left. The pursuit ends with the last step that reaches the threshold, so an entry gets
    the best score of its own step and all later ones. Entries that are never picked get 0.
    """
    y, count = _centred(problem, measurements), len(measurements)
    snapshots, rows, _ = problem.input_shape
    residual = _numbers(problem, y).reshape(count, snapshots, rows)
    steps, vectors = pursuit_steps(problem, most), np.arange(count)
    basis = np.zeros((count, steps, rows), residual.dtype)  # orthonormal, of the picked columns
    picks, scores = np.zeros((steps, count), np.int64), np.zeros((steps, count))
    floor = _EXPLAINED * np.sum(y**2, axis=1) + _TINY
    for step in range(steps):
        values = np.ascontiguousarray(residual).view(np.float64).reshape(count, -1)
        matches = matched_filter(problem, values + (measurements - y))
        matches[vectors, picks[:step]] = -1
        picks[step] = matches.argmax(axis=1)
        column = _columns(problem, picks[step])
        column -= np.einsum("vk,vkm->vm", np.einsum("vkm,vm->vk", basis.conj(), column), basis)
        basis[:, step] = column / np.maximum(np.linalg.norm(column, axis=1, keepdims=True), 1e-12)
        along = np.einsum("vsm,vm->vs", residual, basis[:, step].conj())
        residual = residual - along[:, :, None] * basis[:, None, step]
        left = np.maximum(np.sum(np.abs(residual) ** 2, axis=(1, 2)), floor)
        scores[step] = np.sum(np.abs(along) ** 2, axis=1) * max(rows - step - 1, 1) / left
    found = np.zeros((count, problem.output_shape.entries))
    found[vectors, picks] = np.maximum.accumulate(scores[::-1])[::-1]
    return found


def _centred(problem: Problem, measurements: FloatArray) -> FloatArray:
    offset = problem.sensor.offset
    return measurements if offset is None else measurements - offset


def _numbers(problem: Problem, values: FloatArray) -> AnyArray:
    return np.ascontiguousarray(values).view(np.complex128 if problem.is_complex else np.float64)


def _columns(problem: Problem, entries: AnyArray) -> AnyArray:
    """A's column for each of these entries, one a row."""
    units = np.zeros((len(entries), problem.output_shape.values))
    units[np.arange(len(entries)), entries * problem.output_shape.parts] = 1
    return _numbers(problem, problem.operator.apply(units))
