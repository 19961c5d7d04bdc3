"""Linear operations, fused into groups that each become one shift-and-add graph."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutsmith.designs.costs import digit_counts
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Convolution, Product, Reduce, Scale, Sum
from lutsmith.graph.operations.base import array
from lutsmith.hardware.parallel.adder_graph import WeightedSum, signed_digits

LINEAR = (Product, Convolution, Sum, Scale, Reduce)
Lane = tuple[str, int]  # a signal, and a place in its flat array


def terms_of(name: str) -> str:
    """Stands for the magnitudes or the squares that the Reduce of this name adds up."""
    return f"{name} terms"


def is_fused(graph: Graph, name: str) -> bool:
    """Whether a linear signal vanishes into its one user's adders. That must repeat none of its
    own: the user takes each value once, and times a power of two."""
    if not isinstance(graph.operations[name], LINEAR) or len(graph.users[name]) != 1:
        return False
    (reader,) = graph.users[name]
    user = graph.operations[reader]
    if isinstance(user, Reduce):
        return user.measure == "value"
    if isinstance(user, Scale):
        gains = array(graph.parameters, user.gains, 1).tolist()
    elif isinstance(user, Sum) and graph.shapes[reader] == graph.shapes[name]:
        gains = [sum(gain for source, gain in user.terms(graph.parameters) if source == name)]
    else:
        return False
    return all(gain.bit_count() <= 1 for gain in gains)


@dataclass(frozen=True, eq=False)
class LinearGroup:
    """The operation `root`, and those fused into it."""

    graph: Graph
    root: str

    @cached_property
    def members(self) -> list[str]:
        """The group's operations, each before those that it reads."""
        members = [self.root]
        for name in members:
            members += [s for s in dict.fromkeys(self._reads(name)) if self._is_member(s)]
        return members

    @cached_property
    def sources(self) -> list[str]:
        """The operands of its adders."""
        return self.signals_read

    @cached_property
    def signals_read(self) -> list[str]:
        """The signals that the group reads from outside itself."""
        reads = (source for name in reversed(self.members) for source in self._reads(name))
        return [source for source in dict.fromkeys(reads) if source not in self.members]

    @property
    def copies(self) -> int:
        """Snapshots go through copies of one adder graph, unless it adds them up."""
        return 1 if self.has(Reduce) else self.graph.shapes[self.root].snapshots

    def has(self, kind: type) -> bool:
        return any(isinstance(self.graph.operations[name], kind) for name in self.members)

    def rows(self, first_columns: dict[str, int]) -> list[WeightedSum]:
        """The sums that one copy forms. Lane k of a source is input first_columns[source] + k."""
        lanes = self.graph.shapes[self.root].size // self.copies
        return [self.by_delay(lane, first_columns)[0] for lane in range(lanes)]

    def digits(self) -> Iterator[tuple[str, float]]:
        """For each signal that the group reads, about how many shifted words of it one copy
        adds."""
        parameters, shapes = self.graph.parameters, self.graph.shapes
        for name in self.members:
            operation, share = self.graph.operations[name], shapes[name].size / self.copies
            if isinstance(operation, Product | Convolution):
                counts = [float(digit_counts(operation.weights(parameters)).sum(axis=1).mean())]
            elif isinstance(operation, Reduce):
                counts = [shapes[operation.source].size / shapes[name].size]
            else:
                assert isinstance(operation, Sum | Scale)
                gains = array(parameters, operation.gains, 1).tolist()
                counts = [len(signed_digits(gain)) for gain in gains]
                counts = counts if isinstance(operation, Sum) else [float(np.mean(counts))]
            for source, count in zip(self._reads(name), counts, strict=True):
                if source not in self.members:
                    yield source, share * count

    def _is_member(self, source: str) -> bool:
        return source in self.graph.operations and is_fused(self.graph, source)

    def _reads(self, name: str) -> tuple[str, ...]:
        operation = self.graph.operations[name]
        if isinstance(operation, Reduce) and operation.measure != "value":
            return (terms_of(name),)
        return operation.reads

    def by_delay(self, lane: int, first_columns: dict[str, int]) -> dict[int, WeightedSum]:
        """What a lane adds of the vector from so many instants ago. Delay 0 has the bias."""
        weights: dict[int, dict[int, int]] = defaultdict(
            lambda: defaultdict(int), {0: defaultdict(int)}
        )
        bias, waiting = 0, [(self.root, lane, 0, 1)]
        while waiting:
            name, place, delay, factor = waiting.pop()
            if name in first_columns:
                weights[delay][first_columns[name] + place] += factor
            elif isinstance(operation := self.graph.operations[name], Convolution):
                row = operation.weights(self.graph.parameters)[place].reshape(operation.length, -1)
                waiting += [
                    (operation.source, value, delay + operation.delay + tap, factor * int(weight))
                    for (tap, value), weight in np.ndenumerate(row)
                ]
            else:
                bias += factor * self._bias(name, place)
                terms = self._terms(name, place)
                waiting += [(*read, delay, factor * gain) for read, gain in terms]
        return {
            delay: WeightedSum({c: w for c, w in sorted(row.items()) if w}, 0 if delay else bias)
            for delay, row in weights.items()
        }

    def _bias(self, name: str, place: int) -> int:
        operation = self.graph.operations[name]
        if isinstance(operation, Sum) and operation.bias is not None:
            return self._for_value(operation.bias, place)
        return 0

    def _terms(self, name: str, place: int) -> list[tuple[Lane, int]]:
        """The lanes that one lane of a member adds, with their gains."""
        operation, shapes = self.graph.operations[name], self.graph.shapes
        if isinstance(operation, Scale):
            return [((operation.source, place), self._for_value(operation.gains, place))]
        if isinstance(operation, Product):
            snapshot, value = divmod(place, shapes[name].values)
            row = operation.weights(self.graph.parameters)[value].tolist()
            return [((operation.source, k), w) for k, w in enumerate(row, snapshot * len(row))]
        if isinstance(operation, Reduce):
            (source,), shape = self._reads(name), shapes[operation.source]
            places = np.arange(shape.size).reshape(shape)
            added = places if operation.over == "vector" else places[:, place]
            return [((source, k), 1) for k in added.ravel().tolist()]
        assert isinstance(operation, Sum)
        position = np.unravel_index(place, shapes[name])
        return [
            ((source, int(np.ravel_multi_index(position, shapes[source], mode="clip"))), gain)
            for source, gain in operation.terms(self.graph.parameters)
        ]

    def _for_value(self, parameter: str, place: int) -> int:
        constants = array(self.graph.parameters, parameter, 1)
        return int(constants[place % len(constants)])
