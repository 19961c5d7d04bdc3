"""One rule for each operation: what its loop reads, and how large its integers can grow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import numpy as np

from lutsmith.exports.c_model.arrays import bits_of
from lutsmith.graph.formats import code_range
from lutsmith.graph.graph import Graph, identifier
from lutsmith.graph.integers import magnitude
from lutsmith.graph.operations import (
    Exponent,
    Input,
    Lookup,
    Multiply,
    Operation,
    Product,
    Reduce,
    Requantise,
    Scale,
    Shift,
    Sum,
)
from lutsmith.graph.operations.base import array


@dataclass(frozen=True)
class Rule:
    """The macro named for the operation, in hdl_templates/model/operations.j2, prints it."""

    largest: int  # of any operand or partial result, which sets the type that it computes in
    each_value: Sequence[str] = ()  # parameters with an element for each value, or one for all
    settings: Mapping[str, Any] = field(default_factory=dict)
    inlined: Sequence[str] = ()  # parameters that are printed in place, and not as an array


def _largest(graph: Graph, name: str) -> int:
    """At least 1, so that a product is no smaller than either factor."""
    values = (
        graph.bounds[name] if name in graph.operations else [np.asarray(graph.parameters[name])]
    )
    return max(1, *map(magnitude, values))


@singledispatch
def rule_for(operation: Operation, graph: Graph) -> Rule:
    raise NotImplementedError(f"the C model has no rule for {operation.kind}")


@rule_for.register
def _input(port: Input, graph: Graph) -> Rule:
    return Rule(1 << 32, settings={"mask": (1 << port.bits) - 1, "half": 1 << port.bits - 1})


@rule_for.register
def _product(product: Product, graph: Graph) -> Rule:
    weights = product.weights(graph.parameters)
    gain = max(1, np.abs(weights.astype(object)).sum(axis=1).max())
    settings = {
        "matrix": identifier(product.matrix),
        "weight_bits": bits_of(weights),
        "columns": weights.shape[1],
    }
    return Rule(gain * _largest(graph, product.source), settings=settings)


@rule_for.register
def _sum(total: Sum, graph: Graph) -> Rule:
    terms, biases = total.terms(graph.parameters), [total.bias] if total.bias else []
    largest = sum(max(abs(gain), 1) * _largest(graph, name) for name, gain in terms)
    largest += sum(_largest(graph, name) for name in biases)
    return Rule(largest, biases, {"gains": [gain for _, gain in terms]}, inlined=[total.gains])


@rule_for.register
def _scale(scale: Scale, graph: Graph) -> Rule:
    return Rule(_largest(graph, scale.source) * _largest(graph, scale.gains), [scale.gains])


@rule_for.register
def _requantise(word: Requantise, graph: Graph) -> Rule:
    least, most = code_range(word.bits)
    return Rule(_largest(graph, word.source), settings={"least": least, "most": most})


@rule_for.register
def _lookup(lookup: Lookup, graph: Graph) -> Rule:
    middle = array(graph.parameters, lookup.table, 2).shape[1] // 2
    return Rule(_largest(graph, lookup.source), [lookup.table], {"middle": middle})


@rule_for.register
def _reduce(reduce: Reduce, graph: Graph) -> Rule:
    shape = graph.shapes[reduce.source]
    count = shape.size if reduce.over == "vector" else shape.snapshots * shape.parts
    return Rule(count * _largest(graph, reduce.source) ** (2 if reduce.measure == "square" else 1))


@rule_for.register
def _exponent(exponent: Exponent, graph: Graph) -> Rule:
    return Rule(_largest(graph, exponent.source))


@rule_for.register
def _shift(shift: Shift, graph: Graph) -> Rule:
    return Rule(_largest(graph, shift.source) << shift.most - shift.least)


@rule_for.register
def _multiply(multiply: Multiply, graph: Graph) -> Rule:
    left, right = multiply.sources
    return Rule(_largest(graph, left) * _largest(graph, right))
