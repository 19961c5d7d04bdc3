"""The units that a cascade is trained in, and the way back to the user's."""

from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.cascade.stages import Cascade
from lutsmith.estimators.single_stage import OUTPUT, affine_parts, synthesised
from lutsmith.estimators.training.batches import Batch, in_double_precision, singles
from lutsmith.graph.builder import INPUT
from lutsmith.graph.graph import Graph
from lutsmith.graph.knots import CrowdedKnots
from lutsmith.graph.operations import Input, Parameter
from lutsmith.graph.shapes import Shape, Signal, as_signal, by_snapshot
from lutsmith.signals.problem import Problem, Samples, whiten

_LEAST_SCALE = 1e-3  # of the rms scale, for entries that hardly vary
_LIKE_SCALES = 2.0  # entries whose scales lie within this factor can share a table
_LIKE_CENTRES = 0.25  # and whose centres lie within this many scales
_NEGLIGIBLE_COUPLING = 1e-6  # in the metric, of its largest diagonal entry


@dataclass(frozen=True, eq=False)
class Normalisation:
    """x = (coefficients − centre) / scale is about 1, and y = whitening·(measured − offset) too."""

    problem: Problem
    centre: FloatArray
    scale: FloatArray
    whitening: FloatArray
    colouring: FloatArray  # the pseudo-inverse of `whitening`
    sensing: AnyArray  # A, from x to y
    weights: AnyArray  # with `bias`, the best affine estimator of x from y
    bias: AnyArray
    metric: AnyArray | None  # an error e counts as eᵀ·metric·e; None where that is diagonal
    importance: FloatArray  # the metric's diagonal, such that NMSE is the mean of what e counts
    has_output_matrix: bool  # to give the targets; or else the last table undoes centre and scale

    @property
    def offset(self) -> FloatArray:
        return np.asarray(self.problem.sensor.measure(self.centre[None])[0])

    @property
    def input(self) -> Input:
        return Input(Shape(1, len(self.whitening)))

    def batch(self, samples: Samples) -> Batch:
        """Each snapshot is a vector of its own."""
        measured = samples.measurements.reshape(-1, len(self.offset))
        coefficients = samples.coefficients.reshape(-1, len(self.centre))
        y = singles((measured - self.offset) @ self.whitening.T)
        x = singles((coefficients - self.centre) / self.scale)
        scales = None
        if "scale" in self.problem.ranges:
            scales = singles(np.repeat(samples.scales, self.problem.snapshots))
        given = {INPUT: as_signal(y, self.input.shape)}
        return Batch(given, as_signal(x, Shape(1, len(self.centre))), scales)

    def weighted(self, errors: Signal) -> Signal:
        """metric · errors."""
        if self.metric is not None:
            return np.asarray(self.metric @ by_snapshot(errors)).reshape(errors.shape)
        return np.asarray(singles(self.importance)[:, None, None] * errors)

    def undone(self, cascade: Cascade) -> Graph:
        """The graph from the user's measurements to the targets."""
        cascade = _with_unit_steps(replace(cascade, graph=in_double_precision(cascade.graph)))
        first, *later = stages = cascade.stages
        changed: dict[str, Parameter] = {}
        for name in {stage.weights for stage in stages}:
            changed[name] = cascade.array(name, 2) @ self.whitening
        for name in {stage.sensing for stage in later}:
            if cascade.shares_matrices:  # never trained, so the user's own, to the last digit
                changed[name] = -self.problem.matrix * self.scale
            else:
                changed[name] = self.colouring @ cascade.array(name, 2)
        if self.offset.any():
            shift = cascade.array(first.weights, 2) @ (self.whitening @ self.offset)
            changed[first.bias] = cascade.array(first.bias, 1) - shift
            changed |= {stage.offset: -self.offset for stage in later}
        graph = cascade.graph.with_parameters(changed)
        measured = Input(Shape(self.problem.snapshots, len(self.offset)))
        graph = replace(graph, operations={**graph.operations, INPUT: measured})
        return self._to_targets(replace(cascade, graph=graph))

    def _to_targets(self, cascade: Cascade) -> Graph:
        centre, scale, synthesis = self.centre, self.scale, self.problem.synthesis
        if not self.has_output_matrix:
            table = cascade.table(last := cascade.stages[-1])
            rows = len(table.values)
            values = table.values * scale[:rows, None] + centre[:rows, None]
            return cascade.graph.with_parameters({last.table: replace(table, values=values)})
        if synthesis is None:
            synthesis = np.eye(len(scale))
        bias = synthesis @ centre if centre.any() else None
        return synthesised(cascade.graph, synthesis * scale, bias)


def _with_unit_steps(cascade: Cascade) -> Cascade:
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


def normalisation_for(
    problem: Problem, samples: Samples, per_output: bool, like: Graph | None
) -> Normalisation:
    coefficients = samples.normalised().coefficients.reshape(-1, problem.matrix.shape[1])
    may_differ = per_output or (not problem.is_odd and (like is None or OUTPUT in like.operations))
    centre, scale = _centre_and_scale(coefficients, problem.is_odd, may_differ)
    differ = bool(np.ptp(centre) or np.ptp(scale))
    has_output_matrix = problem.synthesis is not None or (differ and not per_output)
    if like is not None:
        has_output_matrix |= OUTPUT in like.operations
    whitening, sensing = whiten(problem.matrix * scale, problem.noise_std)
    colouring = whitening.T / np.sum(whitening**2, axis=1)  # its rows are orthogonal

    matrix, bias = affine_parts(linear_estimator(replace(problem, synthesis=None)).graph)
    bias = (matrix @ problem.sensor.measure(centre[None])[0] + bias - centre) / scale
    weights = matrix @ colouring / scale[:, None]

    energy = samples.energies().sum() / len(coefficients)
    metric, importance = None, scale**2 / energy
    if problem.synthesis is not None:
        gram = problem.synthesis.T @ problem.synthesis * np.outer(scale, scale) / energy
        importance = np.diag(gram).copy()
        if np.abs(gram - np.diag(importance)).max() > _NEGLIGIBLE_COUPLING * importance.max():
            metric = singles(gram)
    arrays = singles(sensing), singles(weights), singles(bias)
    return Normalisation(
        problem, centre, scale, whitening, colouring, *arrays, metric, importance, has_output_matrix
    )


def _centre_and_scale(
    coefficients: FloatArray, is_odd: bool, may_differ: bool
) -> tuple[FloatArray, FloatArray]:
    """The same for all entries where that will do, since the last table can then undo them."""
    size = coefficients.shape[1]
    # A sparse entry rests at its median, not at its mean.
    centre = np.zeros(size) if is_odd else np.median(coefficients, axis=0)
    scale = np.sqrt(np.mean((coefficients - centre) ** 2, axis=0))
    common = np.sqrt(np.mean(scale**2))
    alike = scale.max() <= _LIKE_SCALES * scale.min() and np.ptp(centre) <= _LIKE_CENTRES * common
    if alike or not may_differ:
        return np.full(size, np.median(centre)), np.full(size, common)
    return centre, np.maximum(scale, _LEAST_SCALE * common)
