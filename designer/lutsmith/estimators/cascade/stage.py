"""One stage of a cascade as it is trained, with the gradient of a chain of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.estimators.cascade.grid import Grid, Segments, Singles

Name = Literal["sensing", "weights", "gains", "bias", "rises", "own_rises", "level"]
Gradient = dict[Name, AnyArray]


@dataclass(frozen=True, eq=False)
class Batch:
    """Vectors on their way through a cascade, one a column."""

    measurements: Singles
    targets: Singles
    estimates: tuple[Singles, ...] = ()  # the latest first; at most two


@dataclass(frozen=True, eq=False)
class Stage:
    """x′ = T(c·W(y − A·x) + g·x + h·x″ + bias), from the latest estimate x and the one before.

    `gains` holds c, then g and h as far as there are estimates. T is `level` at 0, and climbs by
    `rises` over the grid's segments; where each output has its own T, by `own_rises` more.
    """

    grid: Grid
    arrays: dict[Name, Singles]
    error: float  # rms error of the estimate that the stage was built to improve

    def values(self) -> FloatArray:
        """T at the knots: one row, or one for each output."""
        rises = self.arrays["rises"] + self.arrays.get("own_rises", 0)
        return self.grid.values(rises) + self.arrays.get("level", 0)


@dataclass(frozen=True, eq=False)
class Trace:
    """What a stage computed for a batch."""

    source: Batch
    residual: Singles
    correction: Singles  # W · residual
    sums: Singles  # clipped to the grid's reach
    segments: Segments
    slopes: Singles
    result: Batch


def forward(stage: Stage, batch: Batch) -> Trace:
    arrays, grid = stage.arrays, stage.grid
    residual = batch.measurements
    if batch.estimates:
        residual = residual - arrays["sensing"] @ batch.estimates[0]
    correction = arrays["weights"] @ residual
    sums = arrays["gains"][0] * correction
    for gain, estimate in zip(arrays["gains"][1:], batch.estimates, strict=False):
        sums += gain * estimate
    if "bias" in arrays:
        sums += arrays["bias"]
    sums.clip(-grid.reach, grid.reach, out=sums)

    values = stage.values()
    segments = grid.segments(sums)
    if len(values) > 1:
        segments += len(grid.widths) * np.arange(len(values))[:, None]
    gradients = (values[:, 1:] - values[:, :-1]) / grid.widths
    intercepts = values[:, :-1] - gradients * grid.knots[:-1]
    slopes = gradients.astype(sums.dtype).take(segments, mode="clip")
    estimate = intercepts.astype(sums.dtype).take(segments, mode="clip") + slopes * sums
    result = Batch(batch.measurements, batch.targets, (estimate, *batch.estimates[:1]))
    return Trace(batch, residual, correction, sums, segments, slopes, result)


def run(stages: Sequence[Stage], batch: Batch) -> list[Trace]:
    traces = []
    for stage in stages:
        traces.append(forward(stage, batch))
        batch = traces[-1].result
    return traces


def backward(
    stages: Sequence[Stage], traces: Sequence[Trace], pull: Singles, matrices: frozenset[Name]
) -> list[Gradient]:
    """Each stage's gradient, from the gradient `pull` of the last estimate.

    Of "sensing" and "weights", only those named in `matrices` get one.
    """
    gradients: list[Gradient] = []
    pulls = {len(stages) - 1: pull}
    for index in reversed(range(len(stages))):
        stage, trace = stages[index], traces[index]
        gains, estimates = stage.arrays["gains"], trace.source.estimates
        pull = pulls.pop(index)
        gradient = _table_gradient(stage, trace, pull)
        pull = pull * trace.slopes * (np.abs(trace.sums) < stage.grid.reach)
        terms = (trace.correction, *estimates)[: len(gains)]
        gradient["gains"] = np.array([np.vdot(pull, term) for term in terms])
        if "bias" in stage.arrays:
            gradient["bias"] = pull.sum(axis=1, keepdims=True)
        if "weights" in matrices:
            gradient["weights"] = gains[0] * (pull @ trace.residual.T)
        trains_sensing = bool(estimates) and "sensing" in matrices
        if index or trains_sensing:
            residual_pull = gains[0] * (stage.arrays["weights"].T @ pull)
        if trains_sensing:
            gradient["sensing"] = -residual_pull @ estimates[0].T
        if index:
            through_residual = stage.arrays["sensing"].T @ residual_pull
            pulls[index - 1] = gains[1] * pull - through_residual + pulls.get(index - 1, 0)
        if index > 1 and len(gains) > 2:
            pulls[index - 2] = gains[2] * pull
        gradients.append(gradient)
    return gradients[::-1]


def _table_gradient(stage: Stage, trace: Trace, pull: Singles) -> Gradient:
    rows = len(pull) if "own_rises" in stage.arrays else 1
    values = stage.grid.spread(trace.segments, trace.sums, pull, rows)
    rises = stage.grid.rise_gradient(values)
    gradient: Gradient = {}
    if "level" in stage.arrays:
        gradient["level"] = values.sum(axis=1, keepdims=True)
    else:
        rises = (rises + rises[:, ::-1]) / 2  # keeps an odd table odd
    gradient["rises"] = rises.sum(axis=0, keepdims=True)
    if "own_rises" in stage.arrays:
        gradient["own_rises"] = rises
    return gradient
