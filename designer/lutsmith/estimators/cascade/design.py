"""A cascade is grown a stage at a time. A stage is kept only if it lowers the error."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith import progress
from lutsmith.arrays import FloatArray
from lutsmith.estimators.cascade.growth import first_stage, with_next_stage
from lutsmith.estimators.cascade.normalisation import Normalisation, normalisation_for
from lutsmith.estimators.cascade.stages import SHARED_WEIGHTS, Cascade
from lutsmith.estimators.cascade.variables import variables_of
from lutsmith.estimators.comparison import is_better
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.training import loop
from lutsmith.estimators.training.adam import Schedule
from lutsmith.estimators.training.batches import Batch
from lutsmith.graph.builder import INPUT
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import EstimatorSpec

_POOL_VALUES, _LEAST_POOL = 4_000_000, 1000  # of x, and vectors, that are drawn for training
_TUNING_SHARE = 1 / 3  # of that pool's size
_START_VALUES = 400_000  # on which a new stage's table is first fitted
_BATCH_VALUES, _LEAST_BATCH = 6000, 64  # fewer would spend the time in Python, not in NumPy
_OWN_MATRICES = 512  # up to this many weights, each stage has matrices of its own
_TRAINED_MATRIX = 2**14  # and up to this many, the one W is trained
_STEPS, _WINDOW = 1000, 4
# Without W only a few dozen numbers are trained, and the steps are dear.
_TABLE_STEPS, _TABLE_WORK, _TABLE_WINDOW = 200, 4e7, 3  # the work is steps times weights
_CHECKS = 4  # on the tuning samples, for each stage
_PATIENCE = 3  # stages in a row that gain nothing
_ADAM_EPSILON = 1e-6


@dataclass(frozen=True)
class _Method:
    """How a problem of some size is trained."""

    steps: int  # for each stage
    batch: int
    window: int  # how many of the latest stages are trained together
    shares_matrices: bool
    trains_weights: bool

    @classmethod
    def of(cls, problem: Problem, stages: int) -> "_Method":
        weights, size = problem.matrix.size, problem.matrix.shape[1]
        batch = max(_BATCH_VALUES // size, _LEAST_BATCH)
        shares = stages > 1 and weights > _OWN_MATRICES
        if weights <= _TRAINED_MATRIX:
            return cls(_STEPS, batch, _WINDOW, shares, True)
        steps = int(min(_TABLE_STEPS, _TABLE_WORK / weights))
        return cls(steps, batch, _TABLE_WINDOW, shares, False)


def design_cascade(
    problem: Problem, options: EstimatorSpec, like: Graph | None = None
) -> Estimator:
    """With `like`, it has the stages of that graph, useful or not."""
    method, stages = _Method.of(problem, options.stages), options.stages
    if like is not None:
        stages = len(like.of_kind(Lookup))
        method = replace(method, shares_matrices=SHARED_WEIGHTS in like.parameters)
    units, train, tune = _prepared(problem, options.table_per_output, method.batch, like)
    rng = np.random.default_rng(problem.seed)
    cascade = first_stage(units, _start(train), options.table_per_output, method.shares_matrices)
    kept: list[Estimator] = []  # the best with at most 1, 2, … stages
    history: list[float] = []
    least: FloatArray | None = None
    useful = 0
    with progress.step("Training the stages", stages * _CHECKS) as advance:
        while len(kept) < min(stages, useful + _PATIENCE):
            if kept:
                cascade = with_next_stage(units, cascade, _start(train))
            if len(cascade.stages) > method.window:
                earlier = cascade.stages[-method.window].earlier
                train, tune = ([_frozen(cascade, earlier, b) for b in bs] for bs in (train, tune))
            errors = _errors(units, cascade, tune)
            for trained in _trained(units, cascade, train, method, rng):
                if (trial := _errors(units, trained, tune)).mean() < errors.mean():
                    errors, cascade = trial, trained
                history.append(min([float(errors.mean()), *history[-1:]]))
                advance()
            if least is None or like is not None or is_better(errors, least):
                least, useful = errors, len(kept) + 1
                kept.append(Estimator(units.undone(cascade), problem.is_complex))
            else:
                kept.append(kept[-1])
    notes = [f"Stages after the first {useful} gain nothing, and are left out."]
    return replace(
        kept[-1],
        earlier_stages=tuple(kept[: useful - 1]),
        history=tuple(history),
        notes=tuple(notes if useful < stages else ()),
    )


def _prepared(
    problem: Problem, per_output: bool, batch: int, like: Graph | None
) -> tuple[Normalisation, list[Batch], list[Batch]]:
    count = max(_POOL_VALUES // (problem.snapshots * problem.matrix.shape[1]), _LEAST_POOL)
    samples = problem.draw(count, "train", repeats=True)
    units = normalisation_for(problem, samples, per_output, like)
    tune = units.batch(problem.draw(int(_TUNING_SHARE * count), "tune"))
    # With no gradient to keep, larger batches fit the cache.
    return units, units.batch(samples).split(batch), tune.split(4 * batch)


def _start(train: Sequence[Batch]) -> Batch:
    return Batch.joined(train[: max(1, _START_VALUES // train[0].targets.size)])


def _frozen(cascade: Cascade, estimates: Sequence[str], batch: Batch) -> Batch:
    """With these estimates given, so that the stages up to them are not computed again."""
    trace = cascade.graph.up_to(estimates[0]).trace(batch.given)
    return replace(batch, given={name: trace[name].output for name in (INPUT, *estimates)})


def _trained(
    units: Normalisation,
    cascade: Cascade,
    batches: Sequence[Batch],
    method: _Method,
    rng: np.random.Generator,
) -> Iterator[Cascade]:
    """The cascade at each check, as its latest stages are trained together."""
    live = cascade.stages[-method.window :]
    # A frozen stage's result would no longer be what a shared W gives.
    is_free = not cascade.shares_matrices or live == cascade.stages
    variables = variables_of(cascade, live, method.trains_weights and is_free, units.problem.is_odd)
    size = float(units.importance.mean()) * cascade.errors[-1]
    schedule = Schedule(method.steps, epsilon=_ADAM_EPSILON)
    checkpoints = loop.even_checkpoints(method.steps, _CHECKS)
    shuffled = (batches[index] for index in rng.integers(len(batches), size=checkpoints[-1]))
    losses = [lambda errors: units.weighted(errors) / size]
    graphs = loop.train(cascade.graph, variables, schedule, shuffled, losses, checkpoints)
    return (replace(cascade, graph=graph) for graph in graphs)


def _errors(units: Normalisation, cascade: Cascade, batches: Sequence[Batch]) -> FloatArray:
    """One for each vector. Their mean is the NMSE."""
    misses = (batch.errors(cascade.graph) for batch in batches)
    return np.concatenate([np.sum(e * units.weighted(e), (0, 1, 2), np.float64) for e in misses])
