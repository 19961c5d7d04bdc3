"""The recipe that suits these data: short runs change one setting at a time, and the tuning frames
say which changes stay. Longer runs follow for as long as they gain."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.estimators.comparison import is_better
from lutsmith.estimators.hidden.augmentation import Change
from lutsmith.estimators.hidden.runs import BATCH, Outcome, Recipe
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings

# Work is counted in the time that a step spends on one weight, never by a clock: the same spec
# must give the same design. The whole is about a minute of one core.
_WORK = 3e9
_STEP_WORK, _VALUE_WORK = 20_000, 100  # of a step in Python, and of each value in or between layers
_ALL_STEPS = 4000, 60_000  # however large or small the network
_SEARCH_SHARE = 0.45
_EXPECTED_TRIALS = 14
_TRIAL_EPOCHS, _TRIAL_STEPS = 100, (400, 1500)  # passes over the frames, within so many steps
_LONGER = 4
_WORTH_KEEPING = (
    0.99  # a change that leaves more than this share of the error is not worth its cost
)
_STANDARD_ERRORS = 1.0
# The first weight decay is this over the root of the frames: near the best for 200 to 7,000.
_DECAY_AT_ONE_FRAME = 8.0
_RATE_FACTOR, _DECAY_FACTOR = 2.0, 4.0
_MOST_MOVES = 3  # of one setting in one direction
_LEAST_NOISE, _KNEE, _HALF_WHITENING = 0.1, 0.1, 0.5

Move = Callable[[Recipe], Recipe]


@dataclass(frozen=True)
class Choices:
    """What the search may try."""

    changes: Sequence[Change]
    frames: float  # for training; infinite for a model
    learns_tables: bool | None = None  # None leaves it open

    @property
    def regularises(self) -> bool:
        return bool(np.isfinite(self.frames))


@dataclass(frozen=True)
class Budget:
    """In steps."""

    trial: int
    whole: int

    @classmethod
    def of(cls, problem: Problem, widths: Sequence[int]) -> "Budget":
        sizes = np.array([problem.input_shape.values, *widths, problem.output_shape.values])
        weights = sizes[:-1] @ sizes[1:] + sizes[0] * sizes[-1]
        step_work = _STEP_WORK + weights + _VALUE_WORK * sizes.sum()
        whole = int(np.clip(_WORK / step_work, *_ALL_STEPS))
        trial = _SEARCH_SHARE * whole / _EXPECTED_TRIALS
        if isinstance(problem.prior, Recordings):
            trial = min(trial, _TRIAL_EPOCHS * len(problem.prior.parts["train"]) / BATCH)
        return cls(int(np.clip(trial, *_TRIAL_STEPS)), whole)


def best_trial(
    run: Callable[[Recipe], Outcome], budget: Budget, choices: Choices
) -> tuple[Outcome, int]:
    """Also the steps that were spent."""
    decay = _DECAY_AT_ONE_FRAME / choices.frames**0.5
    best = run(Recipe(budget.trial, weight_decay=decay, learns_tables=bool(choices.learns_tables)))
    spent = budget.trial
    for moves in _moves(choices):
        before = best
        for move in moves:
            for _ in range(_MOST_MOVES):
                recipe = move(best.recipe)
                if recipe == best.recipe or spent + budget.trial > _SEARCH_SHARE * budget.whole:
                    break
                outcome, spent = run(recipe), spent + budget.trial
                if not _is_worth_keeping(outcome, best):
                    break
                best = outcome
            if best is not before:
                break
    return best, spent


def lengthened(run: Callable[[Recipe], Outcome], trial: Outcome, left: int) -> list[Outcome]:
    """The trial, and ever longer runs by its recipe, within `left` steps."""
    outcomes = [trial]
    while left >= 2 * outcomes[-1].recipe.steps:
        steps = _LONGER * outcomes[-1].recipe.steps
        if left < 3 * steps:  # no run twice as long could follow, so this one takes it all
            steps = left
        outcomes.append(run(replace(trial.recipe, steps=steps)))
        left -= steps
        if outcomes[-1].nmse > _WORTH_KEEPING * outcomes[-2].nmse:
            break
    return outcomes


def _is_worth_keeping(outcome: Outcome, best: Outcome) -> bool:
    """Few tuning frames favour some change by chance, which would lead the search astray."""
    is_real = is_better(outcome.frame_errors, best.frame_errors, _STANDARD_ERRORS)
    return is_real and outcome.nmse < _WORTH_KEEPING * best.nmse


def _moves(choices: Choices) -> Iterator[Sequence[Move]]:
    """For each setting, the directions to try. Those that tend to gain most come first, since a
    large network's budget runs out."""
    if choices.regularises:
        yield from ([_adding(change)] for change in choices.changes[:1])
        yield [_decaying(_DECAY_FACTOR), _decaying(1 / _DECAY_FACTOR)]
        yield [lambda recipe: replace(recipe, outlier_knee=_KNEE)]
    yield [_faster(_RATE_FACTOR), _faster(1 / _RATE_FACTOR)]
    if choices.learns_tables is None:
        yield [lambda recipe: replace(recipe, learns_tables=True)]
    if choices.regularises:
        yield [lambda recipe: replace(recipe, whitening_power=_HALF_WHITENING)]
        yield [lambda recipe: replace(recipe, input_noise=2 * recipe.input_noise or _LEAST_NOISE)]
        yield from ([_adding(change)] for change in choices.changes[1:])


def _adding(change: Change) -> Move:
    return lambda recipe: replace(recipe, changes=tuple(dict.fromkeys((*recipe.changes, change))))


def _decaying(factor: float) -> Move:
    return lambda recipe: replace(recipe, weight_decay=factor * recipe.weight_decay)


def _faster(factor: float) -> Move:
    return lambda recipe: replace(recipe, rate=factor * recipe.rate)
