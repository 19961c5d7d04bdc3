"""The network x̂ = L·y + B·T(C·y + b) + d, with one or more hidden layers, and its scaling.

It is trained on whitened y. Its target is the affine estimator's error, scaled to about 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import FloatArray
from lutsmith.estimators.single_stage import OUTPUT, affine_parts
from lutsmith.estimators.training.batches import Batch, in_double_precision, singles
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Curve
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input, Product, Requantise
from lutsmith.graph.operations.base import array
from lutsmith.graph.shapes import Shape, as_signal
from lutsmith.signals.problem import RANK_TOLERANCE
from lutsmith.signals.samples import Samples

LINEAR, READOUT, BIAS = "output.linear_matrix", "output.learnt_matrix", "output.signal_sum_bias"
_FIRST_MATRIX, _FIRST_BIAS = "hidden1.values_matrix", "hidden1.values_sum_bias"


def network(
    inputs: int, widths: Sequence[int], outputs: int, curve: Curve, rng: np.random.Generator
) -> Graph:
    """An untrained network, which outputs 0. Each hidden sum starts with a variance near 1."""
    builder, source, size = Builder(Input(Shape(1, inputs))), INPUT, inputs
    for number, width in enumerate(widths, 1):
        name, weights = f"hidden{number}.values", rng.standard_normal((width, size)) / size**0.5
        matrix = builder.parameter(f"{name}_matrix", weights)
        source, size = builder.layer(name, source, matrix, bias=np.zeros(width), curve=curve), width
    builder.parameter(LINEAR, np.zeros((outputs, inputs)))
    builder.parameter(READOUT, np.zeros((outputs, size)))
    linear = builder.add("output.linear_product", Product(INPUT, LINEAR))
    learnt = builder.add("output.learnt_product", Product(source, READOUT))
    total = builder.sum(f"{OUTPUT}_sum", [(linear, 1.0), (learnt, 1.0)], np.zeros(outputs))
    return builder.graph(builder.add(OUTPUT, Requantise(total)))


@dataclass(frozen=True, eq=False)
class NetworkScaling:
    """The network reads whitening·(y − centre), and gives (x − affine estimate) / unit."""

    centre: FloatArray
    whitening: FloatArray
    matrix: FloatArray  # with `bias`, the affine estimator
    bias: FloatArray
    unit: float
    snapshots: int

    @classmethod
    def of(cls, affine: Graph, samples: Samples, power: float) -> "NetworkScaling":
        """The scaling for these samples. A `power` of 1 whitens y fully. With 0 the directions of y
        keep their strengths, so that the weak ones, which may be only noise, are learnt last."""
        matrix, bias = affine_parts(affine)
        rows = samples.measurements.reshape(-1, matrix.shape[1])
        centre = rows.mean(axis=0)
        # Each channel of y may be in a unit of its own.
        spreads = np.where(np.ptp(rows, axis=0) > 0, rows.std(axis=0), np.inf)
        standard = (rows - centre) / spreads
        energies, directions = np.linalg.eigh(standard.T @ standard / len(rows))
        kept = energies >= RANK_TOLERANCE**2 * energies[-1]
        energies = np.maximum(energies[kept], np.finfo(float).tiny)
        gains = energies ** (-power / 2) / np.mean(energies ** (1 - power)) ** 0.5
        whitening = (directions[:, kept] * gains).T / spreads
        errors = samples.errors(affine.evaluate_real(samples.measurements))
        unit = float(errors.sum() / samples.targets.size) ** 0.5 or 1.0
        return cls(centre, whitening, matrix, bias, unit, affine.shapes[affine.input].snapshots)

    def batch(self, samples: Samples) -> Batch:
        """The samples as the network sees them. Each snapshot is a vector of its own."""
        measured = samples.measurements.reshape(-1, len(self.centre))
        left = samples.targets.reshape(len(measured), -1) - self.bias
        left -= measured @ self.matrix.T
        left /= self.unit
        inputs = singles((measured - self.centre) @ self.whitening.T)
        is_level = bool(np.all(samples.scales == 1))
        return Batch(
            {INPUT: as_signal(inputs, Shape(1, len(self.whitening)))},
            as_signal(singles(left), Shape(1, len(self.bias))),
            None if is_level else singles(np.repeat(samples.scales, self.snapshots)),
        )

    def in_user_units(self, graph: Graph) -> Graph:
        """The graph from the user's measurements to the targets, the affine estimator included."""
        graph = in_double_precision(graph)
        parameters = graph.parameters
        first = array(parameters, _FIRST_MATRIX, 2) @ self.whitening
        linear = self.unit * array(parameters, LINEAR, 2) @ self.whitening
        graph = graph.with_parameters(
            {
                _FIRST_MATRIX: first,
                _FIRST_BIAS: array(parameters, _FIRST_BIAS, 1) - first @ self.centre,
                LINEAR: self.matrix + linear,
                READOUT: self.unit * array(parameters, READOUT, 2),
                BIAS: self.bias + self.unit * array(parameters, BIAS, 1) - linear @ self.centre,
            }
        )
        measured = Input(Shape(self.snapshots, len(self.centre)))
        return replace(graph, operations={**graph.operations, INPUT: measured})
