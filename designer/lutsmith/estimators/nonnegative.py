"""Keeps x̂ ≥ 0 where the prior says that x ≥ 0. Raising a negative estimate to 0 can only bring
it nearer to such an x."""

from dataclasses import replace

import numpy as np

from lutsmith.estimators.model import Estimator
from lutsmith.graph.builder import Builder
from lutsmith.graph.curves import Polyline, Rectifier
from lutsmith.graph.graph import Graph, role_of, stage_of
from lutsmith.graph.operations import Lookup, Requantise
from lutsmith.signals.problem import Problem

_RECTIFIED = "rectified"  # the role of the final rectifier's signal
_NO_RECTIFIER = (
    "This core's hardware has no final rectifier, so its outputs can be below 0 despite "
    "prior.nonnegative; `lutsmith build` makes a core that has one."
)


def kept_nonnegative(
    estimator: Estimator, problem: Problem, like: Graph | None = None
) -> Estimator:
    """The estimator with no output below 0, if the problem's targets are never below 0.

    `like` is the graph of hardware that exists. The result gets a final rectifier only if that
    hardware has one.
    """
    synthesis = problem.synthesis  # a basis with negative entries gives negative signals
    if not problem.nonnegative or (synthesis is not None and synthesis.min() < 0):
        return estimator
    graph = _rectified(estimator.graph)
    if like is not None and _has_rectifier(graph) and not _has_rectifier(like):
        return replace(estimator, warnings=(*estimator.warnings, _NO_RECTIFIER))
    earlier = tuple(kept_nonnegative(stage, problem) for stage in estimator.earlier_stages)
    return replace(estimator, graph=graph, earlier_stages=earlier)


def without_rectifier(graph: Graph) -> Graph:
    """The graph with a plain word in place of the final rectifier, if it has one."""
    operations = {
        name: Requantise(operation.reads[0]) if role_of(name) == _RECTIFIED else operation
        for name, operation in graph.operations.items()
    }
    return Graph(operations, graph.parameters)


def nonlinear_stages(graph: Graph) -> int:
    """How many stages have a table. It is 0 for the linear estimator, rectified or not."""
    return len({stage_of(name) for name in without_rectifier(graph).of_kind(Lookup)})


def _has_rectifier(graph: Graph) -> bool:
    return any(role_of(name) == _RECTIFIED for name in graph.operations)


def _rectified(graph: Graph) -> Graph:
    """A free table at the output loses its negative values, which costs no hardware. Any other
    output is followed by max(0, t)."""
    output, last, builder = graph.output, graph.operations[graph.output], Builder(graph)
    if isinstance(last, Lookup) and isinstance(table := last.curve(graph.parameters), Polyline):
        clipped = replace(table, values=np.maximum(table.values, 0))
        return graph.with_parameters({last.table: clipped})
    stage, source = stage_of(output), output
    if isinstance(last, Requantise):  # this word moves behind the rectifier
        source = last.source
        del builder.operations[output]
    else:
        output = f"{stage}.nonnegative"
    # With a word behind it, the quantiser builds the rectifier as a saturation, with no table.
    builder.add(output, Requantise(builder.lookup(f"{stage}.{_RECTIFIED}", source, Rectifier())))
    return builder.graph()
