"""Adam (Kingma and Ba), with decoupled weight decay (Loshchilov and Hutter), on any Graph.

It draws no random numbers, so the same batches give the same result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import cos, pi
from typing import Literal

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.estimators.training.batches import Batch, in_single_precision, singles
from lutsmith.estimators.training.losses import Loss, squared_error
from lutsmith.graph.curves import Polyline
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Parameter

# A number with no gradient decays towards the subnormal range, which many processors handle very
# slowly. Every so many steps, numbers below this size are therefore set to 0.
_NEGLIGIBLE, _FLUSH_EVERY = 1e-25, 100


@dataclass(frozen=True, eq=False)
class Variable:
    """How one parameter is trained. Adam moves an array's entries, or a Polyline's values.

    A subclass may train it in other coordinates, or under other constraints.
    """

    rate: float | AnyArray  # about how far a step moves each number; 0 holds one still
    weight_decay: float | AnyArray = 0.0  # a step takes rate · weight_decay of each number away
    least: float | AnyArray = -np.inf
    most: float | AnyArray = np.inf

    def numbers(self, parameter: Parameter) -> AnyArray:
        """The numbers that Adam moves, for this value of the parameter."""
        numbers = parameter.values if isinstance(parameter, Polyline) else parameter
        assert isinstance(numbers, np.ndarray)
        return numbers

    def parameter(self, numbers: AnyArray, start: Parameter) -> Parameter:
        """The inverse of `numbers`. It may constrain them first, in place."""
        return replace(start, values=numbers) if isinstance(start, Polyline) else numbers

    def gradient(self, by_parameter: AnyArray) -> AnyArray:
        """The loss's gradient by the numbers, from its gradient by the parameter."""
        return by_parameter


@dataclass(frozen=True)
class Schedule:
    """How the learning rates change over a run, and Adam's own constants."""

    steps: int
    decay: Literal["linear", "cosine"] = "linear"  # of the rates, to 0 after the last step
    warm_up: float = 0.05  # the share of the steps over which the rates rise from 0
    max_gradient_norm: float = np.inf
    beta1: float = 0.9
    beta2: float = 0.995
    epsilon: float = 1e-8

    def factor(self, step: int) -> float:
        """What every learning rate is multiplied by at this step, counted from 1."""
        done = min(step / (self.steps + 1), 1)
        left = 1 - done if self.decay == "linear" else (1 + cos(pi * done)) / 2
        return min(done / self.warm_up, left) if self.warm_up else left


class Adam:
    """Trains the parameters that `variables` names, in single precision, and holds the others."""

    def __init__(self, graph: Graph, variables: Mapping[str, Variable], schedule: Schedule) -> None:
        self._start, self._variables = in_single_precision(graph), variables
        self._schedule, self._steps = schedule, 0
        starts = [variable.numbers(graph.parameters[name]) for name, variable in variables.items()]
        self._shapes = [start.shape for start in starts]

        def flat(setting: str) -> AnyArray:
            pairs = zip(variables.values(), self._shapes, strict=True)
            parts = [np.broadcast_to(getattr(variable, setting), s) for variable, s in pairs]
            return singles(np.concatenate(parts, axis=None))

        # All the numbers lie in one vector, so that a step is a few calls whatever the graph.
        self._numbers = singles(np.concatenate(starts, axis=None))
        self._rates, self._least, self._most = flat("rate"), flat("least"), flat("most")
        self._decays = self._rates * flat("weight_decay")
        self._is_decayed = bool(self._decays.any())
        self._is_bounded = bool(np.isfinite([self._least, self._most]).any())
        self._gradient, self._mean, self._square = np.zeros((3, len(self._numbers)), np.float32)
        self._live, self._gradients = self._named(self._numbers), self._named(self._gradient)

    def graph(self) -> Graph:
        """A copy of the graph as trained so far, which later steps do not change."""
        return self._graph(self._named(self._numbers.copy()))

    def step(self, batch: Batch, loss: Loss = squared_error) -> None:
        """A batch whose gradient is not finite moves nothing."""
        self._steps += 1
        gradient, schedule = self._find_gradient(batch, loss), self._schedule
        norm = float(np.vdot(gradient, gradient)) ** 0.5
        if not np.isfinite(norm):
            return
        if norm > schedule.max_gradient_norm:
            gradient *= schedule.max_gradient_norm / norm
        self._mean += (1 - schedule.beta1) * (gradient - self._mean)
        self._square += (1 - schedule.beta2) * (gradient * gradient - self._square)
        factor = schedule.factor(self._steps)
        if self._is_decayed:
            self._numbers -= factor * self._decays * self._numbers
        factor *= (1 - schedule.beta2**self._steps) ** 0.5 / (1 - schedule.beta1**self._steps)
        spread = np.sqrt(self._square) + schedule.epsilon
        self._numbers -= factor * self._rates * self._mean / spread
        if not self._steps % _FLUSH_EVERY:
            for vector in (self._numbers, self._mean, self._square):
                vector[np.abs(vector) < _NEGLIGIBLE] = 0
        if self._is_bounded:
            self._numbers.clip(self._least, self._most, out=self._numbers)

    def _find_gradient(self, batch: Batch, loss: Loss) -> AnyArray:
        graph = self._graph(self._live)
        trace = graph.trace(batch.given)
        errors = batch.scaled(trace[graph.output].output - batch.targets)
        grad_output = batch.scaled(loss(errors))
        found = graph.gradients(trace, {graph.output: grad_output}, self._variables)
        for name, variable in self._variables.items():
            self._gradients[name][...] = variable.gradient(found[name]) if name in found else 0
        return self._gradient

    def _graph(self, numbers: Mapping[str, AnyArray]) -> Graph:
        starts = self._start.parameters
        return self._start.with_parameters(
            {
                n: variable.parameter(numbers[n], starts[n])
                for n, variable in self._variables.items()
            }
        )

    def _named(self, vector: AnyArray) -> dict[str, AnyArray]:
        """Views of the vector, one for each parameter."""
        parts = np.split(vector, np.cumsum([np.prod(shape) for shape in self._shapes])[:-1])
        named = zip(self._variables, parts, self._shapes, strict=True)
        return {name: part.reshape(shape) for name, part, shape in named}
