"""Designs a plain cascade by adding one stage at a time, for as long as that lowers the error."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith import progress
from lutsmith.arrays import FloatArray
from lutsmith.estimators.cascade.growth import first_stage, with_next_stage
from lutsmith.estimators.cascade.normalised_problem import NormalisedProblem
from lutsmith.estimators.cascade.stages import SHARED_WEIGHTS, PlainCascade
from lutsmith.estimators.cascade.user_units import in_user_units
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

# The constants here are rules of thumb, unless a comment gives a measurement.
_POOL_VALUES, _LEAST_POOL = 4_000_000, 1000  # training samples: values of x, and least vectors
_TUNING_SHARE = 1 / 3  # tuning samples, as a share of the training samples
_START_VALUES = 400_000  # a new stage's table is first fitted on so many values
_BATCH_VALUES, _LEAST_BATCH = 6000, 64  # smaller batches would spend the time in Python, not NumPy
_OWN_MATRICES = 512  # up to this many weights, each stage has matrices of its own
_TRAINED_MATRIX = 2**14  # and up to this many, the shared W is trained
_STEPS = 1000  # for each stage; half as many again lowered no benchmark's error by over 0.3 %
_WINDOW = 4  # so many of the latest stages are trained together
# Where W is not trained, only a few dozen numbers are, and each step is slow. The steps for each
# stage are then limited, and so is their product with the number of weights.
_TABLE_STEPS, _TABLE_WORK, _TABLE_WINDOW = 200, 4e7, 3
_CHECKS = 4  # how often each stage's training measures the error on the tuning samples
_PATIENCE = 3  # growth stops after so many stages in a row that gain nothing
_ADAM_EPSILON = 1e-6


@dataclass(frozen=True)
class _TrainingPlan:
    """How a problem of some size is trained."""

    steps: int  # for each stage
    batch: int
    window: int  # how many of the latest stages are trained together
    shares_matrices: bool
    trains_weights: bool

    @classmethod
    def of(cls, problem: Problem, stages: int) -> "_TrainingPlan":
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
    """With `like`, the cascade has that graph's stages, even those that gain nothing."""
    plan, stages = _TrainingPlan.of(problem, options.stages), options.stages
    if like is not None:
        stages = len(like.of_kind(Lookup))
        plan = replace(plan, shares_matrices=SHARED_WEIGHTS in like.parameters)
    normalised, train, tune = _prepared(problem, options.table_per_output, plan.batch, like)
    rng = np.random.default_rng(problem.seed)
    cascade = first_stage(normalised, _start(train), options.table_per_output, plan.shares_matrices)
    kept: list[Estimator] = []  # the best estimator with at most 1, 2, … stages
    history: list[float] = []
    least: FloatArray | None = None
    useful = 0
    with progress.step("Training the stages", stages * _CHECKS) as advance:
        while len(kept) < min(stages, useful + _PATIENCE):
            if kept:
                cascade = with_next_stage(normalised, cascade, _start(train))
            if len(cascade.stages) > plan.window:
                earlier = cascade.stages[-plan.window].earlier
                train, tune = ([_frozen(cascade, earlier, b) for b in bs] for bs in (train, tune))
            errors = _errors(normalised, cascade, tune)
            for trained in _trained(normalised, cascade, train, plan, rng):
                if (trial := _errors(normalised, trained, tune)).mean() < errors.mean():
                    errors, cascade = trial, trained
                history.append(min([float(errors.mean()), *history[-1:]]))
                advance()
            if least is None or like is not None or is_better(errors, least):
                least, useful = errors, len(kept) + 1
                graph = in_user_units(cascade, normalised.normalisation)
                kept.append(Estimator(graph, problem.is_complex))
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
) -> tuple[NormalisedProblem, list[Batch], list[Batch]]:
    """The normalised problem, its training batches and its tuning batches."""
    count = max(_POOL_VALUES // (problem.snapshots * problem.matrix.shape[1]), _LEAST_POOL)
    samples = problem.draw(count, "train", repeats=True)
    normalised = NormalisedProblem.of(problem, samples, per_output, like)
    tune = normalised.batch(problem.draw(int(_TUNING_SHARE * count), "tune"))
    # Tuning keeps no gradients, so larger batches fit the processor's cache.
    return normalised, normalised.batch(samples).split(batch), tune.split(4 * batch)


def _start(train: Sequence[Batch]) -> Batch:
    """The samples on which a new stage is fitted before it is trained."""
    return Batch.joined(train[: max(1, _START_VALUES // train[0].targets.size)])


def _frozen(cascade: PlainCascade, estimates: Sequence[str], batch: Batch) -> Batch:
    """The batch with these estimates filled in, so that their stages are not computed again."""
    trace = cascade.graph.up_to(estimates[0]).trace(batch.given)
    return replace(batch, given={name: trace[name].output for name in (INPUT, *estimates)})


def _trained(
    normalised: NormalisedProblem,
    cascade: PlainCascade,
    batches: Sequence[Batch],
    plan: _TrainingPlan,
    rng: np.random.Generator,
) -> Iterator[PlainCascade]:
    """The cascade at each check, as its latest stages are trained together."""
    live = cascade.stages[-plan.window :]
    # A shared W is held once a stage is frozen, or that stage's stored result would be stale.
    is_free = not cascade.shares_matrices or live == cascade.stages
    variables = variables_of(cascade, live, plan.trains_weights and is_free, normalised.is_odd)
    size = float(normalised.importance.mean()) * cascade.errors[-1]
    schedule = Schedule(plan.steps, epsilon=_ADAM_EPSILON)
    checkpoints = loop.even_checkpoints(plan.steps, _CHECKS)
    shuffled = (batches[index] for index in rng.integers(len(batches), size=checkpoints[-1]))
    losses = [lambda errors: normalised.weighted(errors) / size]
    graphs = loop.train(cascade.graph, variables, schedule, shuffled, losses, checkpoints)
    return (replace(cascade, graph=graph) for graph in graphs)


def _errors(
    normalised: NormalisedProblem, cascade: PlainCascade, batches: Sequence[Batch]
) -> FloatArray:
    """The error of each vector, scaled so that their mean is the NMSE."""
    misses = (batch.errors(cascade.graph) for batch in batches)
    return np.concatenate(
        [np.sum(e * normalised.weighted(e), (0, 1, 2), np.float64) for e in misses]
    )
