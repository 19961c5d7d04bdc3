"""The search for the hyperparameters that suit the data.

Short trial runs change one setting at a time, and a change stays if it lowers the error on the
tuning frames. Ever longer runs with the best settings follow, for as long as they gain.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.estimators.comparison import is_better
from lutsmith.estimators.hidden.augmentation import Augmentation
from lutsmith.estimators.hidden.runs import BATCH, Hyperparameters, TrainedNetwork
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings

# The constants here are rules of thumb, unless a comment gives a measurement.
# The unit of work is the time that a training step spends on one weight. No clock is read, since
# the same spec must give the same design. All runs together take about a minute of one core.
_WORK = 3e9
_STEP_WORK = 20_000  # Python's overhead for one step
_VALUE_WORK = 100  # for each value that enters or leaves a layer
_ALL_STEPS = 4000, 60_000  # the least and the most, whatever the network's size
_SEARCH_SHARE = 0.45  # of all steps, at most this share goes to the trials
_EXPECTED_TRIALS = 14
_TRIAL_EPOCHS = 100  # a trial makes at most so many passes over the frames,
_TRIAL_STEPS = 400, 1500  # but its steps stay within this range
_LONGER = 4  # each run after the trials has so many times the steps of the one before
_WORTH_KEEPING = 0.99  # a change must leave less than this share of the error,
_STANDARD_ERRORS = 1.0  # and gain so many standard errors: with dozens of frames, some gain by luck
# The first weight decay is this constant over the square root of the number of frames. That is
# near the best decay for 200 to 7,000 frames.
_DECAY_AT_ONE_FRAME = 8.0
_RATE_FACTOR, _DECAY_FACTOR = 2.0, 4.0  # by which one move changes the setting
_MOST_MOVES = 3  # of one setting in one direction
# The values that are tried for input_noise (at first), outlier_knee and whitening_power.
_LEAST_NOISE, _KNEE, _HALF_WHITENING = 0.1, 0.1, 0.5

Move = Callable[[Hyperparameters], Hyperparameters]


@dataclass(frozen=True)
class SearchSpace:
    """What the search may try."""

    augmentations: Sequence[Augmentation]
    frames: float  # how many there are to train on; infinite for a model prior
    learns_tables: bool | None = None  # None lets the search decide

    @property
    def regularises(self) -> bool:
        return bool(np.isfinite(self.frames))


@dataclass(frozen=True)
class StepBudget:
    """The training steps of one trial, and of all runs together."""

    trial: int
    whole: int

    @classmethod
    def of(cls, problem: Problem, widths: Sequence[int], effort: float) -> "StepBudget":
        sizes = np.array([problem.input_shape.values, *widths, problem.output_shape.values])
        weights = sizes[:-1] @ sizes[1:] + sizes[0] * sizes[-1]
        step_work = _STEP_WORK + weights + _VALUE_WORK * sizes.sum()
        whole = int(effort * np.clip(_WORK / step_work, *_ALL_STEPS))
        trial = _SEARCH_SHARE * whole / _EXPECTED_TRIALS
        if isinstance(problem.prior, Recordings):
            trial = min(trial, _TRIAL_EPOCHS * len(problem.prior.parts["train"]) / BATCH)
        return cls(int(np.clip(trial, *_TRIAL_STEPS)), whole)


def best_trial(
    run: Callable[[Hyperparameters], TrainedNetwork], budget: StepBudget, space: SearchSpace
) -> tuple[TrainedNetwork, int]:
    """The best of the trial runs, and the steps that all of them took."""
    decay = _DECAY_AT_ONE_FRAME / space.frames**0.5
    best = run(
        Hyperparameters(budget.trial, weight_decay=decay, learns_tables=bool(space.learns_tables))
    )
    spent = budget.trial
    for moves in _moves(space):
        before = best
        for move in moves:
            for _ in range(_MOST_MOVES):
                settings = move(best.settings)
                if settings == best.settings or spent + budget.trial > _SEARCH_SHARE * budget.whole:
                    break
                result, spent = run(settings), spent + budget.trial
                if not _is_worth_keeping(result, best):
                    break
                best = result
            if best is not before:
                break
    return best, spent


def longer_runs(
    run: Callable[[Hyperparameters], TrainedNetwork], trial: TrainedNetwork, left: int
) -> list[TrainedNetwork]:
    """The trial, and ever longer runs with its settings, within `left` steps."""
    results = [trial]
    while left >= 2 * results[-1].settings.steps:
        steps = _LONGER * results[-1].settings.steps
        if left < 3 * steps:  # no run twice as long could follow, so this one takes it all
            steps = left
        results.append(run(replace(trial.settings, steps=steps)))
        left -= steps
        if results[-1].nmse > _WORTH_KEEPING * results[-2].nmse:
            break
    return results


def _is_worth_keeping(result: TrainedNetwork, best: TrainedNetwork) -> bool:
    """Whether the gain is large enough, and more than chance explains on these tuning frames."""
    is_real = is_better(result.frame_errors, best.frame_errors, _STANDARD_ERRORS)
    return is_real and result.nmse < _WORTH_KEEPING * best.nmse


def _moves(space: SearchSpace) -> Iterator[Sequence[Move]]:
    """For each setting, the directions to try. Those that tend to gain most come first, since a
    large network's budget runs out."""
    if space.regularises:
        yield from ([_adding(change)] for change in space.augmentations[:1])
        yield [_decaying(_DECAY_FACTOR), _decaying(1 / _DECAY_FACTOR)]
        yield [lambda settings: replace(settings, outlier_knee=_KNEE)]
    yield [_faster(_RATE_FACTOR), _faster(1 / _RATE_FACTOR)]
    if space.learns_tables is None:
        yield [lambda settings: replace(settings, learns_tables=True)]
    if space.regularises:
        yield [lambda settings: replace(settings, whitening_power=_HALF_WHITENING)]
        yield [
            lambda settings: replace(settings, input_noise=2 * settings.input_noise or _LEAST_NOISE)
        ]
        yield from ([_adding(change)] for change in space.augmentations[1:])


def _adding(change: Augmentation) -> Move:
    return lambda settings: replace(
        settings, augmentations=tuple(dict.fromkeys((*settings.augmentations, change)))
    )


def _decaying(factor: float) -> Move:
    return lambda settings: replace(settings, weight_decay=factor * settings.weight_decay)


def _faster(factor: float) -> Move:
    return lambda settings: replace(settings, rate=factor * settings.rate)
