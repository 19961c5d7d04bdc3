"""Hidden layers on top of the affine estimator, or that estimator alone if they gain nothing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from lutsmith import progress
from lutsmith.arrays import decibels
from lutsmith.estimators.comparison import is_better
from lutsmith.estimators.hidden.examples import Examples
from lutsmith.estimators.hidden.runs import Experiment, Outcome
from lutsmith.estimators.hidden.search import Budget, Choices, best_trial, lengthened
from lutsmith.estimators.model import Estimator
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings

_MEASURED_VALUES = 2**18  # in the samples that a check measures
_VECTORS_AN_INPUT = 20  # at least, so that their covariance can whiten y
_LEAST_MEASURED = 2000  # vectors
# The best of many runs beats its rival on the frames that chose it more often than one run would.
_STANDARD_ERRORS = 2.5
_WORTH_RECORDING_DB = 0.2
_HALF_DATA_SHARE = 0.13  # of the steps, for the run that shows what more data would gain
_PERCENT = 100


def design_hidden(
    problem: Problem, widths: tuple[int, ...], affine: Estimator, like: Graph | None = None
) -> Estimator:
    """With `like`, the layers are of that graph's kind, and stay even if they gain nothing."""
    budget, examples = Budget.of(problem, widths), Examples(problem)
    has_tables = None if like is None else bool(like.of_kind(Lookup))  # a rectifier needs none
    frames = _distinct(problem.prior) if isinstance(problem.prior, Recordings) else inf
    choices = Choices(examples.changes, frames, has_tables)
    inputs, outputs = problem.input_shape.size, problem.output_shape.size
    count = max(_MEASURED_VALUES // (inputs + outputs), _LEAST_MEASURED)
    train = problem.draw(max(count, _VECTORS_AN_INPUT * inputs), "train", repeats=True)
    tune = problem.draw(2 * count, "tune", repeats=True)
    with progress.step("Training the hidden layers", _PERCENT) as advance:
        counter = _in_percent(advance, budget.whole)
        experiment = Experiment(widths, affine.graph, examples, train, tune, counter)
        trial, spent = best_trial(experiment.run, budget, choices)
        spare = max(int(_HALF_DATA_SHARE * budget.whole), budget.trial) * problem.is_recorded
        outcomes = lengthened(experiment.run, trial, budget.whole - spent - spare)
        notes = _on_more_data(experiment, [each for each in outcomes if each.recipe.steps <= spare])
    best = min(outcomes, key=lambda outcome: outcome.nmse)
    errors, rivals = best.frame_errors, experiment.frame_errors(affine.graph)
    if like is not None or is_better(errors, rivals, _STANDARD_ERRORS):
        return Estimator(best.graph, problem.is_complex, notes=notes, learning=best.curve)
    note = "The hidden layers gain no more than chance explains, so the design is the affine one."
    if problem.is_recorded:
        note += f" They had {frames:,} training frames; more may help."
    return replace(affine, notes=(note,), learning=replace(best.curve, kept_step=0))


def _on_more_data(experiment: Experiment, outcomes: Sequence[Outcome]) -> tuple[str, ...]:
    """Repeats the best run on the later half. That is nearer the tuning frames, so drift makes
    the other half seem less useful, not more."""
    problem = experiment.examples.problem
    recordings = problem.prior
    if not isinstance(recordings, Recordings):
        return ()
    later = slice(len(recordings.parts["train"]) // 2, None)
    half = Recordings(
        {"train": recordings.parts["train"][later]},
        recordings.measured and {"train": recordings.measured["train"][later]},
    )
    halved = replace(experiment, examples=Examples(replace(problem, prior=half)))
    whole = min(outcomes, key=lambda outcome: outcome.nmse)
    gain = decibels(halved.run(whole.recipe).nmse) - decibels(whole.nmse)
    if gain < _WORTH_RECORDING_DB:
        return ()
    return (
        f"More data would help: with half of the {_distinct(recordings):,} training frames, the "
        f"error on the tuning frames is {gain:.1f} dB higher.",
    )


def _distinct(recordings: Recordings) -> int:
    """The training frames, without those that were cut between a long column's own."""
    return round(len(recordings.parts["train"]) / recordings.overlap)


def _in_percent(advance: progress.Advance, whole: int) -> Callable[[int], None]:
    taken = 0

    def count(steps: int) -> None:
        nonlocal taken
        for _ in range(_PERCENT * taken // whole, _PERCENT * min(taken + steps, whole) // whole):
            advance()
        taken += steps

    return count
