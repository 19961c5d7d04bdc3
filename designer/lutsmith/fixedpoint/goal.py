"""The error that a Design may have, and how to tell from samples whether it keeps to it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.fixedpoint.design import Design
from lutsmith.fixedpoint.quick import quick_estimates
from lutsmith.signals.problem import Problem, Samples
from lutsmith.spec.model import FixedPointSpec

# An estimator this exact leaves no room for a loss in dB, and gets a fixed bound instead.
_EXACT, BOUND_IF_EXACT = 1e-9, 1e-6
_CONFIDENCE = 2.8  # standard errors: the test samples have a sampling error of their own
_RESERVE = 0.1  # of the allowed loss
_DRIFT = 4  # times as much for recordings, which change over time
_VALUES, _PRODUCTS = 6_000_000, 1e10


class Standing(NamedTuple):
    nmse: float
    excess: float  # over what is safe; the goal is met where this is not positive


@dataclass(frozen=True, eq=False)
class Goal:
    samples: Samples
    allowed: FloatArray  # a squared error for each vector
    reference: float  # the NMSE of the estimator that is being quantised
    reserve: float

    @property
    def bound(self) -> float:
        return float(self.allowed.sum() / np.sum(self.samples.targets**2))

    def standing(self, design: Design) -> Standing:
        errors = fixed_errors(design, self.samples)
        energy, over = float(np.sum(self.samples.targets**2)), errors - self.allowed
        excess = (over.sum() + _CONFIDENCE * over.std() * len(over) ** 0.5) / energy
        return Standing(float(errors.sum() / energy), float(excess + self.reserve))

    def tightened(self, nmse: float) -> "Goal":
        return replace(self, reserve=self.reserve + nmse)


def bound_for(floating_nmse: float, options: FixedPointSpec) -> float:
    if options.max_nmse or floating_nmse < _EXACT:
        return options.max_nmse or BOUND_IF_EXACT
    return float(floating_nmse * 10 ** (options.max_loss_db / 10))


def vectors_for(estimator: Estimator) -> int:
    """As many as can be evaluated in about a second."""
    values = sum(max(layer.matrix.shape) for layer in estimator.layers[::2])
    products = sum(layer.matrix.size for layer in estimator.layers)
    return int(
        max(500, min(_VALUES / values, _PRODUCTS / products), min(3000, _PRODUCTS / products))
    )


def make_goal(
    problem: Problem, estimator: Estimator, tamed: Estimator, options: FixedPointSpec
) -> Goal:
    samples = problem.draw(vectors_for(estimator), "tune", batch=2)
    energies, errors = np.sum(samples.targets**2, axis=1), squared_errors(tamed, samples)
    reference = float(errors.sum() / energies.sum())
    if tamed is not estimator:
        # A polynomial's rare explosions would give room that other samples do not.
        errors = np.minimum(squared_errors(estimator, samples), errors.max())
    floating = float(errors.sum() / energies.sum())
    bound = bound_for(floating, options)
    reserve = _RESERVE * max(bound - floating, 0) * (1 if problem.is_symmetric else _DRIFT)
    if options.max_nmse or bound == BOUND_IF_EXACT:
        return Goal(samples, bound * energies, reference, reserve / _DRIFT)
    return Goal(samples, errors * bound / floating, reference, reserve)


def fixed_errors(design: Design, samples: Samples) -> FloatArray:
    """|x̂ − x|², one for each vector."""
    estimates = quick_estimates(design, samples.measurements)
    return np.asarray(np.sum((estimates - samples.targets) ** 2, axis=1))
