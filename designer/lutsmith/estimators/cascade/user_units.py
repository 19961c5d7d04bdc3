"""Takes a trained plain cascade from normalised coordinates back to the user's units."""

from dataclasses import replace

import numpy as np

from lutsmith.estimators.cascade.normalised_problem import colouring
from lutsmith.estimators.cascade.stages import PlainCascade
from lutsmith.estimators.normalisation import Normalisation
from lutsmith.estimators.single_stage import synthesised
from lutsmith.estimators.training.batches import in_double_precision
from lutsmith.graph.builder import INPUT
from lutsmith.graph.graph import Graph
from lutsmith.graph.knots import CrowdedKnots
from lutsmith.graph.operations import Input, Parameter
from lutsmith.graph.shapes import Shape


def in_user_units(cascade: PlainCascade, normalisation: Normalisation) -> Graph:
    """The graph from the user's y to x̂. The whitening merges into the matrices."""
    problem, whitening, offset = (
        normalisation.problem,
        normalisation.whitening,
        normalisation.offset,
    )
    assert whitening is not None
    cascade = _with_unit_steps(replace(cascade, graph=in_double_precision(cascade.graph)))
    first, *later = stages = cascade.stages
    changed: dict[str, Parameter] = {}
    for name in {stage.weights for stage in stages}:
        changed[name] = cascade.array(name, 2) @ whitening
    for name in {stage.sensing for stage in later}:
        if cascade.shares_matrices:  # a shared A is never trained, so the user's own is exact
            changed[name] = -problem.matrix * normalisation.scales
        else:
            changed[name] = colouring(normalisation) @ cascade.array(name, 2)
    if offset.any():
        shift = cascade.array(first.weights, 2) @ (whitening @ offset)
        changed[first.bias] = cascade.array(first.bias, 1) - shift
        changed |= {stage.offset: -offset for stage in later}
    graph = cascade.graph.with_parameters(changed)
    measured = Input(Shape(problem.snapshots, len(offset)))
    graph = replace(graph, operations={**graph.operations, INPUT: measured})
    return _with_output(replace(cascade, graph=graph), normalisation)


def _with_output(cascade: PlainCascade, normalisation: Normalisation) -> Graph:
    """An output matrix restores the centre and the scales, or else the last table does."""
    centre, scales, synthesis = normalisation.centre, normalisation.scales, normalisation.synthesis
    if synthesis is None:
        table = cascade.table(last := cascade.stages[-1])
        rows = len(table.values)
        values = table.values * scales[:rows, None] + centre[:rows, None]
        return cascade.graph.with_parameters({last.table: replace(table, values=values)})
    matrix = synthesis if synthesis.ndim == 2 else np.diag(synthesis)
    return synthesised(cascade.graph, matrix, normalisation.output_centre if centre.any() else None)


def _with_unit_steps(cascade: PlainCascade) -> PlainCascade:
    """Each step size c is divided out of its sums, which saves the hardware a multiplier."""
    changed: dict[str, Parameter] = {}
    for stage in cascade.stages:
        if stage.gains not in cascade.graph.parameters:
            continue
        step, table = float(cascade.array(stage.gains, 1)[0]), cascade.table(stage)
        assert isinstance(table.knots, CrowdedKnots)
        changed[stage.table] = replace(table, knots=table.knots.times(1 / step))
        for name in {stage.gains, stage.bias} & cascade.graph.parameters.keys():
            changed[name] = cascade.array(name, 1) / step
    return cascade.with_parameters(changed)
