"""A Builder that runs samples through each operation as it is added.

The constants of a later operation can then be set from the signals that really reach it.
"""

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.estimators.training.adam import Variable
from lutsmith.estimators.training.batches import singles
from lutsmith.graph.builder import Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.graph import Graph, stage_of
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import (
    Exponent,
    Input,
    Lookup,
    Operation,
    Parameter,
    Reduce,
    Requantise,
)
from lutsmith.graph.shapes import Shape, Signal

WHITENED = "front.z"


class CalibratingBuilder(Builder):
    """`signals` holds the samples of each signal. `variables` says how a parameter is trained, and
    parameters that it does not name are held."""

    def __init__(self, measurements: Signal) -> None:
        super().__init__(Graph({WHITENED: Input(Shape(*measurements.shape[:3]))}, {}))
        self.signals = {WHITENED: singles(measurements)}
        self.variables: dict[str, Variable] = {}

    def add(self, name: str, operation: Operation) -> str:
        self.signals[name] = singles(operation.real(self.signals, self.parameters).output)
        return super().add(name, operation)

    def trained(self, name: str, value: Parameter, variable: Variable) -> str:
        """Adds a parameter that will be trained."""
        self.variables[name] = variable
        return self.parameter(name, value)

    def word(self, name: str, source: str) -> str:
        """Marks a place where the hardware narrows `source` to a word."""
        return self.add(name, Requantise(source))

    def table(
        self,
        name: str,
        index: str,
        knots: EvenKnots,
        values: FloatArray,
        rate: float | AnyArray,
        least: float = -np.inf,
    ) -> str:
        """Adds a lookup in a trained table, whose values stay at or above `least`."""
        curve, variable = Polyline(knots, values[None]), Variable(rate, least=least)
        return self.add(name, Lookup(index, self.trained(f"{name}_table", curve, variable)))

    def octaves(self, name: str, measure: Reduce) -> str:
        """Adds log₂ of a sum."""
        return self.add(name, Exponent(self.add(f"{name}_total", measure)))

    def median(self, name: str) -> float:
        return float(np.median(self.signals[name]))

    def forget(self, stage: str) -> None:
        """Frees a stage's samples, except for signals that have only one number for each vector."""
        self.signals = {
            name: signal
            for name, signal in self.signals.items()
            if stage_of(name) != stage or signal.size == signal.shape[-1]
        }
