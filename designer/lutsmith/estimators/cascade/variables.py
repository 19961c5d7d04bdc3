"""Which of a cascade's parameters are trained, how fast, and in which coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.estimators.cascade.stages import PlainCascade, StageNames
from lutsmith.estimators.training.adam import Variable
from lutsmith.graph.curves import Polyline
from lutsmith.graph.operations import Parameter

# Learning rates, relative to the error that a stage was built to improve on. These constants are
# rules of thumb.
_RATE = 0.03
_TABLE_RATE, _OWN_TABLE_RATE = 0.015, 0.0045  # one output's own table sees fewer samples
_LEAST_STEP_SIZE = 0.05  # c stays above this, since it divides the other gains after training
_TAIL_SEGMENTS = 2  # so many at each end of a table may not fall: they see too few samples
_TAILS = slice(None, _TAIL_SEGMENTS), slice(-_TAIL_SEGMENTS, None)


@dataclass(frozen=True, eq=False)
class TableRises(Variable):
    """Trains a table by its rises, so that a step bends the curve and leaves no spike in it.

    Column 0 of the numbers is the value at the middle knot, and each other column is the rise over
    one segment. Row 0 is common to all outputs. Any further row is what one output adds to that.
    """

    is_odd: bool = False

    def numbers(self, parameter: Parameter) -> AnyArray:
        assert isinstance(parameter, Polyline)
        values = parameter.values
        rows = np.hstack([values[:, values.shape[1] // 2, None], np.diff(values)])
        common = rows.mean(axis=0, keepdims=True)
        return np.vstack([common, rows - common]) if parameter.per_output else common

    def parameter(self, numbers: AnyArray, start: Parameter) -> Polyline:
        assert isinstance(start, Polyline)
        common, own = numbers[:1, 1:], numbers[1:, 1:]
        for tail in _TAILS:
            np.maximum(common[:, tail], 0, out=common[:, tail])
            if start.per_output:
                np.maximum(own[:, tail], -common[:, tail], out=own[:, tail])
        rows = numbers[:1] + numbers[1:] if start.per_output else numbers
        values = rows.cumsum(axis=1, dtype=np.float64)
        values += rows[:, :1] - values[:, values.shape[1] // 2, None]
        return Polyline(start.knots, values)

    def gradient(self, by_parameter: AnyArray) -> AnyArray:
        below = by_parameter.cumsum(axis=1)
        gradient = by_parameter - below
        gradient[:, gradient.shape[1] // 2 + 1 :] += below[:, -1:]
        gradient[:, 0] = 0 if self.is_odd else below[:, -1]
        if self.is_odd:
            gradient[:, 1:] = (gradient[:, 1:] + gradient[:, :0:-1]) / 2
        return np.vstack([gradient.sum(axis=0), gradient]) if len(gradient) > 1 else gradient


def with_rising_tails(table: Polyline) -> Polyline:
    coordinates = TableRises(0.0)
    return coordinates.parameter(coordinates.numbers(table), table)


def variables_of(
    cascade: PlainCascade, live: Sequence[StageNames], trains_matrices: bool, is_odd: bool
) -> dict[str, Variable]:
    """The variables of the stages `live`. A shared A is never trained."""
    parameters, variables = cascade.graph.parameters, dict[str, Variable]()
    for stage in live:
        error, table = cascade.errors[stage.number - 1], cascade.table(stage)
        rates = [_TABLE_RATE] + [_OWN_TABLE_RATE] * (len(table.values) * table.per_output)
        variables[stage.table] = TableRises(error * np.array(rates)[:, None], is_odd=is_odd)
        variable = Variable(error * _RATE)
        if stage.gains in parameters:
            least = [_LEAST_STEP_SIZE] + [-np.inf] * len(stage.earlier)
            variables[stage.gains] = replace(variable, least=np.array(least))
        if stage.bias in parameters:
            variables[stage.bias] = variable
        matrices = [stage.weights]
        if stage.earlier and not stage.shares_matrices:
            matrices.append(stage.sensing)
        for name in matrices if trains_matrices else ():
            variables[name] = Variable(error * _RATE / cascade.array(name, 2).shape[1] ** 0.5)
    return variables
