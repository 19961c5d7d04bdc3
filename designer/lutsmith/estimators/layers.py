"""BRIDGE: a chain-shaped graph as layers, for the code that does not yet read graphs."""

from dataclasses import dataclass

from lutsmith.arrays import FloatArray
from lutsmith.graph.curves import Curve
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup, Product, Sum
from lutsmith.graph.operations.base import array


@dataclass(frozen=True, eq=False)
class Layer:
    matrix: FloatArray
    curve: Curve | None = None
    skips: tuple[tuple[int, float], ...] = ()  # (signal, gain)
    bias: FloatArray | None = None

    def sums(self, signals: list[FloatArray]) -> FloatArray:
        total = signals[-1] @ self.matrix.T
        for source, gain in self.skips:
            total += gain * signals[source]
        return total if self.bias is None else total + self.bias

    def __call__(self, signals: list[FloatArray]) -> FloatArray:
        sums = self.sums(signals)
        return sums if self.curve is None else self.curve(sums)


def as_layers(graph: Graph) -> tuple[Layer, ...]:
    numbers, layers = {graph.input: 0}, []
    for name, product in graph.of_kind(Product).items():
        weights, name = product.weights(graph.parameters), graph.users[name][0]
        skips: tuple[tuple[int, float], ...] = ()
        bias, curve = None, None
        if isinstance(total := graph.operations[name], Sum):
            (_, one), *terms = total.terms(graph.parameters)
            assert one == 1, "not a chain"
            skips = tuple((numbers[source], gain) for source, gain in terms)
            bias = array(graph.parameters, total.bias, 1) if total.bias else None
            name = graph.users[name][0]
        for user in graph.users[name]:
            if isinstance(lookup := graph.operations[user], Lookup):
                name, curve = user, lookup.curve(graph.parameters)
        layers.append(Layer(weights, curve, skips, bias))
        numbers[name] = len(layers)
    return tuple(layers)
