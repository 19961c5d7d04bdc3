"""Models of the sparse vector."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lutsmith.arrays import FloatArray

Split = Literal["train", "tune", "test"]


@dataclass(frozen=True, eq=False)
class LpBall:
    """Uniform on Σ|x_n / scale|^p_n ≤ 1."""

    exponents: FloatArray
    scale: float = 1.0

    def draw(self, count: int, split: Split, rng: np.random.Generator) -> FloatArray:
        shares = rng.gamma(1 / self.exponents, size=(count, len(self.exponents)))
        shares /= shares.sum(axis=1, keepdims=True) + rng.exponential(size=(count, 1))
        signs = rng.choice([-self.scale, self.scale], shares.shape)
        return np.asarray(signs * shares ** (1 / self.exponents))


@dataclass(frozen=True)
class BernoulliGaussian:
    """Each entry is Gaussian with probability `density`, and zero otherwise."""

    size: int
    density: float
    scale: float = 1.0

    def draw(self, count: int, split: Split, rng: np.random.Generator) -> FloatArray:
        shape = (count, self.size)
        return self.scale * rng.standard_normal(shape) * (rng.random(shape) < self.density)


Prior = LpBall | BernoulliGaussian
