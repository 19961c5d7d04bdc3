"""A cascade is grown a stage at a time. A stage is kept only if it lowers the error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith import progress
from lutsmith.arrays import FloatArray
from lutsmith.estimators.cascade.frame import Exporter, Frame, make_frame
from lutsmith.estimators.cascade.growth import first_stage, next_stages
from lutsmith.estimators.cascade.stage import Batch, Name, Stage, forward, run
from lutsmith.estimators.cascade.training import Schedule, Trainer
from lutsmith.estimators.comparison import is_better
from lutsmith.estimators.model import Estimator
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import EstimatorSpec

_POOL_VALUES = 4_000_000
_START_VALUES = 400_000  # on which a new stage's table is first fitted
_OWN_MATRICES = 512  # up to this many weights, each stage has matrices of its own
_TRAINED_MATRIX = 2**14  # and up to this many, the one W is trained
_RATE, _CHECKS = 0.03, 4
_PATIENCE = 3  # stages in a row that gain nothing


@dataclass(frozen=True)
class _Method:
    """How a problem of some size is trained."""

    steps: int
    batch: int
    window: int  # how many of the latest stages are trained together
    own_matrices: bool
    trains_weights: bool

    @classmethod
    def of(cls, problem: Problem) -> "_Method":
        weights, size = problem.matrix.size, problem.matrix.shape[1]
        batch = max(6000 // size, 64)
        if weights <= _TRAINED_MATRIX:
            return cls(1500, batch, 4, weights <= _OWN_MATRICES, True)
        return cls(int(min(200, 4e7 / weights)), batch, 3, False, False)

    def schedule(self, has_frozen_stages: bool) -> Schedule:
        matrices: set[Name] = {"weights", "sensing"} if self.own_matrices else set()
        if self.trains_weights and not has_frozen_stages:
            matrices.add("weights")
        return Schedule(self.steps, _RATE, frozenset(matrices))


def design_cascade(problem: Problem, options: EstimatorSpec) -> Estimator:
    method, count = _Method.of(problem), max(_POOL_VALUES // problem.matrix.shape[1], 1000)
    samples = problem.draw(count, "train")
    frame = make_frame(problem, samples, options.table_per_output)
    train = _split(frame.batch(samples), method.batch)
    tune = _split(frame.batch(problem.draw(count // 3, "tune")), 4 * method.batch)
    exporter, rng = Exporter(frame), np.random.default_rng(problem.seed)
    frozen: list[Stage] = []
    live: list[Stage] = []
    kept: list[Estimator] = []  # the best with at most 1, 2, … stages
    history: list[float] = []
    least: FloatArray | None = None
    useful = 0
    with progress.step("Training the stages", options.stages * _CHECKS) as advance:
        while len(kept) < min(options.stages, useful + _PATIENCE):
            live = _grown(frame, live, train, method, options.table_per_output)
            if len(live) > method.window:
                frozen.append(live.pop(0))
                train, tune = ([forward(frozen[-1], b).result for b in bs] for bs in (train, tune))
            trainer = Trainer(live, frame, method.schedule(bool(frozen)))
            errors = _errors(frame, live, tune)
            for _ in range(_CHECKS):
                for index in rng.integers(len(train), size=method.steps // _CHECKS):
                    trainer.step(train[index])
                stages = trainer.snapshot()
                if (trial := _errors(frame, stages, tune)).mean() < errors.mean():
                    errors, live = trial, stages
                history.append(min([float(errors.mean()), *history[-1:]]))
                advance()
            if least is None or is_better(errors, least):
                least, useful = errors, len(kept) + 1
                kept.append(Estimator(exporter.layers(frozen + live), problem.is_complex))
            else:
                kept.append(kept[-1])
    notes = [f"Stages after the first {useful} gain nothing, and are left out."]
    return replace(
        kept[-1],
        earlier_stages=tuple(kept[: useful - 1]),
        history=tuple(history),
        notes=tuple(notes if useful < options.stages else ()),
    )


def _grown(
    frame: Frame, live: list[Stage], train: Sequence[Batch], method: _Method, per_output: bool
) -> list[Stage]:
    sample = _joined(train[: max(1, _START_VALUES // train[0].targets.size)])
    if not live:
        return [first_stage(frame, sample, per_output)]
    weights, sensing = live[-1].arrays["weights"], frame.sensing
    if method.own_matrices:
        weights, sensing = frame.weights.copy(), sensing.copy()
    source = run(live, sample)[-1].source
    return [*live[:-1], *next_stages(frame, live[-1], source, weights, sensing)]


def _errors(frame: Frame, stages: Sequence[Stage], batches: Sequence[Batch]) -> FloatArray:
    """One for each vector. Their mean is the NMSE."""
    misses = (run(stages, batch)[-1].result.estimates[0] - batch.targets for batch in batches)
    return np.concatenate([np.sum(e * frame.weighted(e), axis=0, dtype=np.float64) for e in misses])


def _split(whole: Batch, size: int) -> list[Batch]:
    parts = max(1, whole.targets.shape[1] // size)
    measurements = np.array_split(whole.measurements, parts, axis=1)
    targets = np.array_split(whole.targets, parts, axis=1)
    return [Batch(y.copy(), x.copy()) for y, x in zip(measurements, targets, strict=True)]


def _joined(batches: Sequence[Batch]) -> Batch:
    estimates = zip(*(batch.estimates for batch in batches), strict=True)
    return Batch(
        np.hstack([batch.measurements for batch in batches]),
        np.hstack([batch.targets for batch in batches]),
        tuple(map(np.hstack, estimates)),
    )
