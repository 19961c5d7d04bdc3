"""From an Estimator to a measured Design that keeps to the spec's bound."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from lutsmith.accuracy import messages
from lutsmith.accuracy.error_bars import figure
from lutsmith.accuracy.error_budget import (
    ErrorBudget,
    bound_for,
    is_bound_given,
    make_budget,
    vectors_for,
)
from lutsmith.accuracy.measuring import headline, in_full
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Accuracy
from lutsmith.errors import InputError, TargetError
from lutsmith.estimators.baselines.l1 import l1_solver
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import kept_nonnegative, nonlinear_stages
from lutsmith.estimators.single_stage import single_stage
from lutsmith.quantise.polynomial_tails import with_bounded_tails
from lutsmith.quantise.search.driver import cheapen, is_searchable
from lutsmith.quantise.word_lengths import Allocator, Candidate, allocate
from lutsmith.signals.description import describe
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples
from lutsmith.spec.model import FixedPointSpec, Spec

Cells = Callable[[Design], float]

_ATTEMPTS = 3
_OVERCORRECTION = 1.5  # a second attempt aims lower by so many times the first one's miss
_SAMPLE_VALUES = 8192  # of input codes, kept for the regression
_SAMPLE_VECTORS = 32, 256


class UnreachableError(TargetError):
    """No Design meets the spec's bound. `design` is the nearest one."""

    def __init__(self, message: str, design: Design) -> None:
        super().__init__(message)
        self.design = design


class Quantised(NamedTuple):
    candidate: Candidate
    reference: Estimator  # what the Design is the fixed-point form of
    warnings: tuple[str, ...] = ()


def quantise(estimator: Estimator, problem: Problem, spec: Spec, cells: Cells) -> Design:
    """`cells` prices a Design's hardware."""
    _check_sizes(estimator, problem)
    options, cells = spec.fixed_point, cache(cells)
    # A search suits the hardware to these very integers, and leaves no room for others.
    searches = options.search == "cheapest" and not spec.hardware.reloadable
    bounded = with_bounded_tails(estimator, problem, refit=searches)
    budget = make_budget(problem, estimator, bounded, options)
    linear = kept_nonnegative(linear_estimator(problem), problem)
    if nonlinear_stages(bounded.graph):
        budget = budget.no_worse_than(linear)
    allocator = Allocator(bounded, problem, options, spec.hardware.reloadable)
    for attempt in range(_ATTEMPTS):
        candidate = allocate(allocator, budget, cells)
        if searches and is_searchable(bounded, problem, candidate.design):
            candidate = cheapen(candidate, bounded, problem, options, budget, cells)
        outcome = Quantised(candidate, candidate.reference or bounded)
        outcome = _or_simpler(outcome, linear, problem, spec, budget, cells)
        # A second attempt has seen the first one's test, so each has samples of its own.
        test = problem.draw(vectors_for(estimator), "test", batch=attempt, repeats=True)
        accuracy = headline(outcome.candidate.design, estimator, test)
        fixed, floating = (f.about_mean.nmse for f in (accuracy.fixed, accuracy.floating))
        miss = fixed - bound_for(floating, options)
        if miss <= 0 or candidate.check.excess > 0 or problem.is_recorded:
            break
        most = abs(budget.bound - budget.reference) / 2 - candidate.check.excess
        budget = budget.tightened(min(_OVERCORRECTION * miss, most))
    if (
        searches
        and outcome.reference is not estimator
        and nonlinear_stages(outcome.reference.graph)
    ):
        accuracy = replace(accuracy, refitted=figure(squared_errors(outcome.reference, test), test))
    return finished(outcome, accuracy, estimator, problem, spec, budget, test)


def finished(
    outcome: Quantised,
    accuracy: Accuracy,
    estimator: Estimator,
    problem: Problem,
    spec: Spec,
    budget: ErrorBudget,
    test: Samples,
) -> Design:
    """The Design with its name, its samples and all its figures. `accuracy` is its headline."""
    (design, check, _), reference, options = outcome.candidate, outcome.reference, spec.fixed_point
    accuracy = in_full(accuracy, design, estimator, reference, problem, l1_solver(problem), test)
    share = (test.energies_about_mean().sum() or 1.0) / (test.energies().sum() or 1.0)
    bound = float(share * bound_for(accuracy.floating.about_mean.nmse, options))
    warnings = [*messages.converter_warnings(problem, design.input, options), *outcome.warnings]
    if check.excess > 0:
        warnings += messages.missed_corners(design, budget, options)
    notes = [*estimator.notes, *accuracy.notes, *messages.notes(accuracy, budget, options)]
    if is_missed := accuracy.fixed.nmse > bound:
        allowed = bound / (accuracy.floating.nmse or 1.0)
        if not is_bound_given(options) and messages.is_chance(design, estimator, test, allowed):
            notes.append(messages.within_chance(accuracy, options))
        else:
            warnings.append(
                messages.shortfall(accuracy, problem, options, check.nmse > budget.bound)
            )
    shown = estimator if nonlinear_stages(reference.graph) else reference
    accuracy = replace(
        accuracy,
        problem=describe(spec, problem),
        estimator=messages.described(shown, spec, accuracy.refitted is not None),
        bound=bound,
        notes=tuple(notes),
        warnings=(*accuracy.warnings, *warnings),
    )
    kept = test.first(int(np.clip(_SAMPLE_VALUES / design.input_values, *_SAMPLE_VECTORS)))
    samples = design.input.encode(kept.measurements)
    design = replace(
        design,
        name=spec.name,
        samples=samples,
        hardware=spec.hardware,
        accuracy=accuracy,
        is_real_from_complex=problem.sensor.is_real_from_complex,
    )
    if is_missed and is_bound_given(options):
        raise UnreachableError(warnings[-1], design)
    return design


def _check_sizes(estimator: Estimator, problem: Problem) -> None:
    graph = estimator.graph
    has = graph.shapes[graph.input].size, graph.shapes[graph.output].size
    needs = problem.input_shape.size, problem.output_shape.size
    if has != needs:
        raise InputError(
            f"the estimator maps {has[0]} values to {has[1]}, but the spec {needs[0]} "
            f"to {needs[1]}; pass the spec that it was designed from"
        )


def _or_simpler(
    outcome: Quantised,
    linear: Estimator,
    problem: Problem,
    spec: Spec,
    budget: ErrorBudget,
    cells: Cells,
) -> Quantised:
    """A core that does worse than the linear estimator, or than the mean, gives way to theirs."""
    samples = budget.samples
    linear_nmse = samples.nmse_about_mean(linear.evaluate(samples.measurements))
    rivals = {"the linear estimator": linear} if nonlinear_stages(outcome.reference.graph) else {}
    if outcome.candidate.check.nmse > 1:
        rivals["the signals' mean"] = _constant_estimator(problem)
    for name, rival in rivals.items():
        nmse = outcome.candidate.check.nmse
        if nmse <= min(linear_nmse, 1):
            break
        own_budget = make_budget(problem, rival, rival, FixedPointSpec())
        allocator = Allocator(rival, problem, spec.fixed_point, spec.hardware.reloadable)
        design = allocate(allocator, own_budget, cells).design
        if (check := budget.check(design)).nmse < nmse:
            warning = (
                f"In fixed point the estimator reached an NMSE of {nmse:.4g}, which is worse than "
                f"{name}; so that is what the core gives."
            )
            outcome = Quantised(Candidate(design, check), rival, (warning,))
    return outcome


def _constant_estimator(problem: Problem) -> Estimator:
    inputs, outputs = problem.input_shape.values, problem.output_shape.values
    mean = problem.probe().mean[:outputs]
    graph = single_stage(np.zeros((outputs, inputs)), bias=mean, snapshots=problem.snapshots)
    return Estimator(graph, problem.is_complex)
