"""The coordinates that a cascade is trained in, and the way back to the user's units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.estimators.cascade.grid import Singles
from lutsmith.estimators.cascade.stage import Batch, Stage
from lutsmith.estimators.linear import linear_estimator
from lutsmith.estimators.model import Layer
from lutsmith.estimators.table import PiecewiseLinear
from lutsmith.signals.problem import Problem, Samples, whiten

_LEAST_SCALE = 1e-3  # of the rms scale, for entries that hardly vary
_LIKE_SCALES = 2.0  # entries whose scales lie within this factor can share a table
_LIKE_CENTRES = 0.25  # and whose centres lie within this many scales


@dataclass(frozen=True, eq=False)
class Frame:
    """x = (coefficients − centre) / scale is about 1, and y = whitening·(measured − offset) too."""

    problem: Problem
    centre: FloatArray
    scale: FloatArray
    whitening: FloatArray
    colouring: FloatArray  # the pseudo-inverse of `whitening`
    sensing: Singles  # A, from x to y
    weights: Singles  # with `bias`, the best affine estimator of x from y
    bias: Singles
    metric: Singles | None  # an error e counts as eᵀ·metric·e; None where that is diagonal
    importance: FloatArray  # the metric's diagonal, such that NMSE is the mean of what e counts

    @property
    def offset(self) -> FloatArray:
        return self.problem.matrix @ self.centre

    def batch(self, samples: Samples) -> Batch:
        measurements = (samples.measurements - self.offset) @ self.whitening.T
        targets = (samples.coefficients - self.centre) / self.scale
        return Batch(_singles(measurements.T), _singles(targets.T))

    def weighted(self, errors: Singles) -> Singles:
        """metric · errors."""
        if self.metric is not None:
            return self.metric @ errors
        return self.importance.astype(errors.dtype)[:, None] * errors


def make_frame(problem: Problem, samples: Samples, per_output: bool) -> Frame:
    centre, scale = _centre_and_scale(problem, samples.coefficients, per_output)
    whitening, sensing = whiten(problem.matrix * scale, problem.noise_std)
    colouring = whitening.T / np.sum(whitening**2, axis=1)  # its rows are orthogonal

    (affine,) = linear_estimator(replace(problem, synthesis=None)).layers
    bias = (affine([(problem.matrix @ centre)[None]])[0] - centre) / scale
    weights = affine.matrix @ colouring / scale[:, None]

    energy = np.sum(samples.targets**2) / len(samples.targets)
    metric, importance = None, scale**2 / energy
    if problem.synthesis is not None:
        gram = problem.synthesis.T @ problem.synthesis * np.outer(scale, scale) / energy
        importance = np.diag(gram).copy()
        if np.abs(gram - np.diag(importance)).max() > 1e-6 * importance.max():
            metric = _singles(gram)
    arrays = _singles(sensing), _singles(weights), _singles(bias[:, None])
    return Frame(problem, centre, scale, whitening, colouring, *arrays, metric, importance)


def _centre_and_scale(
    problem: Problem, coefficients: FloatArray, per_output: bool
) -> tuple[FloatArray, FloatArray]:
    """The same for all entries where that will do, since the last table can then undo them."""
    size = coefficients.shape[1]
    # A sparse entry rests at its median, not at its mean.
    centre = np.zeros(size) if problem.is_symmetric else np.median(coefficients, axis=0)
    scale = np.sqrt(np.mean((coefficients - centre) ** 2, axis=0))
    common = np.sqrt(np.mean(scale**2))
    alike = scale.max() <= _LIKE_SCALES * scale.min() and np.ptp(centre) <= _LIKE_CENTRES * common
    if alike or (problem.is_symmetric and not per_output):
        return np.full(size, np.median(centre)), np.full(size, common)
    return centre, np.maximum(scale, _LEAST_SCALE * common)


class Exporter:
    """Turns stages into layers. A matrix that several stages hold stays one object."""

    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        # Keyed by identity; each entry keeps its key's array alive.
        self._matrices: dict[int, tuple[Singles, FloatArray]] = {
            id(frame.sensing): (frame.sensing, -frame.problem.matrix * frame.scale)
        }

    def layers(self, stages: Sequence[Stage]) -> tuple[Layer, ...]:
        layers: list[Layer] = []
        for stage in stages:
            if layers:
                layers.append(self._residual_layer(stage))
            layers.append(self._table_layer(stage, latest=len(layers) - 1))
        return (*layers[:-1], *self._in_user_units(layers[-1]))

    def _residual_layer(self, stage: Stage) -> Layer:
        sensing, offset = stage.arrays["sensing"], self._frame.offset
        if id(sensing) not in self._matrices:
            self._matrices[id(sensing)] = sensing, -self._frame.colouring @ sensing
        bias = -offset if offset.any() else None
        return Layer(self._matrices[id(sensing)][1], skips=((0, 1.0),), bias=bias)

    def _table_layer(self, stage: Stage, latest: int) -> Layer:
        """The step size c is divided out of the sums, so that W can be shared."""
        weights = stage.arrays["weights"]
        if id(weights) not in self._matrices:
            self._matrices[id(weights)] = weights, weights @ self._frame.whitening
        matrix = self._matrices[id(weights)][1]
        step, *gains = stage.arrays["gains"].tolist()
        skips = tuple((latest - 2 * age, gain / step) for age, gain in enumerate(gains))
        bias = None
        if "bias" in stage.arrays:
            bias = stage.arrays["bias"][:, 0].astype(np.float64) / step
            if not skips:
                bias -= matrix @ self._frame.offset
        values = stage.values()
        knots = np.tile(stage.grid.knots / step, (len(values), 1))
        return Layer(matrix, PiecewiseLinear(knots, values), skips, bias)

    def _in_user_units(self, last: Layer) -> tuple[Layer, ...]:
        """The last table undoes the frame where it can. Otherwise a linear layer does."""
        centre, scale = self._frame.centre, self._frame.scale
        synthesis = self._frame.problem.synthesis
        assert isinstance(last.curve, PiecewiseLinear)
        if synthesis is None:
            rows = len(last.curve.values)
            if rows > 1 or not (np.ptp(centre) or np.ptp(scale)):
                values = last.curve.values * scale[:rows, None] + centre[:rows, None]
                return (replace(last, curve=replace(last.curve, values=values)),)
            synthesis = np.eye(len(scale))
        return last, Layer(synthesis * scale, bias=synthesis @ centre if centre.any() else None)


def _singles(values: AnyArray) -> Singles:
    return np.ascontiguousarray(values, dtype=np.float32)
