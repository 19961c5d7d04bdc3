"""BRIDGE: use graph.curves.Polyline."""

from lutsmith.arrays import FloatArray
from lutsmith.graph.curves import Polyline
from lutsmith.graph.knots import ListedKnots


def PiecewiseLinear(knots: FloatArray, values: FloatArray) -> Polyline:
    return Polyline(ListedKnots(knots[0]), values)
