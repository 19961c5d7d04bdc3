"""The problem as a plain cascade is trained on it: normalised, and one snapshot at a time."""

from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.normalisation import LEAST_SCALE, Normalisation
from lutsmith.estimators.single_stage import OUTPUT, affine_parts
from lutsmith.estimators.training.batches import Batch, singles
from lutsmith.graph.builder import INPUT
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input
from lutsmith.graph.shapes import Shape, Signal, as_signal, by_snapshot
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples
from lutsmith.signals.whitening import whiten

# Two rules of thumb say when all entries can share one centre and one scale:
_LIKE_SCALES = 2.0  # their scales lie within this factor,
_LIKE_CENTRES = 0.25  # and their centres within this many scales
_NEGLIGIBLE_COUPLING = 1e-6  # a metric is diagonal if the rest is below this share of its largest


@dataclass(frozen=True, eq=False)
class NormalisedProblem:
    """What training needs, in the coordinates z and x of `normalisation`."""

    normalisation: Normalisation
    sensing: AnyArray  # A, from x to z, in single precision
    weights: AnyArray  # with `bias`, the best affine estimator of x from z
    bias: AnyArray
    # An error e in x counts as eᵀ·metric·e, and the mean of that is the NMSE of the output.
    metric: AnyArray | None  # None where it is diagonal
    importance: FloatArray  # the metric's diagonal

    @classmethod
    def of(
        cls, problem: Problem, samples: Samples, per_output: bool, like: Graph | None
    ) -> "NormalisedProblem":
        """`per_output` says that each output has a table of its own."""
        normalisation = _normalisation(problem, samples, per_output, like)
        centre, scales = normalisation.centre, normalisation.scales
        matrix, bias = affine_parts(linear_estimator(replace(problem, synthesis=None)).graph)
        bias = (matrix @ normalisation.offset + bias - centre) / scales
        weights = matrix @ colouring(normalisation) / scales[:, None]

        energy = samples.energies().sum() / (len(samples) * problem.snapshots)
        metric, importance = None, scales**2 / energy
        if problem.synthesis is not None:
            gram = problem.synthesis.T @ problem.synthesis * np.outer(scales, scales) / energy
            importance = np.diag(gram).copy()
            if np.abs(gram - np.diag(importance)).max() > _NEGLIGIBLE_COUPLING * importance.max():
                metric = singles(gram)
        sensing = singles(normalisation.sensing)
        return cls(normalisation, sensing, singles(weights), singles(bias), metric, importance)

    @property
    def is_odd(self) -> bool:
        return self.normalisation.problem.is_odd

    @property
    def input(self) -> Input:
        return Input(Shape(1, len(self.sensing)))

    def batch(self, samples: Samples) -> Batch:
        """The samples' z and x. Each snapshot is a vector of its own."""
        problem, (rows, columns) = self.normalisation.problem, self.sensing.shape
        z = singles(self.normalisation.measurements(samples)).reshape(-1, rows)
        x = singles(self.normalisation.coefficients(samples)).reshape(-1, columns)
        scales = None
        if "scale" in problem.ranges:
            scales = singles(np.repeat(samples.scales, problem.snapshots))
        given = {INPUT: as_signal(z, self.input.shape)}
        return Batch(given, as_signal(x, Shape(1, columns)), scales)

    def weighted(self, errors: Signal) -> Signal:
        """metric · errors."""
        if self.metric is not None:
            return np.asarray(self.metric @ by_snapshot(errors)).reshape(errors.shape)
        return np.asarray(singles(self.importance)[:, None, None] * errors)


def colouring(normalisation: Normalisation) -> FloatArray:
    """The pseudo-inverse of the whitening, whose rows are orthogonal."""
    whitening = normalisation.whitening
    assert whitening is not None
    return np.asarray(whitening.T / np.sum(whitening**2, axis=1))


def _normalisation(
    problem: Problem, samples: Samples, per_output: bool, like: Graph | None
) -> Normalisation:
    """A plain cascade always whitens, since that merges into its matrices at no cost."""
    coefficients = samples.normalised().coefficients.reshape(-1, problem.matrix.shape[1])
    has_output_matrix = like is not None and OUTPUT in like.operations
    may_differ = per_output or (not problem.is_odd and (like is None or has_output_matrix))
    centre, scales = _centre_and_scales(coefficients, problem.is_odd, may_differ)
    differ = bool(np.ptp(centre) or np.ptp(scales))
    whitening, _ = whiten(problem.matrix * scales, problem.noise_std)
    scales_output = has_output_matrix or (differ and not per_output)
    return Normalisation(problem, centre, scales, whitening, scales_output)


def _centre_and_scales(
    coefficients: FloatArray, is_odd: bool, may_differ: bool
) -> tuple[FloatArray, FloatArray]:
    """Where the entries are alike, all get the same centre and scale. One last table can then
    restore the user's units, and no output matrix is needed."""
    size = coefficients.shape[1]
    # A sparse entry rests at its median, not at its mean.
    centre = np.zeros(size) if is_odd else np.median(coefficients, axis=0)
    scale = np.sqrt(np.mean((coefficients - centre) ** 2, axis=0))
    common = np.sqrt(np.mean(scale**2))
    alike = scale.max() <= _LIKE_SCALES * scale.min() and np.ptp(centre) <= _LIKE_CENTRES * common
    if alike or not may_differ:
        return np.full(size, np.median(centre)), np.full(size, common)
    return centre, np.maximum(scale, LEAST_SCALE * common)
