"""Graphs of one stage, x̂ = synthesis · T(W·y + bias), and the names of their parts."""

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Curve
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input, Lookup, Product
from lutsmith.graph.shapes import Shape

ESTIMATE = "stage1.estimate"
OUTPUT = "output.signal"


def single_stage(
    weights: FloatArray,
    curve: Curve | None = None,
    bias: FloatArray | None = None,
    synthesis: FloatArray | None = None,
    snapshots: int = 1,
) -> Graph:
    """The graph of x̂ = synthesis · curve(weights·y + bias), applied to each snapshot alone."""
    builder = Builder(Input(Shape(snapshots, weights.shape[1])))
    matrix = builder.parameter(f"{ESTIMATE}_matrix", weights)
    builder.layer(ESTIMATE, INPUT, matrix, bias=bias, curve=curve)
    return builder.graph() if synthesis is None else synthesised(builder.graph(), synthesis)


def synthesised(graph: Graph, synthesis: FloatArray, bias: FloatArray | None = None) -> Graph:
    """The graph, followed by a matrix that gives the signal from its coefficients."""
    builder = Builder(graph)
    builder.layer(OUTPUT, graph.output, builder.parameter(f"{OUTPUT}_matrix", synthesis), bias=bias)
    return builder.graph()


def affine_parts(graph: Graph) -> tuple[FloatArray, FloatArray]:
    """The matrix and the bias, for one snapshot, of a graph with one product and no table."""
    (product,) = graph.of_kind(Product).values()
    matrix = product.weights(graph.parameters)
    return matrix, graph.evaluate_real(np.zeros(graph.shapes[graph.input].size))[: len(matrix)]


def only_lookup(graph: Graph) -> Lookup:
    """The table lookup of a graph with one stage."""
    (lookup,) = graph.of_kind(Lookup).values()
    return lookup
