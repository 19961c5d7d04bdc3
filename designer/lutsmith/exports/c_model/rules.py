"""For each operation, what its C code needs: its settings, and how large its integers grow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import numpy as np

from lutsmith.exports.c_model.arrays import array_bits
from lutsmith.graph.formats import code_range
from lutsmith.graph.graph import Graph, identifier
from lutsmith.graph.integers import magnitude
from lutsmith.graph.operations import (
    Convolution,
    Detect,
    Exponent,
    Gather,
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
    Transform,
)
from lutsmith.graph.operations.base import array


@dataclass(frozen=True)
class CRule:
    """What an operation's macro in hdl_templates/model/operations.j2 needs to print it."""

    largest: int  # the largest magnitude of an operand or partial result; it sets the C type
    each_value: Sequence[str] = ()  # parameters with an element for each value, or one for all
    settings: Mapping[str, Any] = field(default_factory=dict)
    inlined: Sequence[str] = ()  # parameters that are printed in place, and not as an array


def _largest(graph: Graph, name: str) -> int:
    """The largest magnitude in a signal or parameter.

    It is at least 1, so that the type chosen for a product also holds both factors.
    """
    values = (
        graph.bounds[name] if name in graph.operations else [np.asarray(graph.parameters[name])]
    )
    return max(1, *map(magnitude, values))


@singledispatch
def rule_for(operation: Operation, graph: Graph) -> CRule:
    raise NotImplementedError(f"the C model has no rule for {operation.kind}")


@rule_for.register
def _input(port: Input, graph: Graph) -> CRule:
    return CRule(1 << 32, settings={"mask": (1 << port.bits) - 1, "half": 1 << port.bits - 1})


@rule_for.register
def _product(product: Product, graph: Graph) -> CRule:
    weights = product.weights(graph.parameters)
    gain = max(1, np.abs(weights.astype(object)).sum(axis=1).max())
    settings = {
        "matrix": identifier(product.matrix),
        "weight_bits": array_bits(weights),
        "columns": weights.shape[1],
    }
    return CRule(gain * _largest(graph, product.source), settings=settings)


@rule_for.register
def _convolution(filters: Convolution, graph: Graph) -> CRule:
    weights = filters.weights(graph.parameters)
    gain = max(1, np.abs(weights.astype(object)).sum(axis=1).max())
    settings = {
        "taps": identifier(filters.taps),
        "weight_bits": array_bits(weights),
        "rows": len(weights),
        "shape": graph.shapes[filters.source],
    }
    return CRule(gain * _largest(graph, filters.source), settings=settings)


@rule_for.register
def _sum(total: Sum, graph: Graph) -> CRule:
    terms, biases = total.terms(graph.parameters), [total.bias] if total.bias else []
    largest = sum(max(abs(gain), 1) * _largest(graph, name) for name, gain in terms)
    largest += sum(_largest(graph, name) for name in biases)
    return CRule(largest, biases, {"gains": [gain for _, gain in terms]}, inlined=[total.gains])


@rule_for.register
def _scale(scale: Scale, graph: Graph) -> CRule:
    return CRule(_largest(graph, scale.source) * _largest(graph, scale.gains), [scale.gains])


@rule_for.register
def _requantise(word: Requantise, graph: Graph) -> CRule:
    least, most = code_range(word.bits)
    return CRule(_largest(graph, word.source), settings={"least": least, "most": most})


@rule_for.register
def _lookup(lookup: Lookup, graph: Graph) -> CRule:
    middle = array(graph.parameters, lookup.table, 2).shape[1] // 2
    return CRule(_largest(graph, lookup.source), [lookup.table], {"middle": middle})


@rule_for.register
def _reduce(reduce: Reduce, graph: Graph) -> CRule:
    shape = graph.shapes[reduce.source]
    count = shape.size if reduce.over == "vector" else shape.snapshots * shape.parts
    return CRule(count * _largest(graph, reduce.source) ** (2 if reduce.measure == "square" else 1))


@rule_for.register
def _exponent(exponent: Exponent, graph: Graph) -> CRule:
    return CRule(_largest(graph, exponent.source))


@rule_for.register
def _shift(shift: Shift, graph: Graph) -> CRule:
    return CRule(_largest(graph, shift.source) << shift.most - shift.least)


@rule_for.register
def _multiply(multiply: Multiply, graph: Graph) -> CRule:
    left, right = multiply.sources
    return CRule(_largest(graph, left) * _largest(graph, right))


@rule_for.register
def _gather(gather: Gather, graph: Graph) -> CRule:
    return CRule(_largest(graph, gather.source), settings={"indices": identifier(gather.indices)})


@rule_for.register
def _detect(detect: Detect, graph: Graph) -> CRule:
    return CRule(_largest(graph, detect.source), settings={"shape": graph.shapes[detect.source]})


@rule_for.register
def _transform(transform: Transform, graph: Graph) -> CRule:
    (least, most), shape = code_range(transform.bits), graph.shapes[transform.source]
    settings = {
        "least": least,
        "most": most,
        "shape": shape,
        "passes": transform.passes(shape.entries),
        "twiddles": transform.twiddles and identifier(transform.twiddles),
    }
    return CRule(_largest(graph, transform.source), settings=settings)
