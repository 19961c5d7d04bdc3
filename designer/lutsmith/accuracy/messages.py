"""What a user should be told about a Design: its description, notes and warnings."""

from collections.abc import Iterator

import numpy as np

from lutsmith import limits
from lutsmith.accuracy.error_budget import (
    BOUND_IF_EXACT,
    EXACT,
    ErrorBudget,
    fixed_errors,
    is_bound_given,
)
from lutsmith.arrays import decibels
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Accuracy
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import nonlinear_stages
from lutsmith.graph.formats import Format
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples
from lutsmith.spec.model import FixedPointSpec, Spec

_PINS = ("input_bits", "input_lsb", "weight_bits", "address_bits", "output_bits")
_CLIPPED_SHARE = 0.002  # of the measurements; a well-set converter clips fewer
_NEGATIVE_ENERGY = 0.01  # measurements with less below 0 count as not negative
_FEW_BITS = 6  # a converter of no more does best if it clips often
_EXPLODED = 1.05  # the sampled error of a polynomial, over its exact error
_NEAR = 0.3  # columns that differ by this share of the limit bring the condition number past it
_SIGNIFICANT = 3.0  # standard errors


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


def notes(accuracy: Accuracy, budget: ErrorBudget, options: FixedPointSpec) -> Iterator[str]:
    floating = accuracy.floating
    if floating.about_mean.nmse < EXACT and not options.max_nmse:
        yield "Floating point is exact here, so fixed point aims at −60 dB; max_nmse sets another."
    is_exact = not (options.input_bits or options.input_lsb)  # the closed form has no converter
    if is_exact and floating.nmse > _EXPLODED * (accuracy.analytic or np.inf) > BOUND_IF_EXACT:
        yield "The polynomial exploded on a rare test vector; the table is flat there."
    if budget.is_capped and is_bound_given(options):
        yield (
            "The bound would allow more error than the linear estimator has, so the core keeps to "
            'that instead. For a cheaper core, set estimator.nonlinearity = "linear".'
        )
    if accuracy.refitted:
        cost = decibels(accuracy.fixed.nmse) - decibels(accuracy.refitted.nmse)
        yield (
            "The search refitted the table, so fixed is another curve than float. Unrounded, that "
            f"curve gives {accuracy.refitted.nmse:.4g}: quantising alone costs {cost:.3f} dB. "
            'fixed_point.search = "formats" keeps the curve.'
        )


def shortfall(
    accuracy: Accuracy, problem: Problem, options: FixedPointSpec, was_expected: bool
) -> str:
    """`was_expected` if the bound was missed on the tuning samples too."""
    fixed, floating = (f.about_mean.nmse for f in (accuracy.fixed, accuracy.floating))
    pins = ", ".join(f"{pin} = {getattr(options, pin)}" for pin in _PINS if getattr(options, pin))
    reached = f"NMSE{' about the mean' * accuracy.has_mean} reached is {fixed:.4g}"
    if floating >= EXACT:
        reached += (
            f", a loss of {decibels(fixed) - decibels(floating):.3f} dB against floating point"
        )
    if not was_expected:
        return (
            f"The bound {_bound(options, floating)} holds on the tuning vectors but not on the "
            f"test vectors, where the {reached}; a tighter bound leaves more margin."
        )
    advice = "widen the pins" if pins else "raise the bound"
    if options.max_nmse and options.max_nmse < floating:
        advice = "raise the bound, or try more stages"
    lengths = np.linalg.norm(problem.matrix, axis=0)
    spread = lengths.max() / lengths[lengths > 0].min(initial=np.inf)
    if not pins and spread * problem.tolerance > _NEAR:
        advice = (
            f"the matrix's columns differ in length {spread:.1g} times, more than an input of "
            f"{limits.MAX_WORD_BITS} bits can resolve"
        )
    return (
        f"The bound {_bound(options, floating)} cannot be met{pins and ' with '}{pins}: the best "
        f"{reached}; {advice}."
    )


def is_chance(design: Design, estimator: Estimator, test: Samples, allowed: float) -> bool:
    """Whether the sampling error explains a loss over this ratio to floating point."""
    errors, floating = fixed_errors(design, test), squared_errors(estimator, test)
    ratio = errors.sum() / (floating.sum() or 1.0)
    deviation = np.linalg.norm(np.bincount(test.frames, errors - ratio * floating))
    return bool(errors.sum() - allowed * floating.sum() < _SIGNIFICANT * deviation)


def within_chance(accuracy: Accuracy, options: FixedPointSpec) -> str:
    loss = decibels(accuracy.fixed.nmse) - decibels(accuracy.floating.nmse)
    return (
        f"The test vectors show a loss of {loss:.3f} dB. That is over max_loss_db = "
        f"{options.max_loss_db:g}, but by less than chance explains: a few vectors decide it."
    )


def missed_corners(design: Design, budget: ErrorBudget, options: FixedPointSpec) -> Iterator[str]:
    for name, corner in budget.corners.items():
        errors = fixed_errors(design, corner.samples)
        over = errors - corner.allowed
        if over.mean() > _SIGNIFICANT * over.std() / len(over) ** 0.5:
            nmse = corner.bound * errors.sum() / corner.allowed.sum()
            yield (
                f"At {name} the bound {_bound(options, corner.reference)} is missed: the NMSE is "
                f"{nmse:.3g}, and {corner.reference:.3g} in floating point. Narrow the range, or "
                "widen any word that [fixed_point] pins."
            )


def converter_warnings(problem: Problem, word: Format, options: FixedPointSpec) -> Iterator[str]:
    """Where the measurements do not suit the input's format."""
    if not problem.converter and word.coding != "unsigned":
        return
    values, key = problem.probe().measurements, "fixed_point.input_format"
    # By energy, since noise takes many a measurement of 0 a little below it.
    is_signed = np.sum(np.minimum(values, 0) ** 2) > _NEGATIVE_ENERGY * np.sum(values**2)
    clipped = (
        word.count_clipped(np.abs(values) if word.coding == "unsigned" else values) / values.size
    )
    clips = bool(options.input_lsb) and clipped > _usual_clipping(word.bits)
    if word.coding == "unsigned" and is_signed:
        yield (
            f'{key} is "unsigned", but {_percent(float(np.mean(values < 0)))} of the measurements '
            'are negative, and become 0; set it to "signed", or to "offset_binary" if mid-scale '
            "stands for 0."
        )
    elif (
        word.coding != "unsigned"
        and not is_signed
        and (clips or (options.input_bits and values.min() >= 0))
    ):
        harm = f"{_percent(clipped)} clip" if clips else "the sign bit is never used"
        yield (
            f'The measurements are not negative, and as "{word.coding}" words of {word.bits} bits '
            f"{harm}. If the converter gives codes from 0 to {2**word.bits - 1:,}, set "
            f'{key} = "unsigned".'
        )
    elif clips:
        yield (
            f"{_percent(clipped)} of the measurements clip in {word.bits} bits with an LSB of "
            f"{word.lsb:g}; check fixed_point.input_bits, input_lsb and input_format."
        )


def _usual_clipping(bits: int) -> float:
    return _CLIPPED_SHARE * (1 << max(_FEW_BITS + 1 - bits, 0))


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"


def _bound(options: FixedPointSpec, floating: float) -> str:
    if options.max_nmse:
        return f"max_nmse = {options.max_nmse:g}"
    return "of −60 dB" if floating < EXACT else f"max_loss_db = {options.max_loss_db:g}"
