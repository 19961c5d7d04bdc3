"""The two linear maps of an adaptive stage: B from x to z, and W from the residual back to x.

The stages reach B and W only through DenseProducts or TransformProducts, and never read their
entries.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.adaptive.calibrating_builder import WHITENED, CalibratingBuilder
from lutsmith.estimators.adaptive.variables import variable_kind
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.graph.operations import Product, Shift

SENSING, WEIGHTS = "shared.sensing", "shared.weights"
LEAST_VARIANCE = 1e-12  # relative to x's variance; single precision resolves no less

# These are rules of thumb.
_LEAST_RESPONSE = 0.03  # of the mean response: W does not amplify entries that are hardly measured
_LARGE_MATRIX = 2**14  # weights
_WEIGHTS_PER_VALUE = 250  # in training, so many weights count as much work as one value of x
_WEIGHT_RATE = 0.1  # W's learning rate, relative to its entries' standard deviation


class Residual(NamedTuple):
    """The names of two signals that come from an estimate p."""

    error: str  # z − B·p
    passed: str  # p, in the form in which `noisy` takes it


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

    @property
    def has_even_rows(self) -> bool:
        """Whether all values of z are alike, so that one weight serves a whole residual."""
        return self.normalisation.whitening is None

    @cached_property
    def strengths(self) -> FloatArray:
        """The squared norm of each row of B."""
        return np.asarray(np.sum(self.normalisation.sensing**2, axis=1))

    def for_residual(self, values: FloatArray) -> FloatArray:
        """One number for each value of z, in the order in which a residual holds those."""
        return values

    def start(self, builder: CalibratingBuilder) -> str:
        """Adds what the stages share, and gives the first stage's residual. A large W is held: it
        starts near its best, and would be slow to train."""
        builder.parameter(SENSING, self.normalisation.sensing)
        builder.parameter(WEIGHTS, self._weights)
        if not self.is_large:
            rate = _WEIGHT_RATE * float(self._weights.std())
            builder.variables[WEIGHTS] = variable_kind(self.normalisation)(rate)
        return WHITENED

    def residual(self, builder: CalibratingBuilder, name: str, estimate: str) -> Residual:
        """Adds z − B·estimate to the stage `name`."""
        explained = builder.add(f"{name}.explained", Product(estimate, SENSING))
        difference = builder.sum(f"{name}.difference", [(WHITENED, 1.0), (explained, -1.0)])
        return Residual(builder.word(f"{name}.error", difference), estimate)

    def noisy(
        self,
        builder: CalibratingBuilder,
        name: str,
        residual: str,
        level: str,
        passed: Sequence[tuple[str, float]],
    ) -> str:
        """Adds W·residual plus the earlier estimates `passed`, each with its gain. That sum is
        NAME.stepped. `level` is log₂ of the residual's energy."""
        step = self._step(builder, name, residual, level)
        total = builder.sum(f"{name}.stepped", [(step, 1.0), *passed]) if passed else step
        return builder.word(f"{name}.noisy", total)

    def _step(self, builder: CalibratingBuilder, name: str, residual: str, level: str) -> str:
        """Adds W·g. For a large W, g is first shifted to a standard size, so it needs few bits."""
        if not self.is_large:
            return builder.add(f"{name}.step", Product(residual, WEIGHTS))
        amount = builder.word(f"{name}.exponent", builder.sum(f"{name}.root", [(level, 0.5)]))
        scaled = builder.add(f"{name}.aligned", Shift(residual, amount, "right"))
        mantissas = builder.word(f"{name}.mantissas", scaled)
        product = builder.add(f"{name}.projected", Product(mantissas, WEIGHTS))
        direction = builder.word(f"{name}.direction", product)
        return builder.add(f"{name}.step", Shift(direction, amount, "left"))

    @cached_property
    def _weights(self) -> FloatArray:
        """W before training: the linear estimator, with rows scaled to make W·B's diagonal 1."""
        sensing, floor = self.normalisation.sensing, LEAST_VARIANCE * self.strengths.mean()
        covariance = sensing @ sensing.T + np.diag(self.normalisation.noise + floor)
        weights = np.linalg.solve(covariance, sensing).T
        responses = np.sum(weights * sensing.T, axis=1, keepdims=True)
        return np.asarray(weights / np.maximum(responses, _LEAST_RESPONSE * responses.mean()))
