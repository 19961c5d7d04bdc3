"""What a user should be told about a Design: its description, notes and warnings."""

from collections.abc import Iterator

import numpy as np

from lutsmith import limits
from lutsmith.accuracy import advice
from lutsmith.accuracy.error_budget import (
    BOUND_IF_EXACT,
    EXACT,
    ErrorBudget,
    fixed_errors,
    is_bound_given,
)
from lutsmith.accuracy.sampling import SIGNIFICANT, PairedErrors
from lutsmith.arrays import decibels
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Accuracy
from lutsmith.estimators.baselines.rivals import linear_baseline
from lutsmith.estimators.comparison import is_better, squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import nonlinear_stages
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec, Spec

_PINS = ("input_bits", "input_lsb", "weight_bits", "address_bits", "output_bits")
# These are rules of thumb.
_EXPLODED = 1.05  # an error this many times what it should be is due to a blow-up
_NEAR = 0.3  # columns whose lengths differ by this share of the limit take the matrix past it


def described(estimator: Estimator, spec: Spec, is_refitted: bool) -> str:
    """The summary's line on the estimator."""
    options = spec.estimator
    stages = nonlinear_stages(estimator.graph)
    if not stages:
        return "linear"
    if options.hidden:
        return f"affine, and hidden layers of {' and '.join(map(str, options.hidden))}"
    counted = f"{stages} {'stage' if stages == 1 else 'stages'}"
    if options.adaptive:
        kind = f"adaptive, {counted}"
    elif options.nonlinearity != "table":
        kind = f"{options.nonlinearity} of degree {options.degree}"
    else:
        kind = (
            f"{'a table for each output' if options.table_per_output else 'free table'}, {counted}"
        )
    return f"{kind} in floating point, refitted table in fixed point" if is_refitted else kind


def notes(
    accuracy: Accuracy, test: PairedErrors, budget: ErrorBudget, options: FixedPointSpec
) -> Iterator[str]:
    floating, reference = accuracy.floating, test.nmse_about_mean(test.reference)
    if floating.about_mean.nmse < EXACT and not options.max_nmse:
        yield "Floating point is exact here, so fixed point aims at −60 dB; max_nmse sets another."
    is_exact = not (options.input_bits or options.input_lsb)  # the closed form has no converter
    if is_exact and floating.nmse > _EXPLODED * (accuracy.analytic or np.inf) > BOUND_IF_EXACT:
        yield "The polynomial exploded on a rare test vector; the table is flat there."
    elif floating.about_mean.nmse > _EXPLODED * reference and not options.max_nmse:
        yield (
            f"Floating point blows up on {np.sum(test.floating > test.reference):,} of the test "
            f"vectors. With their errors limited its NMSE is {reference:.4g}, and the loss is "
            "counted from that."
        )
    if budget.is_capped and is_bound_given(options):
        yield (
            "The bound would allow more error than the linear estimator has, so the core keeps to "
            'that instead. For a cheaper core, set estimator.nonlinearity = "linear".'
        )
    if accuracy.refitted:
        cost = decibels(accuracy.fixed.nmse) - decibels(accuracy.refitted.nmse)
        yield (
            "The search refitted the table, so fixed and float have different curves. Unrounded, "
            f"the new curve gives {accuracy.refitted.nmse:.4g}: quantising alone costs "
            f"{cost:.3f} dB. "
            'fixed_point.search = "formats" keeps the curve.'
        )


def shortfall(
    design: Design, estimator: Estimator, problem: Problem, spec: Spec, floating: float
) -> str:
    """For a bound that the tuning vectors miss too. `floating` is the reference's NMSE."""
    options, accuracy = spec.fixed_point, design.accuracy
    assert accuracy is not None
    pins = ", ".join(f"{pin} = {getattr(options, pin)}" for pin in _PINS if getattr(options, pin))
    loss = decibels(accuracy.fixed.about_mean.nmse) - decibels(floating)
    lengths = problem.operator.column_norms
    spread = lengths.max() / lengths[lengths > 0].min(initial=np.inf)
    keys = advice.limiting_keys(design, spec, accuracy.loss_db, loss)
    if not (pins or design.graph.stream) and spread * problem.tolerance > _NEAR:
        remedy = (
            f"the matrix's columns differ in length {spread:.1g} times, more than an input of "
            f"{limits.MAX_WORD_BITS} bits can resolve"
        )
    elif options.max_nmse and options.max_nmse < floating:
        remedy = "floating point misses it too, so raise the bound" + advice.better_estimator(
            spec.estimator,
            estimator,
            accuracy.stages,
            problem.is_recorded and not problem.has_tones,
        ).replace("; try", ", or try")
    else:
        remedy = f"raise {' or '.join([*keys, 'the bound'])}"
    return (
        f"The bound {_bound(options, floating)} cannot be met{pins and ' with '}{pins}: the best "
        f"{_reached(accuracy, floating)}; {remedy}."
    )


def missed_on_test(accuracy: Accuracy, options: FixedPointSpec, floating: float) -> str:
    return (
        f"The bound {_bound(options, floating)} holds on the tuning vectors but not on the test "
        f"vectors, where the {_reached(accuracy, floating)}; a tighter bound leaves more margin."
    )


def within_chance(accuracy: Accuracy, options: FixedPointSpec, floating: float) -> str:
    loss = decibels(accuracy.fixed.about_mean.nmse) - decibels(floating)
    return (
        f"The test vectors show a loss of {loss:.3f} dB. That is over max_loss_db = "
        f"{options.max_loss_db:g}, but by less than chance explains: a few vectors decide it."
    )


def worse_than_linear(test: PairedErrors, problem: Problem) -> Iterator[str]:
    """For `update`, which cannot fall back on the linear estimator as `build` does."""
    samples = test.samples
    fixed, linear = test.fixed[: len(samples)], squared_errors(linear_baseline(problem), samples)
    if is_better(linear, fixed):
        energy = samples.energies_about_mean().sum() or 1.0
        yield (
            f"The updated core is worse than the linear estimator: its NMSE is "
            f"{fixed.sum() / energy:.4g}, against {linear.sum() / energy:.4g}. This hardware does "
            "not suit the spec; `lutsmith build` makes hardware that does."
        )


def missed_corners(design: Design, budget: ErrorBudget, options: FixedPointSpec) -> Iterator[str]:
    is_pinned = bool(options.weight_bits or options.address_bits or options.output_bits)
    for name, corner in budget.corners.items():
        errors = fixed_errors(design, corner.samples)
        over = errors - corner.allowed
        if over.mean() > SIGNIFICANT * over.std() / len(over) ** 0.5:
            nmse = corner.bound * errors.sum() / corner.allowed.sum()
            yield (
                f"At {name} the bound {_bound(options, corner.reference)} is missed: the NMSE is "
                f"{nmse:.3g}, and {corner.reference:.3g} in floating point. Narrow the range"
                f"{', or widen the words that the spec fixes' * is_pinned}."
            )


def _reached(accuracy: Accuracy, floating: float) -> str:
    fixed = accuracy.fixed.about_mean.nmse
    text = f"NMSE{' about the mean' * accuracy.has_mean} reached is {fixed:.4g}"
    if floating < EXACT:
        return text
    return f"{text}, a loss of {decibels(fixed) - decibels(floating):.3f} dB against floating point"


def _bound(options: FixedPointSpec, floating: float) -> str:
    if options.max_nmse:
        return f"max_nmse = {options.max_nmse:g}"
    return "of −60 dB" if floating < EXACT else f"max_loss_db = {options.max_loss_db:g}"
