"""Trains a cascade or a curve on every frame that the report does not need, where pairs are few.

These estimators use the tuning frames to stop before they overfit. A design on all frames has
none left for that, so it is first rehearsed on the training frames, and judged on the tuning ones.
"""

from collections.abc import Callable
from dataclasses import replace

from lutsmith.arrays import FloatArray, decibels
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.comparison import is_better, squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.graph.graph import Graph
from lutsmith.signals.folds import on_all_frames, on_training_frames, without_pool
from lutsmith.signals.problem import Problem

# Designs for a problem. Given a graph, it keeps that graph's stages.
Designer = Callable[[Problem, Graph | None], Estimator]

# The gain over the linear estimator that a design needs if it has stopped early. It has then been
# chosen on the frames that judge it, and the linear one will train on more. A rule of thumb.
_STANDARD_ERRORS = 2.5
# The rehearsal may have this many times the error of the design that stopped early. The tuning
# frames add a fifth to the data, which wins back a few per cent at most. A rule of thumb.
_MOST_OVERFIT = 1.03


def design_on_all_frames(
    design: Designer, problem: Problem, like: Graph | None
) -> tuple[Estimator, float | None]:
    """The estimator, and its gain in dB over the linear one on held-out frames. The gain is None
    if chance explains it."""
    rehearsal = on_training_frames(problem)
    tune = problem.draw(len(problem.probe()), "tune", batch=1)
    rivals = squared_errors(linear_estimator(rehearsal), tune)

    def gain(errors: FloatArray) -> float:
        return decibels(rivals.sum()) - decibels(errors.sum())

    stopped = design(without_pool(problem), like)
    stopped_errors = squared_errors(stopped, tune)
    if not is_better(stopped_errors, rivals):
        return stopped, None
    form = like or stopped.graph
    errors = squared_errors(design(rehearsal, form), tune)
    if is_better(errors, rivals) and errors.sum() <= _MOST_OVERFIT * stopped_errors.sum():
        final = design(on_all_frames(problem), form)
        final = replace(final, notes=stopped.notes, held_out_error=float(errors.mean()))
        return final, gain(errors)
    is_clear = is_better(stopped_errors, rivals, _STANDARD_ERRORS)
    return stopped, gain(stopped_errors) if is_clear else None
