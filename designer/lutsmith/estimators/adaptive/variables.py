"""An adaptive cascade's parameters that are trained under a constraint."""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.estimators.training.adam import Variable
from lutsmith.graph.operations import Parameter


@dataclass(frozen=True, eq=False)
class BlendVariable(Variable):
    """A Sum's gains (…, 1 − m, m), of which only m is trained. The last two add up to 1, so an
    estimate that has converged passes unchanged."""

    def numbers(self, parameter: Parameter) -> AnyArray:
        return super().numbers(parameter)[-1:]

    def parameter(self, numbers: AnyArray, start: Parameter) -> Parameter:
        return np.concatenate([super().numbers(start)[:-2], 1 - numbers, numbers])

    def gradient(self, by_parameter: AnyArray) -> AnyArray:
        return np.asarray(by_parameter[-1:] - by_parameter[-2:-1])


@dataclass(frozen=True, eq=False)
class ComplexVariable(Variable):
    """A complex matrix in real form, or a real gain for each complex entry. Training keeps that
    form, so that rotating the phase of y rotates the estimate by the same angle."""

    def gradient(self, by_parameter: AnyArray) -> AnyArray:
        if by_parameter.ndim == 1:
            return np.asarray((by_parameter[::2] + by_parameter[1::2]).repeat(2))
        tied = np.empty_like(by_parameter)
        tied[::2, ::2] = tied[1::2, 1::2] = by_parameter[::2, ::2] + by_parameter[1::2, 1::2]
        tied[1::2, ::2] = by_parameter[1::2, ::2] - by_parameter[::2, 1::2]
        tied[::2, 1::2] = -tied[1::2, ::2]
        return tied


def variable_kind(normalisation: Normalisation) -> type[Variable]:
    """How to train a matrix, or a gain for each value, in these coordinates."""
    is_complex = normalisation.parts == 2 and normalisation.problem.has_complex_matrix
    return ComplexVariable if is_complex else Variable
