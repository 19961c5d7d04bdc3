"""An integer graph under construction, with what each of its signals stands for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.fixedpoint.words import reading
from lutsmith.graph.builder import Builder
from lutsmith.graph.graph import Graph
from lutsmith.graph.integers import held, magnitude
from lutsmith.graph.operations import Operation, Parameter, Sum
from lutsmith.graph.shapes import Signal

NO_OFFSET = np.zeros((1, 1, 1, 1))


class Scaled(NamedTuple):
    """The floating-point signal is lsb · the integer signal `name` + offset."""

    name: str
    lsb: float
    offset: Signal = NO_OFFSET  # one for all values, or one for each


class ScaledBuilder:
    """Signals go by their names in the floating-point graph. Constants are not added where they
    arise: they ride along as offsets, until a word needs them in one bias."""

    def __init__(self, real: Graph, centres: Mapping[str, Signal]) -> None:
        self._real, self._centres = real, centres
        self._builder = Builder(Graph({}, {}))
        self._lsbs: dict[str, float] = {}
        self.signals: dict[str, Scaled] = {}

    def parameter(self, name: str, value: Parameter) -> str:
        self._builder.parameters[name] = value
        return name

    def table(self, name: str, entries: AnyArray) -> str:
        """Lookups that come to the same entries share them."""
        for other, value in self._builder.parameters.items():
            is_table = other.endswith("_table") and isinstance(value, np.ndarray)
            if is_table and np.array_equal(np.asarray(value), entries):
                return other
        return self.parameter(f"{name}_table", entries)

    def add(self, name: str, operation: Operation, lsb: float, offset: Signal = NO_OFFSET) -> None:
        self._builder.add(name, operation)
        self._lsbs[name] = lsb
        is_uniform = not np.ptp(offset)
        self.signals[name] = Scaled(name, lsb, offset[:, :1, :1] if is_uniform else offset)

    def add_linear(self, name: str, operation: Operation, lsb: float) -> None:
        """The offset makes the result exact where the sources are at their centres, so that the
        errors of rounded constants act only on what varies."""
        real, centres, codes = self._real.operations[name], {}, {}
        for source in real.reads:
            scaled, shape = self.signals[source], self._real.shapes[source]
            centre = self._centres.get(source, NO_OFFSET)
            centres[source] = np.broadcast_to(centre, (1, *shape[1:], 1))
            codes[source] = (centres[source] - scaled.offset) / scaled.lsb
        constants = {
            used: np.asarray(self._builder.parameters[used], np.float64) for used in operation.names
        }
        exact = real.real(centres, self._real.parameters).output
        offset = exact - lsb * operation.real(codes, constants).output
        for source in set(operation.reads):
            operation = reading(operation, source, self.signals[source].name)
        self.add(name, operation, lsb, offset)

    def moved(self, source: str, user: str, offset: Signal = NO_OFFSET, plus: int = 0) -> Scaled:
        """The source, for this user, with as nearly that offset as its LSB allows. `plus` is added
        to the integers besides, and the offset that is given back does not count it."""
        scaled = self.signals[source]
        codes = np.rint((scaled.offset - offset) / scaled.lsb)
        moved = scaled._replace(offset=scaled.offset - codes * scaled.lsb)
        bias = integers([int(code) + plus for code in codes.ravel().tolist()])
        if not bias.any():
            return moved
        if len(bias) > 1 and not np.ptp(bias):
            bias = bias[:1]
        operations = self._builder.operations
        total = operations[scaled.name]
        if isinstance(total, Sum) and self._real.users[source] == [user] and total.bias is None:
            operations[scaled.name] = replace(total, bias=self.parameter(f"{source}_bias", bias))
            return moved
        name = f"{user}_biased"
        while name in operations:
            name += "_too"
        self._lsbs[self._builder.sum(name, [(scaled.name, 1)], bias)] = scaled.lsb
        return moved._replace(name=name)

    def finished(self) -> tuple[Graph, dict[str, float]]:
        """The graph, and the LSB of each of its signals."""
        graph = self._builder.graph()
        return graph, {name: float(self._lsbs[name]) for name in graph.operations}


def integers(values: list[int]) -> AnyArray:
    exact = np.array(values, object)
    return held(exact, magnitude(exact))
