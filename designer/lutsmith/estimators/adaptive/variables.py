"""Parameters that are trained under a constraint."""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.estimators.training.adam import Variable
from lutsmith.graph.operations import Parameter


@dataclass(frozen=True, eq=False)
class Blend(Variable):
    """A Sum's gains (…, 1 − m, m), so that an estimate that has settled passes unchanged."""

    def numbers(self, parameter: Parameter) -> AnyArray:
        return super().numbers(parameter)[-1:]

    def parameter(self, numbers: AnyArray, start: Parameter) -> Parameter:
        return np.concatenate([super().numbers(start)[:-2], 1 - numbers, numbers])

    def gradient(self, by_parameter: AnyArray) -> AnyArray:
        return np.asarray(by_parameter[-1:] - by_parameter[-2:-1])


@dataclass(frozen=True, eq=False)
class Complex(Variable):
    """A complex matrix in real form, or a real gain for each complex entry. It stays one, so that
    the estimate turns with the phase of y."""

    def gradient(self, by_parameter: AnyArray) -> AnyArray:
        if by_parameter.ndim == 1:
            return np.asarray((by_parameter[::2] + by_parameter[1::2]).repeat(2))
        tied = np.empty_like(by_parameter)
        tied[::2, ::2] = tied[1::2, 1::2] = by_parameter[::2, ::2] + by_parameter[1::2, 1::2]
        tied[1::2, ::2] = by_parameter[1::2, ::2] - by_parameter[::2, 1::2]
        tied[::2, 1::2] = -tied[1::2, ::2]
        return tied
