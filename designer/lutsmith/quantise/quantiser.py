"""From an Estimator to a measured Design that keeps to the spec's bound."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from lutsmith import progress
from lutsmith.accuracy import effort, messages
from lutsmith.accuracy.converter_warnings import converter_warnings
from lutsmith.accuracy.error_bars import figure
from lutsmith.accuracy.error_budget import ErrorBudget, bound_for, is_bound_given, make_budget
from lutsmith.accuracy.measuring import measure
from lutsmith.accuracy.sampling import PairedErrors, extended, first_test
from lutsmith.designs.design import Design
from lutsmith.errors import InputError, TargetError
from lutsmith.estimators.baselines.rivals import linear_baseline
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import kept_nonnegative, nonlinear_stages
from lutsmith.estimators.single_stage import single_stage
from lutsmith.graph.word_roles import is_matrix_free, widest_signal
from lutsmith.quantise.detections.listing import Lister
from lutsmith.quantise.polynomial_tails import with_bounded_tails
from lutsmith.quantise.search.base import SearchTask
from lutsmith.quantise.search.driver import searched
from lutsmith.quantise.word_lengths import Allocator, Candidate, Cells, allocate
from lutsmith.sensing.encoder import encoder_warnings, with_encoder
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples
from lutsmith.spec.model import FixedPointSpec, Spec

# These are rules of thumb.
_ATTEMPTS = 3  # a Design that misses the bound on the test is made again with a wider margin
_OVERCORRECTION = 1.5  # the margin then grows by so many times the miss
_ONE_MORE_BIT = 0.75  # the share of rounding's error that one more bit in every word removes
_SAMPLE_VALUES = 8192  # so many input codes are kept in the Design, for the regression
_SAMPLE_VECTORS = 32, 256  # the least and the most vectors that those may fill
_SAMPLE_INSTANTS = 2048  # the most of a stream
_SAMPLE_SIGNAL_VALUES = 2**16  # fewer, if the widest signal would hold more values than this

# Sees each Design before its test, with the NMSE in fixed and in floating point on the tuning
# samples. It may raise to save the rest of the work.
Screen = Callable[[Design, float, float], None]


class UnreachableError(TargetError):
    """No Design meets the spec's bound. `design` is the nearest one."""

    def __init__(self, message: str, design: Design) -> None:
        super().__init__(message)
        self.design = design


class Quantised(NamedTuple):
    candidate: Candidate
    reference: Estimator  # what the Design is the fixed-point form of
    warnings: tuple[str, ...] = ()
    is_refitted: bool = False  # whether a search changed the estimator's curves


def quantise(
    estimator: Estimator, problem: Problem, spec: Spec, cells: Cells, screen: Screen | None = None
) -> Design:
    """`cells` gives the size of a Design's hardware."""
    problem = problem.aligned_with(estimator.graph)
    _check_sizes(estimator, problem)
    options, cells = spec.fixed_point, cache(cells)
    # A search suits the hardware to these very integers, and leaves no room to reload others.
    searches = options.search == "cheapest" and not spec.hardware.reloadable
    bounded = with_bounded_tails(estimator, problem, refit=searches)
    budget = make_budget(problem, estimator, bounded, options)
    linear = kept_nonnegative(linear_baseline(problem), problem)
    if nonlinear_stages(bounded.graph):
        budget = budget.no_worse_than(linear)
    # Only long signals make the analysis slow enough to be worth showing.
    is_slow = is_matrix_free(bounded.graph)
    with progress.step("Analysing the signals") if is_slow else nullcontext():
        allocator = Allocator(bounded, problem, options, spec.hardware)
    lister = Lister(problem, spec, estimator) if spec.estimator.detections else None
    for attempt in range(_ATTEMPTS):
        candidate = allocate(allocator, budget, cells)
        if searches:
            task = SearchTask(
                bounded.graph, candidate, problem, options, spec.hardware, budget, cells
            )
            candidate = searched(task)
        reference = candidate.reference or bounded
        result = Quantised(candidate, reference, (), searches and reference is not estimator)
        result = _or_simpler(result, linear, problem, spec, budget, cells)
        design = result.candidate.design
        if screen and not lister:  # a list's hardware is known only after the test
            draft = replace(design, name=spec.name, hardware=spec.hardware)
            if design.graph.stream:
                draft = _for_channels(draft, budget.samples, spec.sensing.channels)
            screen(draft, result.candidate.check.nmse, budget.reference)
        can_widen = candidate.check.excess <= 0 and attempt < _ATTEMPTS - 1
        if lister and can_widen and lister.raised_misses(design, result.reference):
            budget = budget.tightened(_ONE_MORE_BIT * budget.slack)
            continue
        test = first_test(design, estimator, problem, attempt)
        is_last = candidate.check.excess > 0 or problem.is_recorded or attempt == _ATTEMPTS - 1
        # A longer test takes long, so a Design that fails the short one is made again at once.
        if is_last or _miss(test, options) <= 0:
            test = extended(test, design, estimator, problem, attempt)
            if is_last or _miss(test, options) <= 0 or not is_bound_given(options):
                break
        most = abs(budget.bound - budget.reference) / 2 - candidate.check.excess
        budget = budget.tightened(min(_OVERCORRECTION * _miss(test, options), most))
    return finished(result, estimator, problem, spec, budget, test, lister)


def finished(
    result: Quantised,
    estimator: Estimator,
    problem: Problem,
    spec: Spec,
    budget: ErrorBudget,
    test: PairedErrors,
    lister: Lister | None,
) -> Design:
    """The Design with its name, samples, figures and messages. A missed bound raises."""
    (design, check, _), reference, options = result.candidate, result.reference, spec.fixed_point
    if spec.sensing.design:  # from here on, every figure is that of the whole chain
        design, problem = with_encoder(design, problem, spec)
        test = extended(first_test(design, estimator, problem), design, estimator, problem)
    accuracy, samples = measure(design, estimator, reference, problem, spec, test), test.samples
    if result.is_refitted:
        accuracy = replace(accuracy, refitted=figure(squared_errors(reference, samples), samples))
    floating = test.nmse_about_mean(test.reference)
    bound = bound_for(floating, options)
    notes = [*accuracy.notes, *messages.notes(accuracy, test, budget, options)]
    warnings = [*accuracy.warnings, *converter_warnings(problem, design.input, options)]
    warnings += [*result.warnings, *encoder_warnings(design, problem)]
    if check.excess > 0:
        warnings += messages.missed_corners(design, budget, options)
    if is_missed := _miss(test, options) > 0:
        if not is_bound_given(options) and test.could_be_within(bound / (floating or 1.0)):
            notes.append(messages.within_chance(accuracy, options, floating))
        elif check.nmse <= budget.bound:
            warnings.append(messages.missed_on_test(accuracy, options, floating))
        else:
            measured = replace(design, accuracy=accuracy)
            warnings.append(messages.shortfall(measured, estimator, problem, spec, floating))
    shown = estimator if nonlinear_stages(reference.graph) else reference
    about_mean_to_plain = (test.energies_about_mean().sum() or 1.0) / (test.energies().sum() or 1.0)
    accuracy = replace(
        accuracy,
        estimator=messages.described(shown, spec, result.is_refitted),
        bound=float(about_mean_to_plain * bound),
        notes=tuple(notes),
        sensing=estimator.sensing,
        warnings=tuple(warnings),
    )
    least = effort.vectors_within(
        _SAMPLE_VECTORS[0], widest_signal(design.graph), _SAMPLE_SIGNAL_VALUES
    )
    kept = samples.first(
        int(np.clip(_SAMPLE_VALUES / design.input_values, least, _SAMPLE_VECTORS[1]))
    )
    design = replace(
        design,
        name=spec.name,
        samples=design.input.encode(kept.measurements),
        hardware=spec.hardware,
        accuracy=accuracy,
        is_real_from_complex=problem.sensor.is_real_from_complex,
    )
    if design.graph.stream:
        design = _for_channels(design, samples, spec.sensing.channels)
    if lister:
        design = lister.listed(result.candidate.design, design, reference)
    if is_missed and is_bound_given(options):
        raise UnreachableError(warnings[-1], design)
    return design


def _for_channels(design: Design, samples: Samples, channels: int) -> Design:
    """A stream is designed on one channel. Each channel gets another stretch of the samples."""
    instants = int(np.clip(_SAMPLE_VALUES / channels, _SAMPLE_VECTORS[0], _SAMPLE_INSTANTS))
    codes = design.input.encode(samples.first(channels * instants).measurements)
    stretches = np.resize(codes, (channels, instants, design.input_values))
    return replace(
        design, graph=design.graph.with_channels(channels), samples=np.hstack([*stretches])
    )


def _miss(test: PairedErrors, options: FixedPointSpec) -> float:
    """By how much the NMSE about the mean exceeds the bound."""
    floating = test.nmse_about_mean(test.reference)
    return test.nmse_about_mean(test.fixed) - bound_for(floating, options)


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
    result: Quantised,
    linear: Estimator,
    problem: Problem,
    spec: Spec,
    budget: ErrorBudget,
    cells: Cells,
) -> Quantised:
    """Falls back on the linear estimator, or on the signals' mean, if the core does worse."""
    samples = budget.samples
    linear_nmse = samples.nmse_about_mean(linear.evaluate(samples.measurements))
    rivals = {"the linear estimator": linear} if nonlinear_stages(result.reference.graph) else {}
    graph = result.reference.graph
    if result.candidate.check.nmse > 1 and not (is_matrix_free(graph) or graph.stream):
        rivals["the signals' mean"] = _constant_estimator(problem)
    for name, rival in rivals.items():
        nmse = result.candidate.check.nmse
        if nmse <= min(linear_nmse, 1):
            break
        own_budget = make_budget(problem, rival, rival, FixedPointSpec())
        allocator = Allocator(rival, problem, spec.fixed_point, spec.hardware)
        design = allocate(allocator, own_budget, cells).design
        if (check := budget.check(design)).nmse < nmse:
            warning = (
                f"In fixed point the estimator reached an NMSE of {nmse:.4g}, which is worse than "
                f"{name}; so that is what the core gives."
            )
            result = Quantised(Candidate(design, check), rival, (warning,))
    return result


def _constant_estimator(problem: Problem) -> Estimator:
    inputs, outputs = problem.input_shape.values, problem.output_shape.values
    mean = problem.probe().mean[:outputs]
    graph = single_stage(np.zeros((outputs, inputs)), bias=mean, snapshots=problem.snapshots)
    return Estimator(graph, problem.is_complex)
