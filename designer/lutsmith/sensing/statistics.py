"""What the choice of a matrix knows of x. All of it comes from the training samples."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, complex_vectors, real_vectors
from lutsmith.sensing.weights import random_matrix
from lutsmith.signals.priors import BernoulliGaussian, Laplace, LpBall
from lutsmith.signals.problem import Problem, make_problem
from lutsmith.signals.samples import Samples
from lutsmith.spec.model import FixedPointSpec, Spec
from lutsmith.spec.signal_sections import WeightKind

_VALUES = 2**22  # at most so many values of x are drawn; a rule of thumb
_LEVEL_VALUES = 2**19  # and so many of them set the formats, as for a converter
_OVERSAMPLED_COLUMNS = 256  # a longer x would take too long on a grid of half a bin


def behind_random(spec: Spec) -> Spec:
    """A spec that has `sensing.design`, with a random matrix, no noise and no converter."""
    assert spec.sensing.design is not None
    matrix = random_matrix(spec.sensing.design, *spec.sensing.shape, spec.seed)
    sensing = spec.sensing.model_copy(update={"matrix": matrix, "snr_db": None})
    return spec.model_copy(update={"sensing": sensing, "fixed_point": FixedPointSpec()})


@dataclass(frozen=True, eq=False)
class SignalStatistics:
    """The moments describe one snapshot of x at the greatest scale, in complex numbers if x is."""

    problem: Problem  # its targets are x, and it has neither noise nor a converter

    @classmethod
    def of(cls, spec: Spec) -> "SignalStatistics":
        estimator = spec.estimator.model_copy(update={"output": "signal"})
        return cls(make_problem(behind_random(spec.model_copy(update={"estimator": estimator}))))

    @property
    def columns(self) -> int:
        return self.problem.output_shape.entries

    @cached_property
    def basis(self) -> AnyArray | None:
        """One vector a column, or None if x is its own coefficients."""
        synthesis = self.problem.synthesis
        if synthesis is None or not self.problem.is_complex:
            return synthesis
        return synthesis[::2, ::2] + 1j * synthesis[1::2, ::2]

    @property
    def sparse_basis(self) -> AnyArray | None:
        """The vectors of which x is a sum of a few. Tones are taken on a grid."""
        if not self.problem.has_tones:
            return self.basis
        tones = self.columns * (2 if self.columns <= _OVERSAMPLED_COLUMNS else 1)
        return np.asarray(np.exp(2j * np.pi * np.outer(range(self.columns), range(tones)) / tones))

    @cached_property
    def mean(self) -> AnyArray:
        if self._variances is not None:
            return np.zeros(self.columns)
        return np.asarray(self._vectors.mean(axis=0))

    @cached_property
    def covariance(self) -> AnyArray:
        if (variances := self._variances) is None:
            centred = self._vectors - self.mean
            return np.asarray(centred.T @ centred.conj() / len(centred))
        if self.basis is None:
            return np.diag(variances)
        return np.asarray((self.basis * variances) @ self.basis.conj().T)

    @cached_property
    def second_moment(self) -> FloatArray:
        """S, for which a real row a gives E|a·x|² = a·S·a."""
        return np.asarray((self.covariance + np.outer(self.mean, self.mean.conj())).real)

    def power(self, matrix: FloatArray) -> float:
        """The mean of |y|² over the rows."""
        return float(np.sum((matrix @ self.second_moment) * matrix) / len(matrix))

    def random_power(self, kind: WeightKind) -> float:
        """The same, on average over the random matrices of this kind."""
        energy = float(np.trace(self.second_moment))
        return (energy + float(self.second_moment.sum())) / 4 if kind == "binary" else energy

    def measured(self, matrix: FloatArray | None = None) -> Samples:
        """Training samples whose measurements are matrix · x, or x itself."""
        some = self._train.first(max(_LEVEL_VALUES // self.problem.output_shape.size, 100))
        x = some.targets
        return replace(some, measurements=x if matrix is None else self.applied(matrix, x))

    def applied(self, matrix: FloatArray, x: FloatArray) -> FloatArray:
        """y from x, both in real form and one vector a row."""
        y = self._as_numbers(x).reshape(-1, self.columns) @ matrix.T
        return (real_vectors(y) if self.problem.is_complex else y).reshape(len(x), -1)

    @cached_property
    def _variances(self) -> FloatArray | None:
        """Of the coefficients, where they are uncorrelated and known exactly."""
        prior = self.problem.prior
        if not (self.problem.is_odd and isinstance(prior, LpBall | BernoulliGaussian | Laplace)):
            return None
        return np.asarray(prior.variances.reshape(-1, 1 + self.problem.is_complex).sum(axis=1))

    @cached_property
    def _train(self) -> Samples:
        return self.problem.draw(max(_VALUES // self.problem.output_shape.size, 100), "train")

    @cached_property
    def _vectors(self) -> AnyArray:
        return self._as_numbers(self._train.normalised().targets).reshape(-1, self.columns)

    def _as_numbers(self, x: FloatArray) -> AnyArray:
        return complex_vectors(x) if self.problem.is_complex else x
