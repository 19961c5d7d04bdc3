"""Affine maps fitted by ridge regression, with the penalty chosen on other samples."""

from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray

_PENALTIES = np.logspace(-13, 2, 31)  # over the greatest eigenvalue of the inputs' correlation


class Affine(NamedTuple):
    matrix: AnyArray
    bias: AnyArray

    def __call__(self, vectors: AnyArray) -> AnyArray:
        return np.asarray(vectors @ self.matrix.T + self.bias)


class Examples(NamedTuple):
    """One a row. Each counts as if divided by its scale."""

    inputs: AnyArray
    outputs: AnyArray
    scales: FloatArray | None = None

    @property
    def weights(self) -> FloatArray:
        return np.ones(len(self.inputs)) if self.scales is None else self.scales**-2

    def about(self, centre: AnyArray, mean: AnyArray) -> tuple[AnyArray, AnyArray]:
        factors = np.sqrt(self.weights)[:, None]
        return (self.inputs - centre) * factors, (self.outputs - mean) * factors


def fit_affine(train: Examples, tune: Examples) -> Affine:
    """The means are taken out first, so that a pedestal costs no precision."""
    centre, mean = (np.average(a, axis=0, weights=train.weights) for a in train[:2])
    inputs, outputs = train.about(centre, mean)
    sizes = np.linalg.norm(inputs, axis=0)
    sizes[np.ptp(train.inputs, axis=0) == 0] = np.inf  # an input that never changes gets no weight
    inputs = inputs / sizes
    energies, directions = np.linalg.eigh(inputs.conj().T @ inputs)
    projections = directions.conj().T @ (inputs.conj().T @ outputs)
    held_inputs, held_outputs = tune.about(centre, mean)
    held_inputs = held_inputs / sizes @ directions

    def gains(penalty: float) -> AnyArray:
        damped = np.maximum(energies, 0) + penalty * (energies[-1] or 1.0)
        return np.asarray(projections / damped[:, None])

    penalty = min(_PENALTIES, key=lambda p: np.linalg.norm(held_inputs @ gains(p) - held_outputs))
    matrix = np.ascontiguousarray((directions @ gains(penalty) / sizes[:, None]).T)
    return Affine(matrix, mean - matrix @ centre)
