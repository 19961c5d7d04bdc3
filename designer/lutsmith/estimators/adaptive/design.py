"""Each form of stage is trained briefly. The one that does best is then trained in full."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from lutsmith import progress
from lutsmith.estimators.adaptive.early import stopped_early
from lutsmith.estimators.adaptive.ends import completed, synthesised
from lutsmith.estimators.adaptive.forms import FORMS, Form
from lutsmith.estimators.adaptive.lessons import Lessons, typical
from lutsmith.estimators.adaptive.normalisation import normalisations
from lutsmith.estimators.adaptive.stages import LARGE_MATRIX, Cascade, Stage
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.training.adam import Schedule, Trainer, Variable
from lutsmith.estimators.training.losses import log_error
from lutsmith.graph.graph import Graph
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import EstimatorSpec

_BATCH_VALUES, _LEAST_BATCH = 2**13, 24
_MOST_STEPS = 1500
# Of the full training, in values that pass through a stage: about half a minute.
_WORK = 2.5e8
_WEIGHTS_PER_VALUE = 1000  # cost as much as one value's tables and logarithms
_TRIAL_SHARE = 0.2  # of the full training's steps
_CHECKS = 4  # on the tuning samples, in the full training
_RATE, _LARGE_RATE = 0.03, 0.005  # theory starts a large cascade near its best
_GRADIENT_NORM = 0.1  # so low that a batch in which a vector fails counts as much as any other
_WORTHWHILE = 10 ** (0.2 / 10)  # what a dearer form must gain
_NEGLIGIBLE = 10 ** (0.02 / 10)  # what leaving out stages may lose


@dataclass(frozen=True, eq=False)
class _Candidate:
    form: Form
    lessons: Lessons
    stages: tuple[Stage, ...]
    variables: Mapping[str, Variable]
    graph: Graph  # from z to the targets
    history: tuple[float, ...]

    @property
    def nmse(self) -> float:
        return self.history[-1]


@dataclass(frozen=True)
class _Effort:
    steps: int
    batch: int
    rate: float

    @classmethod
    def of(cls, lessons: Lessons, stages: int) -> "_Effort":
        sensing = lessons.normalisation.sensing
        batch = max(_BATCH_VALUES // lessons.size, _LEAST_BATCH)
        work = stages * batch * lessons.size * (1 + len(sensing) / _WEIGHTS_PER_VALUE)
        rate = _LARGE_RATE if sensing.size > LARGE_MATRIX else _RATE
        return cls(min(int(_WORK / work), _MOST_STEPS), batch, rate)


def design_adaptive(problem: Problem, options: EstimatorSpec) -> Estimator:
    courses = [Lessons(problem, each) for each in normalisations(typical(problem))]
    effort = _Effort.of(courses[0], options.stages)
    plans = [(form, lessons) for form in FORMS for lessons in courses]
    with progress.step("Trying the forms of stage", len(plans)) as advance:
        best = None
        for form, lessons in plans:
            trial = replace(effort, steps=int(effort.steps * _TRIAL_SHARE))
            candidate = _trained(_started(form, lessons, options.stages), trial, 1, advance)
            if best is None or candidate.nmse * _WORTHWHILE < best.nmse:
                best = candidate
    assert best is not None
    with progress.step("Training the stages", _CHECKS) as advance:
        best = _trained(best, effort, _CHECKS, advance)
    return _estimator(best)


def _started(form: Form, lessons: Lessons, stages: int) -> _Candidate:
    cascade = Cascade(lessons.normalisation, form, *lessons.calibration)
    for number in range(1, stages + 1):
        cascade.add_stage(is_last=number == stages)
    graph = synthesised(cascade.sketch.graph(), lessons.normalisation)
    variables = {n: v for n, v in cascade.sketch.variables.items() if n in graph.parameters}
    return _Candidate(
        form, lessons, tuple(cascade.stages), variables, graph, (lessons.nmse(graph),)
    )


def _trained(
    candidate: _Candidate, effort: _Effort, checks: int, advance: progress.Advance
) -> _Candidate:
    """The best that the checks saw, which may be the start."""
    variables = {n: replace(v, rate=v.rate * effort.rate) for n, v in candidate.variables.items()}
    schedule = Schedule(effort.steps, "cosine", max_gradient_norm=_GRADIENT_NORM)
    trainer = Trainer(candidate.graph, variables, schedule, log_error)
    batches = candidate.lessons.batches(effort.batch)
    for _ in range(checks):
        with np.errstate(over="ignore", invalid="ignore"):  # a trial may diverge, and then loses
            for batch in islice(batches, effort.steps // checks):
                trainer.step(batch)
            nmse = candidate.lessons.nmse(graph := trainer.graph())
        if nmse < candidate.nmse:
            candidate = replace(candidate, graph=graph)
        candidate = replace(candidate, history=(*candidate.history, min(nmse, candidate.nmse)))
        advance()
    return candidate


def _estimator(candidate: _Candidate) -> Estimator:
    lessons, stages = candidate.lessons, candidate.stages
    graphs = [*stopped_early(candidate.graph, stages[:-1], lessons), candidate.graph]
    errors = [*map(lessons.nmse, graphs[:-1]), candidate.nmse]
    useful = next(k for k, nmse in enumerate(errors, 1) if nmse <= _NEGLIGIBLE * min(errors))
    *earlier, whole = (
        Estimator(completed(graph, lessons.normalisation), lessons.problem.is_complex)
        for graph in graphs[:useful]
    )
    notes = [f"The stages are adaptive, in the form of {candidate.form.description}."]
    if useful < len(stages):
        notes.append(f"Stages after the first {useful} gain nothing, and are left out.")
    return replace(
        whole, earlier_stages=tuple(earlier), history=candidate.history, notes=tuple(notes)
    )
