"""Affine maps fitted by ridge regression, with the penalty chosen on other samples."""

from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray

# The ridge penalties that are tried, as multiples of the greatest eigenvalue of the inputs'
# correlation. They run from plain least squares to a map of nearly zero.
_PENALTIES = np.logspace(-13, 2, 31)


class Affine(NamedTuple):
    matrix: AnyArray
    bias: AnyArray

    def __call__(self, vectors: AnyArray) -> AnyArray:
        return np.asarray(vectors @ self.matrix.T + self.bias)


class Examples(NamedTuple):
    """Inputs and outputs, one example a row. Each counts as if divided by its scale."""

    inputs: AnyArray
    outputs: AnyArray
    scales: FloatArray | None = None

    @property
    def weights(self) -> FloatArray:
        return np.ones(len(self.inputs)) if self.scales is None else self.scales**-2

    def errors(self, affine: Affine) -> FloatArray:
        """The map's squared error on each example. The examples must be real."""
        return np.asarray(np.sum((affine(self.inputs) - self.outputs) ** 2, axis=1) * self.weights)

    def about(self, centre: AnyArray, mean: AnyArray) -> tuple[AnyArray, AnyArray]:
        factors = np.sqrt(self.weights)[:, None]
        return (self.inputs - centre) * factors, (self.outputs - mean) * factors


class RidgePath:
    """The ridge regressions of some examples, for every penalty. The means are taken out first,
    so that a pedestal costs no precision."""

    def __init__(self, train: Examples) -> None:
        self._centre, self._mean = (np.average(a, axis=0, weights=train.weights) for a in train[:2])
        inputs, outputs = train.about(self._centre, self._mean)
        self._sizes = np.linalg.norm(inputs, axis=0)
        self._sizes[np.ptp(train.inputs, axis=0) == 0] = np.inf  # a constant input gets no weight
        inputs = inputs / self._sizes
        self._energies, self._directions = np.linalg.eigh(inputs.conj().T @ inputs)
        self._projections = self._directions.conj().T @ (inputs.conj().T @ outputs)

    def errors(self, held_out: Examples) -> FloatArray:
        """The total squared error on other examples, for each penalty."""
        inputs, outputs = held_out.about(self._centre, self._mean)
        inputs = inputs / self._sizes @ self._directions
        return (
            np.array([np.linalg.norm(inputs @ self._gains(p) - outputs) for p in _PENALTIES]) ** 2
        )

    def best(self, errors: FloatArray) -> Affine:
        """The map for the penalty with the least of these errors."""
        gains = self._gains(_PENALTIES[np.argmin(errors)])
        matrix = np.ascontiguousarray((self._directions @ gains / self._sizes[:, None]).T)
        return Affine(matrix, self._mean - matrix @ self._centre)

    def _gains(self, penalty: float) -> AnyArray:
        damped = np.maximum(self._energies, 0) + penalty * (self._energies[-1] or 1.0)
        return np.asarray(self._projections / damped[:, None])


def fit_affine(train: Examples, tune: Examples) -> Affine:
    """The ridge regression on `train` whose penalty does best on `tune`."""
    path = RidgePath(train)
    return path.best(path.errors(tune))
