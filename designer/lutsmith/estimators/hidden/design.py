"""Hidden layers on top of the affine estimator, or that estimator alone if they gain nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from lutsmith import progress
from lutsmith.arrays import decibels
from lutsmith.estimators.comparison import is_better
from lutsmith.estimators.hidden.runs import Experiment, TrainedNetwork
from lutsmith.estimators.hidden.search import SearchSpace, StepBudget, best_trial, longer_runs
from lutsmith.estimators.hidden.training_data import TrainingData
from lutsmith.estimators.model import Estimator
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup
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
_PERCENT = 100


def design_hidden(
    problem: Problem, widths: tuple[int, ...], affine: Estimator, like: Graph | None, effort: float
) -> Estimator:
    """With `like`, the layers have tables if that graph has, and stay even if they gain nothing."""
    budget, data = StepBudget.of(problem, widths, effort), TrainingData(problem)
    has_tables = None if like is None else bool(like.of_kind(Lookup))  # a rectifier needs none
    frames = _distinct(problem.prior) if isinstance(problem.prior, Recordings) else inf
    space = SearchSpace(data.augmentations, frames, has_tables)
    inputs, outputs = problem.input_shape.size, problem.output_shape.size
    count = max(_MEASURED_VALUES // (inputs + outputs), _LEAST_MEASURED)
    train = problem.draw(max(count, _VECTORS_AN_INPUT * inputs), "train", repeats=True)
    tune = problem.draw(2 * count, "tune", repeats=True)
    with progress.step("Training the hidden layers", _PERCENT) as advance:
        counter = _in_percent(advance, budget.whole)
        experiment = Experiment(widths, affine.graph, data, train, tune, counter)
        trial, spent = best_trial(experiment.run, budget, space)
        spare = max(int(_HALF_DATA_SHARE * budget.whole), budget.trial) * problem.is_recorded
        results = longer_runs(experiment.run, trial, budget.whole - spent - spare)
        notes = _on_more_data(
            experiment, [each for each in results if each.settings.steps <= spare]
        )
    best = min(results, key=lambda result: result.nmse)
    errors, rivals = best.frame_errors, experiment.frame_errors(affine.graph)
    if like is not None or is_better(errors, rivals, _STANDARD_ERRORS):
        return Estimator(best.graph, problem.is_complex, notes=notes, learning=best.curve)
    note = "The hidden layers gain no more than chance explains, so the design is the affine one."
    if problem.is_recorded:
        note += f" They had {frames:,} training frames; more may help."
    return replace(affine, notes=(note,), learning=replace(best.curve, kept_step=0))


def _on_more_data(experiment: Experiment, results: Sequence[TrainedNetwork]) -> tuple[str, ...]:
    """A note that more data would help, if the best run does clearly worse on half of the frames.

    The later half is used. It is nearer in time to the tuning frames, so a drifting signal makes
    more data seem less useful, never more.
    """
    problem = experiment.data.problem
    recordings = problem.prior
    if not isinstance(recordings, Recordings):
        return ()
    later = slice(len(recordings.parts["train"]) // 2, None)
    half = Recordings(
        {"train": recordings.parts["train"][later]},
        recordings.measured and {"train": recordings.measured["train"][later]},
    )
    halved = replace(experiment, data=TrainingData(replace(problem, prior=half)))
    whole = min(results, key=lambda result: result.nmse)
    gain = decibels(halved.run(whole.settings).nmse) - decibels(whole.nmse)
    if gain < _WORTH_RECORDING_DB:
        return ()
    return (
        f"More data would help: with half of the {_distinct(recordings):,} training frames, the "
        f"error on the tuning frames is {gain:.1f} dB higher.",
    )


def _distinct(recordings: Recordings) -> int:
    """How many training frames there would be if none overlapped another."""
    return round(len(recordings.parts["train"]) / recordings.overlap)


def _in_percent(advance: progress.Advance, whole: int) -> Callable[[int], None]:
    taken = 0

    def count(steps: int) -> None:
        nonlocal taken
        for _ in range(_PERCENT * taken // whole, _PERCENT * min(taken + steps, whole) // whole):
            advance()
        taken += steps

    return count
