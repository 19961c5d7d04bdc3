"""Format version 1 of models.npz, whose estimators were chains of layers.

A layer was curve(matrix · previous signal + Σ gain · earlier signal + bias). Signal 0 was y, and
signal k the output of layer k.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from lutsmith.designs.migration import signal_names
from lutsmith.estimators.model import Estimator
from lutsmith.graph.builder import Builder
from lutsmith.graph.curves import Curve, Polyline
from lutsmith.graph.knots import ListedKnots
from lutsmith.graph.operations import Input
from lutsmith.graph.shapes import Shape, require

Record = Mapping[str, Any]
Restore = Callable[[Any], Any]  # reads what both versions store alike, such as arrays


def from_version_1(record: Record, restored: Restore) -> Estimator:
    layers = record["layers"]
    skipped = [[signal for signal, _ in layer["skips"]] for layer in layers]
    for number, signals in enumerate(skipped):
        require(
            all(0 <= s <= number for s in signals), f"layer {number + 1} adds no earlier signal"
        )
    names = signal_names([(bool(one["curve"]), s) for one, s in zip(layers, skipped, strict=True)])
    uses = Counter(layer["matrix"]["array"] for layer in layers)
    builder = Builder(Input(Shape(1, restored(layers[0]["matrix"]).shape[1])))
    for layer, source, name in zip(layers, names, names[1:], strict=False):
        stored = layer["matrix"]["array"]
        is_shared = uses[stored] > 1
        matrix = f"shared.matrix{list(uses).index(stored) + 1}" if is_shared else f"{name}_matrix"
        if matrix not in builder.parameters:
            builder.parameter(matrix, restored(layer["matrix"]))
        skips = [(names[signal], float(gain)) for signal, gain in layer["skips"]]
        curve = layer["curve"] and _curve(layer["curve"], restored)
        builder.layer(name, source, matrix, skips, restored(layer["bias"]), curve)
    return Estimator(builder.graph(), record["is_complex"], record["analytic_nmse"])


def _curve(record: Record, restored: Restore) -> Curve:
    if record["kind"] != "PiecewiseLinear":
        curve: Curve = restored(record)
        return curve
    knots = restored(record["knots"])
    require((knots == knots[0]).all(), "a table's rows have different knots")
    return Polyline(ListedKnots(knots[0]), restored(record["values"]))
