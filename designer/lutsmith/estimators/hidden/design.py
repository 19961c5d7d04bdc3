"""Hidden layers on top of the affine estimator, or that estimator alone if they gain nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from math import inf

import numpy as np

from lutsmith import progress
from lutsmith.arrays import decibels
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.comparison import is_better
from lutsmith.estimators.hidden.runs import Experiment, TrainedNetwork, run
from lutsmith.estimators.hidden.search import SearchSpace, StepBudget, best_trial, longer_runs
from lutsmith.estimators.hidden.training_data import TrainingData
from lutsmith.estimators.model import Estimator
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup
from lutsmith.signals.folds import folds, has_few_pairs, on_all_frames
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings

# The constants here are rules of thumb.
_MEASURED_VALUES = 2**18  # of y and x together, in the samples on which a run measures its error
_VECTORS_AN_INPUT = 20  # vectors for each value of y, so that their covariance can whiten it
_LEAST_MEASURED = 2000  # vectors
# By so many standard errors the layers must beat the affine estimator. The margin is wide, since
# the same tuning frames have already picked the luckiest of many runs.
_STANDARD_ERRORS = 2.5
_WORTH_RECORDING_DB = 0.2  # more data is advised if half of the data loses this much
_HALF_DATA_SHARE = 0.13  # of the steps, for the run that shows what more data would gain
_FOLD_SHARE = 0.4  # in a cross-validation, each fold gets this share of the usual steps
_PERCENT = 100


def design_hidden(
    problem: Problem, widths: tuple[int, ...], affine: Estimator, like: Graph | None, effort: float
) -> Estimator:
    """With `like`, the layers have tables if that graph has, and stay even if they gain nothing.

    Where pairs are few, cross-validation chooses the settings, and a last run uses all frames.
    """
    budget, is_pooled = StepBudget.of(problem, widths, effort), has_few_pairs(problem)
    parts = folds(problem)
    if is_pooled:
        budget = replace(budget, whole=int(_FOLD_SHARE * budget.whole))
    has_tables = None if like is None else bool(like.of_kind(Lookup))  # a rectifier needs none
    space = SearchSpace(TrainingData(problem).augmentations, _training_frames(parts[0]), has_tables)
    whole = on_all_frames(problem) if is_pooled else problem
    frames = _training_frames(whole)
    with progress.step("Training the hidden layers", _PERCENT) as advance:
        counter = _in_percent(advance, (len(parts) + is_pooled) * budget.whole)
        affines = map(linear_estimator, parts) if is_pooled else [affine]
        experiments = [
            _experiment(part, widths, start, counter)
            for part, start in zip(parts, affines, strict=True)
        ]
        trial, spent = best_trial(partial(run, experiments), budget, space)
        spare = max(int(_HALF_DATA_SHARE * budget.whole), budget.trial) * problem.is_recorded
        results = longer_runs(partial(run, experiments), trial, budget.whole - spent - spare)
        best = min(results, key=lambda result: result.nmse)
        rivals = np.concatenate([each.frame_errors(each.affine) for each in experiments])
        if like is not None or is_better(best.frame_errors, rivals, _STANDARD_ERRORS):
            short = [each for each in results if each.settings.steps <= spare]
            notes = _on_more_data(experiments, short, frames) if problem.is_recorded else ()
            graph, error = best.graph, None
            if is_pooled:
                checks = _experiment(whole, widths, affine, counter).checks(best.settings)
                graph = next(islice(checks, best.curve.steps.index(best.curve.kept_step), None))
                error = float(best.frame_errors.sum() / sum(len(e.tune) for e in experiments))
            return Estimator(
                graph, problem.is_complex, notes=notes, learning=best.curve, held_out_error=error
            )
    note = "The hidden layers gain no more than chance explains, so the design is the affine one."
    if problem.is_recorded:
        note += f" They had {frames:,} training frames; more may help."
    return replace(affine, notes=(note,), learning=replace(best.curve, kept_step=0))


def _experiment(
    problem: Problem, widths: tuple[int, ...], affine: Estimator, advance: Callable[[int], None]
) -> Experiment:
    inputs, outputs = problem.input_shape.size, problem.output_shape.size
    count = max(_MEASURED_VALUES // (inputs + outputs), _LEAST_MEASURED)
    train = problem.draw(max(count, _VECTORS_AN_INPUT * inputs), "train", repeats=True)
    tune = problem.draw(2 * count, "tune", repeats=True)
    return Experiment(widths, affine.graph, TrainingData(problem), train, tune, advance)


def _on_more_data(
    experiments: Sequence[Experiment], results: Sequence[TrainedNetwork], frames: float
) -> tuple[str, ...]:
    """A note that more data would help, if the best run does clearly worse on half the frames."""
    whole = min(results, key=lambda result: result.nmse)
    halved = run([_halved(each) for each in experiments], whole.settings)
    gain = decibels(halved.nmse) - decibels(whole.nmse)
    if gain < _WORTH_RECORDING_DB:
        return ()
    return (
        f"More data would help: with half of the {frames:,} training frames, the "
        f"error on the tuning frames is {gain:.1f} dB higher.",
    )


def _halved(experiment: Experiment) -> Experiment:
    """The experiment on half of its training frames.

    Of sorted rows, every other one is used. Otherwise it is the later half, which is nearer in
    time to the tuning frames, so that a drifting signal does not make more data seem useful.
    """
    problem = experiment.data.problem
    recordings = problem.prior
    assert isinstance(recordings, Recordings)
    rows = slice(len(recordings.parts["train"]) // 2, None)
    if recordings.order == "sorted" and problem.has_pairs:
        rows = slice(None, None, 2)
    half = Recordings(
        {"train": recordings.parts["train"][rows]},
        recordings.measured and {"train": recordings.measured["train"][rows]},
    )
    return replace(experiment, data=TrainingData(replace(problem, prior=half)))


def _training_frames(problem: Problem) -> float:
    """How many there would be if none overlapped another. A model prior has no limit."""
    if not isinstance(problem.prior, Recordings):
        return inf
    return round(len(problem.prior.parts["train"]) / problem.prior.overlap)


def _in_percent(advance: progress.Advance, whole: int) -> Callable[[int], None]:
    taken = 0

    def count(steps: int) -> None:
        nonlocal taken
        for _ in range(_PERCENT * taken // whole, _PERCENT * min(taken + steps, whole) // whole):
            advance()
        taken += steps

    return count
