"""Each form of stage is trained briefly. The one that does best is then trained in full."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from lutsmith import progress
from lutsmith.estimators.adaptive.dataset import Lessons, Tuning, conditions
from lutsmith.estimators.adaptive.early import stopped_early
from lutsmith.estimators.adaptive.ends import completed, synthesised
from lutsmith.estimators.adaptive.forms import Form
from lutsmith.estimators.adaptive.normalisation import normalisations
from lutsmith.estimators.adaptive.outline import Outline
from lutsmith.estimators.adaptive.stages import Cascade, Stage
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.training.adam import Schedule, Variable
from lutsmith.estimators.training.loop import even_checkpoints, train
from lutsmith.estimators.training.losses import RelativeError
from lutsmith.graph.graph import Graph
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import EstimatorSpec

_BATCH_VALUES, _LEAST_BATCH = 2**13, 48
_STEPS_PER_STAGE = 200
_MOST_WORK = 2.5e8  # of the full training, in values that pass a stage: about half a minute
_WEIGHTS_PER_VALUE = 250  # count as one value: large cascades also start nearer their best
_TRIAL_SHARE = 0.15  # of the full training's steps
_RATE = 0.02
_MAX_GRADIENT_NORM = 30.0  # several times the usual: it stops only gradients that have exploded
# Values of x. A few failures set the error, so a choice takes many more than a progress check.
_CHOOSING_VALUES, _CHECKING_VALUES = 2**21, 2**18
_CHECKS = 8
_LARGE_HANDICAP = 0.2  # of a form's: beside large matrices, the rest of a stage costs little
_NEGLIGIBLE = 10 ** (0.02 / 10)  # what more training or more stages must gain


@dataclass(frozen=True, eq=False)
class _Candidate:
    form: Form
    lessons: Lessons
    tuning: Tuning
    stages: tuple[Stage, ...]
    variables: Mapping[str, Variable]
    graph: Graph  # from z to the targets

    @cached_property
    def nmse(self) -> float:
        return self.tuning.nmse(self.graph)

    @property
    def score_db(self) -> float:
        share = _LARGE_HANDICAP if self.lessons.normalisation.is_large else 1
        return float(10 * np.log10(self.nmse) + share * self.form.handicap_db)


def design_adaptive(
    problem: Problem, options: EstimatorSpec, like: Graph | None = None, effort: float = 1.0
) -> Estimator:
    """With `like`, an adaptive core's graph, the result has that graph's operations."""
    outline = Outline.open(problem, options.stages) if like is None else Outline.of(like)
    # Whitening that trusted the best SNR would amplify the noise at the worst.
    middle = conditions(problem)[-1]
    courses = [Lessons(problem, n) for n in normalisations(middle, outline.whitens, outline.scales)]
    steps = int(effort * _affordable_steps(courses[0], outline.stages))
    start, best = _best_trial(courses, outline, int(steps * _TRIAL_SHARE))
    checking = best.lessons.tuning(_CHECKING_VALUES)
    history = [checking.nmse(start.graph), checking.nmse(best.graph)]
    if best.nmse * _NEGLIGIBLE < start.nmse:
        with progress.step("Training the stages", _CHECKS) as advance:
            for trained in _training(best, steps, _CHECKS, seed=1):
                history.append(checking.nmse(trained.graph))
                advance()
        best = trained if trained.nmse < best.nmse else best
    else:
        best = start
    return replace(_estimator(best, checking, may_shorten=like is None), history=tuple(history))


def _batch_size(lessons: Lessons) -> int:
    return max(_BATCH_VALUES // lessons.size, _LEAST_BATCH)


def _affordable_steps(lessons: Lessons, stages: int) -> int:
    rows = len(lessons.normalisation.sensing)
    work = stages * _batch_size(lessons) * lessons.size * (1 + rows / _WEIGHTS_PER_VALUE)
    return min(int(_MOST_WORK / work), stages * _STEPS_PER_STAGE)


def _best_trial(
    courses: list[Lessons], outline: Outline, steps: int
) -> tuple[_Candidate, _Candidate]:
    """Before and after its brief training."""
    tunings = [lessons.tuning(_CHOOSING_VALUES) for lessons in courses]
    best: tuple[_Candidate, _Candidate] | None = None
    with progress.step("Trying the forms of stage", len(outline.forms) * len(courses)) as advance:
        for form, (lessons, tuning) in product(outline.forms, zip(courses, tunings, strict=True)):
            start = _started(form, lessons, tuning, outline.stages)
            (trial,) = _training(start, steps, 1, seed=0)
            if form.corrects and start.nmse < trial.nmse:  # only theory starts near its best
                trial = start
            if best is None or trial.score_db < best[1].score_db:
                best = start, trial
            advance()
    assert best is not None
    return best


def _started(form: Form, lessons: Lessons, tuning: Tuning, stages: int) -> _Candidate:
    cascade = Cascade(lessons, form)
    for number in range(1, stages + 1):
        cascade.add_stage(is_last=number == stages)
    graph = synthesised(cascade.sketch.graph(), lessons.normalisation)
    return _Candidate(form, lessons, tuning, tuple(cascade.stages), cascade.sketch.variables, graph)


def _training(start: _Candidate, steps: int, parts: int, seed: int) -> Iterator[_Candidate]:
    """The candidate after each of so many equal parts."""
    variables = {name: replace(v, rate=v.rate * _RATE) for name, v in start.variables.items()}
    schedule = Schedule(steps, "cosine", max_gradient_norm=_MAX_GRADIENT_NORM)
    batches = start.lessons.batches(_batch_size(start.lessons), seed)
    losses = [RelativeError() for _ in conditions(start.lessons.problem)]
    graphs = train(
        start.graph, variables, schedule, batches, losses, even_checkpoints(steps, parts)
    )
    return (replace(start, graph=graph) for graph in graphs)


def _estimator(candidate: _Candidate, checking: Tuning, may_shorten: bool) -> Estimator:
    lessons, stages = candidate.lessons, candidate.stages
    graphs = [*stopped_early(candidate.graph, stages[:-1], lessons), candidate.graph]
    # The few samples find where to look, and the many decide.
    bound = _NEGLIGIBLE * checking.nmse(candidate.graph)
    as_good = (
        number
        for number, graph in enumerate(graphs[:-1] if may_shorten else [], 1)
        if checking.nmse(graph) <= bound
        and candidate.tuning.nmse(graph) <= _NEGLIGIBLE * candidate.nmse
    )
    useful = next(as_good, len(graphs))
    *earlier, whole = (
        Estimator(completed(graph, lessons.normalisation), lessons.problem.is_complex)
        for graph in graphs[:useful]
    )
    notes = [f"The stages are adaptive, in the form of {candidate.form.description}."]
    if useful < len(stages):
        notes.append(f"Stages after the first {useful} gain nothing, and are left out.")
    return replace(whole, earlier_stages=tuple(earlier), notes=tuple(notes))
