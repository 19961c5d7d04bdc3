"""What marks a graph as an encoder, which gives y from x, and the matrix that it applies."""

from collections.abc import Mapping

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.graph.graph import Graph

SIGNAL, WEIGHTS, PRODUCT = "input.x", "sensor.weights", "sensor.product"


def is_encoder(graph: Graph, lsbs: Mapping[str, float]) -> bool:
    return graph.input == SIGNAL and PRODUCT in lsbs and WEIGHTS in graph.parameters


def encoder_matrix(graph: Graph, lsbs: Mapping[str, float]) -> FloatArray:
    """A, with a column for each entry of x. It is real even where x is complex."""
    parts = graph.shapes[SIGNAL].parts
    codes = np.asarray(graph.parameters[WEIGHTS], np.float64)[::parts, ::parts]
    return codes * (lsbs[PRODUCT] / lsbs[SIGNAL])
