"""The two linear maps of an adaptive stage: B from x to z, and W from the residual back to x.

The stages reach B and W only through this module, and never read their entries.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.calibrating_builder import CalibratingBuilder
from lutsmith.estimators.adaptive.variables import variable_kind
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.graph.operations import Product

SENSING, WEIGHTS = "shared.sensing", "shared.weights"
LEAST_VARIANCE = 1e-12  # relative to x's variance; single precision resolves no less

# These are rules of thumb.
_LEAST_RESPONSE = 0.03  # of the mean response: W does not amplify entries that are hardly measured
_LARGE_MATRIX = 2**14  # weights
_WEIGHTS_PER_VALUE = 250  # in training, so many weights count as much work as one value of x
_WEIGHT_RATE = 0.1  # W's learning rate, relative to its entries' standard deviation


@dataclass(frozen=True, eq=False)
class DenseProducts:
    """B and W as stored matrices, which all stages share."""

    normalisation: Normalisation

    @property
    def is_large(self) -> bool:
        """Whether the two products are nearly all of a core's cost."""
        return self.normalisation.sensing.size > _LARGE_MATRIX

    @property
    def work_per_value(self) -> float:
        """The products' training work for each value of x, where the rest of a stage takes 1."""
        return len(self.strengths) / _WEIGHTS_PER_VALUE

    @cached_property
    def strengths(self) -> FloatArray:
        """The squared norm of each row of B."""
        return np.asarray(np.sum(self.normalisation.sensing**2, axis=1))

    def add_parameters(self, builder: CalibratingBuilder) -> None:
        """Adds what the stages share. A large W is held: it starts near its best, and would be
        slow to train."""
        builder.parameter(SENSING, self.normalisation.sensing)
        builder.parameter(WEIGHTS, self._weights)
        if not self.is_large:
            rate = _WEIGHT_RATE * float(self._weights.std())
            builder.variables[WEIGHTS] = variable_kind(self.normalisation)(rate)

    def measure(self, builder: CalibratingBuilder, name: str, estimate: str) -> str:
        """Adds the signal `name` = B·estimate."""
        return builder.add(name, Product(estimate, SENSING))

    def back_project(self, builder: CalibratingBuilder, name: str, residual: str) -> str:
        """Adds the signal `name` = W·residual."""
        return builder.add(name, Product(residual, WEIGHTS))

    @cached_property
    def _weights(self) -> FloatArray:
        """W before training: the linear estimator, with rows scaled to make W·B's diagonal 1."""
        sensing, floor = self.normalisation.sensing, LEAST_VARIANCE * self.strengths.mean()
        covariance = sensing @ sensing.T + np.diag(self.normalisation.noise + floor)
        weights = np.linalg.solve(covariance, sensing).T
        responses = np.sum(weights * sensing.T, axis=1, keepdims=True)
        return np.asarray(weights / np.maximum(responses, _LEAST_RESPONSE * responses.mean()))
