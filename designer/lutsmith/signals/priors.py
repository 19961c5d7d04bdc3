"""Models of the sparse vector: the four priors of the paper's Table 1."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import gammaln

from lutsmith.arrays import FloatArray

Split = Literal["train", "tune", "test"]


@dataclass(frozen=True, eq=False)
class LpBall:
    """Uniform on Σ|x_n / scale|^p_n ≤ 1."""

    exponents: FloatArray
    scale: float = 1.0

    @property
    def variances(self) -> FloatArray:
        shares = 1 / self.exponents
        whole = 1 + shares.sum()
        logs = gammaln(3 * shares) - gammaln(shares) + gammaln(whole) - gammaln(whole + 2 * shares)
        return np.asarray(self.scale**2 * np.exp(logs))

    def draw(self, count: int, split: Split, rng: np.random.Generator) -> FloatArray:
        shares = rng.gamma(1 / self.exponents, size=(count, len(self.exponents)))
        shares /= shares.sum(axis=1, keepdims=True) + rng.exponential(size=(count, 1))
        signs = rng.choice([-self.scale, self.scale], shares.shape)
        return np.asarray(signs * shares ** (1 / self.exponents))


@dataclass(frozen=True)
class BernoulliGaussian:
    """Each `group` of entries is Gaussian with probability `density`, and zero otherwise.

    A density of 1 is the Gaussian prior. The parts of a complex number form a group of 2.
    """

    size: int
    density: float
    scale: float = 1.0
    group: int = 1

    @property
    def variances(self) -> FloatArray:
        return np.full(self.size, self.density * self.scale**2)

    def draw(self, count: int, split: Split, rng: np.random.Generator) -> FloatArray:
        return self.draw_jointly(np.full(count, self.density), 1, rng)

    def draw_jointly(
        self, densities: FloatArray, snapshots: int, rng: np.random.Generator
    ) -> FloatArray:
        """One vector for each density. Its snapshots follow each other, and share their zeros."""
        count = len(densities)
        amplitudes = self.scale * rng.standard_normal((count, snapshots, self.size))
        active = rng.random((count, 1, self.size // self.group)) < densities[:, None, None]
        amplitudes *= np.repeat(active, self.group, axis=2)
        return amplitudes.reshape(count, snapshots * self.size)

    @property
    def mean_magnitude(self) -> float:
        """The mean magnitude of a group of entries, given that it is not zero."""
        return float(self.scale * (np.pi / 2 if self.group == 2 else 2 / np.pi) ** 0.5)


@dataclass(frozen=True)
class Laplace:
    """Independent entries of standard deviation `scale`."""

    size: int
    scale: float = 1.0

    @property
    def variances(self) -> FloatArray:
        return np.full(self.size, self.scale**2)

    def draw(self, count: int, split: Split, rng: np.random.Generator) -> FloatArray:
        return rng.laplace(scale=self.scale / 2**0.5, size=(count, self.size))


# Every model's entries have zero mean, are uncorrelated, and have moments in closed form.
Model = LpBall | BernoulliGaussian | Laplace


def log_volume(exponents: FloatArray) -> float:
    """Lemma 1: the logarithm of the unit ball's volume."""
    shares = 1 / exponents
    return float(np.sum(np.log(2 * shares) + gammaln(shares)) - gammaln(1 + shares.sum()))
