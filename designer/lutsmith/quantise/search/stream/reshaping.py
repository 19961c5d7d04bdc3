"""Changes to a stream's floating-point graph that keep its function, and suit its hardware."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.streams.layers import rescaled
from lutsmith.graph.curves import Polyline
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Convolution, Lookup, Parameter, Sum
from lutsmith.graph.operations.base import array


def layer_filters(graph: Graph) -> Iterator[tuple[Sum, list[Convolution]]]:
    """Each layer's sum, with the filters that it adds up."""
    filters = graph.of_kind(Convolution)
    for total in graph.of_kind(Sum).values():
        yield total, [filters[source] for source in total.sources]


def with_rest(graph: Graph, rest: FloatArray) -> Graph:
    """For an input whose pedestal has moved to `rest`."""
    assert graph.stream is not None
    step, biases = rest - graph.stream.rest, dict[str, Parameter]()
    for total, filters in layer_filters(graph):
        for each in filters:
            if each.source == graph.input and total.bias:
                added = each.weights(graph.parameters) @ np.tile(step, each.length)
                biases[total.bias] = array(graph.parameters, total.bias, 1) - added
    operations = {**graph.operations, graph.input: replace(graph.stream, rest=tuple(rest.tolist()))}
    return Graph(operations, graph.parameters).with_parameters(biases)


def with_leading_powers_of_two(graph: Graph) -> Graph:
    """A table can make up for any factor before it or after it. So the largest tap of each filter
    of a cascade can be made a power of two, which takes no adder."""
    parameters, lookups = dict(graph.parameters), graph.of_kind(Lookup)
    after = {graph.operations[each.source].reads[0]: each.table for each in lookups.values()}

    def to_power_of_two(each: Convolution) -> float:
        largest = float(np.abs(each.weights(parameters)).max()) or 1.0
        return float(2 ** np.round(np.log2(largest)) / largest)

    for name, (total, filters) in zip(graph.of_kind(Sum), layer_filters(graph), strict=True):
        if isinstance(table := parameters.get(after.get(name, "")), Polyline):
            factor = to_power_of_two(filters[0])
            parameters[after[name]] = rescaled(table, factor, 1.0)
            for scaled in filter(None, (total.bias, *(each.taps for each in filters))):
                parameters[scaled] = np.asarray(parameters[scaled]) * factor
        for each in filters[1:]:
            before = lookups[each.source].table
            if isinstance(table := parameters[before], Polyline):
                factor = to_power_of_two(each)
                parameters[each.taps] = each.weights(parameters) * factor
                parameters[before] = rescaled(table, 1.0, 1 / factor)
    return graph.with_parameters(parameters)


def trimmed(graph: Graph) -> Graph:
    """Without the taps of 0 at either end of each filter. A filter keeps at least one tap."""
    operations, parameters = dict(graph.operations), dict(graph.parameters)
    for name, each in graph.of_kind(Convolution).items():
        taps = each.weights(parameters)
        taps = taps.reshape(len(taps), each.length, -1)
        used = np.flatnonzero(taps.any(axis=(0, 2))).tolist() or [0]
        parameters[each.taps] = taps[:, used[0] : used[-1] + 1].reshape(len(taps), -1)
        operations[name] = replace(each, length=used[-1] - used[0] + 1, delay=each.delay + used[0])
    return Graph(operations, parameters)
