"""Inputs that drive each pass of a transform pipeline as far as a core's inputs can."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.graph.graph import Graph
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations import Requantise, Role, Trait, Transform
from lutsmith.graph.shapes import Signal, as_rows
from lutsmith.graph.transforms.analysis import extreme_operands


def pipelines(graph: Graph) -> list[list[str]]:
    """The transforms, grouped with those that differ from them only in their operand."""
    groups = defaultdict(list)
    for name, transform in graph.of_kind(Transform).items():
        groups[replace(transform, source=""), graph.shapes[name]].append(name)
    return list(groups.values())


def passes_name(group: list[str]) -> str:
    """What the regression calls the `pass_ends` of these transforms. No signal has this name."""
    return f"{group[0]} passes"


def pass_ends(graph: Graph, group: list[str], signals: Mapping[str, Signal]) -> AnyArray:
    """A row for each vector: each pass's least and greatest result, before it saturates."""
    transforms, ends = graph.of_kind(Transform), []
    for name in group:
        results = transforms[name].pass_results(signals, graph.parameters)
        ends.append([(each.min(axis=(0, 1, 2)), each.max(axis=(0, 1, 2))) for each in results])
    every = np.array(ends, np.int64)
    return np.vstack([every[:, :, 0].min(axis=0), every[:, :, 1].max(axis=0)]).T


def aimed_signs(graph: Graph, rng: np.random.Generator, most: int) -> FloatArray:
    """At most so many rows of signs for the input. Each pushes one butterfly of one pass toward an
    end of its range, in the first or in the last transform of a pipeline."""
    targets = [name for group in pipelines(graph) for name in dict.fromkeys((group[0], group[-1]))]
    rows = [np.zeros((0, graph.shapes[graph.input].size))]
    for name in targets[:most]:
        transform, ones = graph.of_kind(Transform)[name], np.ones((*graph.shapes[name], 1), np.int8)
        passes = extreme_operands(transform, Bounds(-ones, ones))
        # The passes take turns, so that a few rows reach them all.
        turns = [(turn, aims[..., aim]) for aims in passes for turn, aim in _shuffled(aims, rng)]
        turns.sort(key=lambda pair: pair[0])
        chosen = [aim for _, aim in turns[: max(1, most // len(targets))]]
        pull = _pulled_back(graph, transform.source, np.stack(chosen, axis=3).astype(float))
        rows.append(np.sign(as_rows(pull)))
    signs = np.vstack(rows)
    return signs[signs.any(axis=1)]


def _shuffled(aims: Signal, rng: np.random.Generator) -> list[tuple[int, int]]:
    return list(enumerate(rng.permutation(aims.shape[3]).tolist()))


def _pulled_back(graph: Graph, signal: str, weights: Signal) -> Signal:
    """The gradient of Σ weights · signal by the input, as if the graph were linear.

    An operation that is not linear is taken to pass on each operand of its own shape."""
    indices = set(graph.parameters_in(Role.INDICES))
    parameters = {
        name: values if name in indices else np.asarray(values, float)
        for name, values in graph.parameters.items()
    }
    part = graph.up_to(signal)
    gradients = {signal: weights}
    for name, operation in reversed(list(part.operations.items())[1:]):
        if (gradient := gradients.pop(name, None)) is None:
            continue
        pulls = [(source, gradient) for source in operation.reads]
        if isinstance(operation, Requantise):
            pulls = [(operation.source, gradient / 2.0**operation.shift)]
        elif Trait.LINEAR in operation.traits:
            zeros = {n: np.zeros((*graph.shapes[n], gradient.shape[3])) for n in operation.reads}
            partials = operation.real(zeros, parameters).partials
            pulls = [(used, partial(gradient)) for used, partial in partials if used in zeros]
        for source, pull in pulls:
            if pull.shape[:3] == graph.shapes[source]:
                gradients[source] = gradients.get(source, 0) + pull
    return gradients.get(graph.input, np.zeros((*graph.shapes[graph.input], weights.shape[3])))
