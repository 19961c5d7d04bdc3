"""The Problem: y = A·s + n in real numbers, with a model of s."""

from dataclasses import dataclass
from typing import get_args

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.signals.priors import BernoulliGaussian, LpBall, Prior, Split
from lutsmith.spec.model import Spec


@dataclass(frozen=True, eq=False)
class Samples:
    """One vector a row, in the user's units."""

    measurements: FloatArray
    coefficients: FloatArray
    targets: FloatArray  # what the estimator should give: the signal, or its coefficients


@dataclass(frozen=True, eq=False)
class Problem:
    """measurements = matrix · coefficients + noise, and targets = synthesis · coefficients.

    A complex problem is held in its real form. `synthesis` is None where it is the identity.
    """

    matrix: FloatArray
    prior: Prior
    noise_std: float = 0.0
    synthesis: FloatArray | None = None
    is_complex: bool = False
    seed: int = 0

    @property
    def is_symmetric(self) -> bool:
        """Whether −s is as likely as s, which makes the best estimator odd."""
        return True

    def draw(self, count: int, split: Split, batch: int = 0) -> Samples:
        """At most `count` samples: recordings can run out. Other batches give other samples.

        The splits share nothing: fit on "train", choose on "tune", and only report on "test".
        """
        rng = np.random.default_rng([self.seed, get_args(Split).index(split), batch])
        coefficients = self.prior.draw(count, split, rng)
        measurements = coefficients @ self.matrix.T
        if self.noise_std:
            measurements += self.noise_std * rng.standard_normal(measurements.shape)
        targets = coefficients if self.synthesis is None else coefficients @ self.synthesis.T
        return Samples(measurements, coefficients, targets)


def make_problem(spec: Spec) -> Problem:
    matrix, columns = spec.sensing.matrix, spec.sensing.shape[1]
    if spec.prior.density is not None:
        prior = BernoulliGaussian(columns, spec.prior.density, spec.prior.scale)
    else:
        prior = LpBall(np.broadcast_to(spec.prior.p, columns), spec.prior.scale)
    return Problem(matrix, prior, seed=spec.seed)
