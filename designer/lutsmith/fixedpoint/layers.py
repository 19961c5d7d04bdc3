"""BRIDGE: a chain-shaped graph as layers, for the code that does not yet read graphs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.fixedpoint import migration
from lutsmith.graph.formats import Format, code_range
from lutsmith.graph.graph import Graph
from lutsmith.graph.integers import magnitude
from lutsmith.graph.operations import Lookup, Product, Requantise, Sum
from lutsmith.graph.tables import Table

Bounds = tuple[AnyArray, AnyArray]


@dataclass(frozen=True, eq=False)
class FixedLayer:
    """sum = weights · previous signal + Σ gain · earlier signal + bias, exactly; then
    index = saturate(sum >> shift), which rounds down; then the table, if there is one.

    Signal 0 is the input, and signal k is the output of layer k, counted from 1. Layers that hold
    the same `weights` object share them in hardware. Rounding to nearest is a half in `bias`.
    """

    weights: IntArray
    bias: IntArray
    shift: int
    output: Format
    table: Table | None = None
    skips: tuple[tuple[int, int], ...] = ()  # (signal, gain)

    @property
    def index_bits(self) -> int:
        if self.table is None:
            return self.output.bits
        return self.table.address_bits + self.table.fraction_bits

    @cached_property
    def _largest_row(self) -> int:
        return int(np.abs(self.weights).sum(axis=1).max())

    def largest_sum(self, magnitudes: Sequence[int]) -> int:
        """A bound on every sum and partial sum, from a bound on each signal so far."""
        skips = sum(abs(gain) * max(magnitudes[source], 1) for source, gain in self.skips)
        return self._largest_row * magnitudes[-1] + skips + magnitude(self.bias)

    def sums(self, signals: list[IntArray]) -> AnyArray:
        """As int64 where that cannot overflow for these signals, else as Python integers."""
        fits = self.largest_sum([magnitude(signal) for signal in signals]) < 2**63
        kind = np.int64 if fits else object
        previous, weights = (a.astype(kind, copy=False) for a in (signals[-1], self.weights))
        return self.with_skips(previous @ weights.T, signals)

    def with_skips(self, products: AnyArray, signals: list[IntArray]) -> AnyArray:
        total: AnyArray = products + self.bias.astype(products.dtype)
        for source, gain in self.skips:
            total += gain * signals[source].astype(products.dtype, copy=False)
        return total

    def indices(self, sums: AnyArray) -> IntArray:
        low, high = code_range(self.index_bits)
        return np.asarray(np.clip(sums >> self.shift, low, high), dtype=np.int64)

    def activate(self, sums: AnyArray) -> IntArray:
        indices = self.indices(sums)
        return indices if self.table is None else self.table(indices)


def from_layers(word: Format, layers: Sequence[FixedLayer]) -> tuple[Graph, dict[str, float]]:
    matrices = {id(layer.weights): layer.weights for layer in layers}
    chain = [
        migration.Layer(
            list(matrices).index(id(layer.weights)),
            layer.bias,
            layer.skips,
            layer.shift,
            layer.output,
            layer.table,
        )
        for layer in layers
    ]
    return migration.chain_graph(word, chain, list(matrices.values()))


def as_layers(graph: Graph, lsbs: Mapping[str, float]) -> tuple[FixedLayer, ...]:
    numbers, layers = {graph.input: 0}, []
    for name, product in graph.of_kind(Product).items():
        weights, name = product.weights(graph.parameters), graph.users[name][0]
        skips: tuple[tuple[int, int], ...] = ()
        bias, table = np.zeros(len(weights), np.int64), None
        if isinstance(total := graph.operations[name], Sum):
            (_, one), *terms = total.terms(graph.parameters)
            assert one == 1, "not a chain"
            skips = tuple((numbers[source], gain) for source, gain in terms)
            bias = bias + (graph.parameters[total.bias] if total.bias else 0)
            name = graph.users[name][0]
        word = graph.operations[name]
        assert isinstance(word, Requantise), "not a chain"
        bits = word.bits
        for user in graph.users[name]:
            if isinstance(lookup := graph.operations[user], Lookup):
                name, bits, table = user, lookup.bits, lookup.tabulated(graph.parameters)
        layers.append(FixedLayer(weights, bias, word.shift, Format(bits, lsbs[name]), table, skips))
        numbers[name] = len(layers)
    return tuple(layers)


def layer_bounds(word: Format, layers: Sequence[FixedLayer]) -> tuple[list[Bounds], list[Bounds]]:
    low, high = code_range(word.bits)
    count = layers[0].weights.shape[1]
    signals = [(np.full(count, low, dtype=object), np.full(count, high, dtype=object))]
    sums = []
    for layer in layers:
        sums.append(_sum_bounds(layer, signals))
        signals.append(_output_bounds(layer, sums[-1]))
    return signals, sums


def _sum_bounds(layer: FixedLayer, signals: list[Bounds]) -> Bounds:
    low, high = signals[-1]
    positive = np.maximum(layer.weights, 0).astype(object)
    negative = np.minimum(layer.weights, 0).astype(object)
    least = positive @ low + negative @ high + layer.bias.astype(object)
    greatest = positive @ high + negative @ low + layer.bias.astype(object)
    for source, gain in layer.skips:
        ends = [gain * end for end in signals[source]]
        least, greatest = least + np.minimum(*ends), greatest + np.maximum(*ends)
    return least, greatest


def _output_bounds(layer: FixedLayer, sums: Bounds) -> Bounds:
    low, high = layer.indices(sums[0]), layer.indices(sums[1])
    if (table := layer.table) is not None:
        rows = np.broadcast_to(table.entries, (len(low), table.entries.shape[1]))
        ends = table.positions(high) + (2 if table.fraction_bits else 1)
        reached = [row[a:b] for row, a, b in zip(rows, table.positions(low), ends, strict=True)]
        low = np.array([entries.min() for entries in reached])
        high = np.array([entries.max() for entries in reached])
    return low.astype(object), high.astype(object)
