"""Trains a chain of stages together, by Adam on small batches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.estimators.cascade.frame import Frame
from lutsmith.estimators.cascade.grid import Singles
from lutsmith.estimators.cascade.stage import Batch, Name, Stage, backward, run

_PACES = {"rises": 0.5, "own_rises": 0.15, "level": 0.5}  # relative to the other arrays
_MOMENTUM, _MEMORY = 0.9, 0.995
_WARM_UP = 0.05  # share of the steps over which the rate rises
_LEAST_STEP_SIZE = 0.05  # c divides the skip gains on export
_TAIL_SEGMENTS = 2  # at each end of a table: too rarely visited to be allowed to fall


@dataclass(frozen=True)
class Schedule:
    steps: int
    rate: float
    matrices: frozenset[Name]  # which of "sensing" and "weights" are trained


class Trainer:
    """Holds copies of `stages`, whose trained arrays are views of one vector."""

    def __init__(self, stages: Sequence[Stage], frame: Frame, schedule: Schedule) -> None:
        self._frame, self._schedule = frame, schedule
        frozen = {"sensing", "weights"} - schedule.matrices
        trained = {
            id(array): (array, _pace(name, stage))
            for stage in stages
            for name, array in stage.arrays.items()
            if name not in frozen
        }
        self._vector = np.concatenate([array.ravel() for array, _ in trained.values()])
        self._paces = np.concatenate([np.full(a.size, p, np.float32) for a, p in trained.values()])
        ends = np.cumsum([array.size for array, _ in trained.values()])
        spans = {
            key: slice(end - array.size, end)
            for (key, (array, _)), end in zip(trained.items(), ends, strict=True)
        }
        self._spans = [
            {name: spans[id(array)] for name, array in stage.arrays.items() if name not in frozen}
            for stage in stages
        ]
        self._originals = stages
        self._stages = self._viewing(self._vector)
        self._mean, self._square = np.zeros_like(self._vector), np.zeros_like(self._vector)
        self._count = 0

    def snapshot(self) -> list[Stage]:
        """The stages as they are now."""
        return self._viewing(self._vector.copy())

    def step(self, batch: Batch) -> None:
        gradient = self._gradient(batch)
        self._count += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _MEMORY) * (gradient**2 - self._square)
        done = self._count / (self._schedule.steps + 1)
        rate = self._schedule.rate * min(done / _WARM_UP, 1 - done)
        rate *= (1 - _MEMORY**self._count) ** 0.5 / (1 - _MOMENTUM**self._count)
        self._vector -= rate * self._paces * self._mean / (np.sqrt(self._square) + 1e-6)
        for stage in self._stages:
            constrain(stage)

    def _gradient(self, batch: Batch) -> Singles:
        traces = run(self._stages, batch)
        pull = self._frame.weighted(traces[-1].result.estimates[0] - batch.targets)
        pull /= float(self._frame.importance.mean()) * self._stages[-1].error
        gradient = np.zeros_like(self._vector)
        parts = backward(self._stages, traces, pull, self._schedule.matrices)
        for spans, part in zip(self._spans, parts, strict=True):
            for name, span in spans.items():
                gradient[span] += part[name].ravel()
        return gradient

    def _viewing(self, vector: Singles) -> list[Stage]:
        views: dict[int, Singles] = {}
        stages = []
        for stage, spans in zip(self._originals, self._spans, strict=True):
            arrays = dict(stage.arrays)
            for name, span in spans.items():
                view = vector[span].reshape(arrays[name].shape)
                arrays[name] = views.setdefault(id(arrays[name]), view)
            stages.append(replace(stage, arrays=arrays))
        return stages


def constrain(stage: Stage) -> None:
    """Keep the step size positive, and the table from falling in its tails. Works in place."""
    gains, rises = stage.arrays["gains"], stage.arrays["rises"]
    gains[0] = max(gains[0], _LEAST_STEP_SIZE)
    for tail in (slice(None, _TAIL_SEGMENTS), slice(-_TAIL_SEGMENTS, None)):
        np.maximum(rises[:, tail], 0, out=rises[:, tail])
        if (own := stage.arrays.get("own_rises")) is not None:
            np.maximum(own[:, tail], -rises[:, tail], out=own[:, tail])


def _pace(name: Name, stage: Stage) -> float:
    """A step that moves the stage's output by about the error that is left."""
    pace = _PACES.get(name, 1.0) * stage.error
    if name in ("sensing", "weights"):
        pace /= stage.arrays[name].shape[1] ** 0.5
    return pace
