"""An integer graph under construction, with what each of its signals stands for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.graph.builder import Builder
from lutsmith.graph.graph import Graph
from lutsmith.graph.integers import held, magnitude
from lutsmith.graph.operations import Lookup, Operation, Parameter, Sum
from lutsmith.graph.shapes import Signal, for_each_value

NO_OFFSET = np.zeros((1, 1, 1, 1))


class ScaledSignal(NamedTuple):
    """The floating-point signal is lsb · the integer signal `name` + offset."""

    name: str
    lsb: float
    offset: Signal = NO_OFFSET  # one for all values, or one for each


class BiasRule:
    """Decides which biases the hardware has."""

    def bias(self, source: str, user: str, needed: AnyArray) -> AnyArray | None:
        """The bias to add to `source` for `user`, or None. `needed` would be exact."""
        if not needed.any():
            return None
        return needed if np.any(needed != needed[0]) else needed[:1]


def bias_names(source: str, user: str) -> tuple[str, str, str]:
    """Three names: the bias where it joins the Sum that gives `source`; and, where it cannot, the
    Sum that is inserted for it, and that Sum's bias."""
    return f"{source}_bias", f"{user}_biased", f"{user}_biased_bias"


class IntegerBuilder:
    """`signals` maps each name of the floating-point graph to the integers that stand for it.

    A constant term is not added in hardware where it arises. It is recorded as the signal's
    offset, and the offsets are added in one bias where a later operation needs that.
    """

    def __init__(self, real: Graph, centres: Mapping[str, Signal], rule: BiasRule) -> None:
        self._real, self._centres, self._rule = real, centres, rule
        self._builder = Builder(Graph({}, {}))
        self._lsbs: dict[str, float] = {}
        self.signals: dict[str, ScaledSignal] = {}

    def parameter(self, name: str, value: Parameter) -> str:
        self._builder.parameters[name] = value
        return name

    def table(self, name: str, entries: AnyArray, may_share: bool) -> str:
        """Stores a Lookup's entries and returns their name. Equal tables may share one."""
        for lookup in self._builder.operations.values() if may_share else ():
            if isinstance(lookup, Lookup) and np.array_equal(
                np.asarray(self._builder.parameters[lookup.table]), entries
            ):
                return lookup.table
        return self.parameter(f"{name}_table", entries)

    def add(self, name: str, operation: Operation, lsb: float, offset: Signal = NO_OFFSET) -> None:
        self._builder.add(name, operation)
        self._lsbs[name] = lsb
        self.signals[name] = ScaledSignal(name, lsb, _compact(offset))

    def add_linear(self, name: str, operation: Operation, lsb: float) -> None:
        """Adds an exact linear operation, and works out its offset.

        The offset makes the result exact when the operands are at their centres. The errors of
        rounded constants then act only on the part of the operands that varies.
        """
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
            operation = operation.reading(source, self.signals[source].name)
        self.add(name, operation, lsb, offset)

    def with_offset(
        self, source: str, user: str, offset: Signal = NO_OFFSET, plus: int = 0
    ) -> ScaledSignal:
        """Adds a bias to `source`, so that `user` reads it with `offset`, to the nearest LSB.

        `plus` is added to the integers as well, to make a later shift round to nearest. The
        offset that is returned does not count it.
        """
        scaled = self.signals[source]
        codes = np.rint((scaled.offset - offset) / scaled.lsb)
        needed = integers([int(code) + plus for code in codes.ravel().tolist()])
        if (bias := self._rule.bias(source, user, needed)) is None:
            return scaled._replace(offset=scaled.offset + plus * scaled.lsb)
        if np.any(bias != needed):
            codes = for_each_value(
                np.asarray(bias - plus, np.float64), self._real.shapes[source].parts
            )
        moved = scaled._replace(offset=_compact(scaled.offset - codes * scaled.lsb))
        operations, (merged, name, _) = self._builder.operations, bias_names(source, user)
        total = operations[scaled.name]
        if isinstance(total, Sum) and self._real.users[source] == [user] and total.bias is None:
            operations[scaled.name] = replace(total, bias=self.parameter(merged, bias))
            return moved
        name += "_too" * (name in operations)  # the second operand of a Multiply
        self._lsbs[self._builder.sum(name, [(scaled.name, 1)], bias)] = scaled.lsb
        return moved._replace(name=name)

    def finished(self) -> tuple[Graph, dict[str, float]]:
        """The graph, and the LSB of each of its signals."""
        graph = self._builder.graph()
        return graph, {name: float(self._lsbs[name]) for name in graph.operations}


def _compact(offset: Signal) -> Signal:
    return offset if np.ptp(offset) else offset[:, :1, :1]


def integers(values: list[int]) -> AnyArray:
    exact = np.array(values, object)
    return held(exact, magnitude(exact))
