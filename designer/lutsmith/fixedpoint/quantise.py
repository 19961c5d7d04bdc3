"""From an Estimator to a measured Design that keeps to the spec's bound."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from lutsmith.arrays import decibels
from lutsmith.errors import InputError, TargetError
from lutsmith.estimators.l1 import l1_solver
from lutsmith.estimators.model import Estimator
from lutsmith.fixedpoint.accuracy import Accuracy
from lutsmith.fixedpoint.allocation import Allocator, allocate
from lutsmith.fixedpoint.design import Design
from lutsmith.fixedpoint.goal import BOUND_IF_EXACT, bound_for, make_goal, vectors_for
from lutsmith.fixedpoint.measuring import headline, in_full
from lutsmith.fixedpoint.search.cheapest import cheapen, is_searchable
from lutsmith.fixedpoint.taming import tame
from lutsmith.signals.problem import Problem, describe
from lutsmith.spec.model import FixedPointSpec, Spec

_ATTEMPTS = 3
_SAMPLE_VALUES = 8192  # of input codes, kept for the regression
_PINS = ("input_bits", "input_lsb", "weight_bits", "address_bits", "output_bits")


class UnreachableError(TargetError):
    """No Design meets the spec's bound. `design` is the nearest one."""

    def __init__(self, message: str, design: Design) -> None:
        super().__init__(message)
        self.design = design


def quantise(
    estimator: Estimator, problem: Problem, spec: Spec, cells: Callable[[Design], float]
) -> Design:
    """`cells` prices a Design's hardware."""
    _check_sizes(estimator, problem)
    options, cells = spec.fixed_point, cache(cells)
    searches = options.search == "cheapest"
    tamed = tame(estimator, problem, refit=searches)
    goal, allocator = (
        make_goal(problem, estimator, tamed, options),
        Allocator(tamed, problem, options),
    )
    for attempt in range(_ATTEMPTS):
        candidate = allocate(allocator, goal, cells)
        if searches and is_searchable(tamed, problem, candidate.design):
            candidate = cheapen(candidate, tamed, problem, options, goal, cells)
        # A second attempt has seen the first one's test, so each has samples of its own.
        test = problem.draw(vectors_for(estimator), "test", batch=attempt)
        accuracy = headline(candidate.design, estimator, test)
        bound = bound_for(accuracy.floating.nmse, options)
        miss = accuracy.fixed.nmse - bound
        if miss <= 0 or candidate.standing.excess > 0 or not problem.is_symmetric:
            break
        goal = goal.tightened(
            min(1.5 * miss, -candidate.standing.excess + abs(goal.bound - goal.reference) / 2)
        )

    design = candidate.design
    accuracy = in_full(accuracy, design, estimator, tamed, problem, l1_solver(problem), test)
    notes = list(estimator.notes)
    if bound == BOUND_IF_EXACT and not options.max_nmse:
        notes.append(
            "Floating point is exact here, so fixed point aims at −60 dB; max_nmse sets another."
        )
    if accuracy.floating.nmse > 1.05 * (accuracy.analytic or np.inf) > BOUND_IF_EXACT:
        notes.append("The polynomial exploded on a rare test vector; the table is flat there.")
    if miss > 0:
        notes.append(_shortfall(accuracy, options))
    accuracy = replace(
        accuracy,
        problem=describe(spec, problem),
        estimator=_described(design, spec),
        bound=bound,
        notes=tuple(notes),
    )
    samples = design.input.encode(
        test.first(int(np.clip(_SAMPLE_VALUES / design.input_values, 32, 256))).measurements
    )
    design = replace(
        design, name=spec.name, samples=samples, hardware=spec.hardware, accuracy=accuracy
    )
    if miss > 0 and (options.max_nmse or "max_loss_db" in options.model_fields_set):
        raise UnreachableError(notes[-1], design)
    return design


def _check_sizes(estimator: Estimator, problem: Problem) -> None:
    outputs = problem.matrix.shape[1] if problem.synthesis is None else len(problem.synthesis)
    has = estimator.layers[0].matrix.shape[1], len(estimator.layers[-1].matrix)
    if has != (len(problem.matrix), outputs):
        raise InputError(
            f"the estimator maps {has[0]} values to {has[1]}, but the spec {len(problem.matrix)} "
            f"to {outputs}; pass the spec that it was designed from"
        )


def _shortfall(accuracy: Accuracy, options: FixedPointSpec) -> str:
    fixed, floating = accuracy.fixed.nmse, accuracy.floating.nmse
    pins = ", ".join(f"{pin} = {getattr(options, pin)}" for pin in _PINS if getattr(options, pin))
    bound = (
        f"max_nmse = {options.max_nmse:g}"
        if options.max_nmse
        else f"max_loss_db = {options.max_loss_db:g}"
    )
    advice = "widen the pins" if pins else "raise the bound"
    if options.max_nmse and options.max_nmse < floating:
        advice = "raise the bound, or try more stages"
    return (
        f"The bound {bound} cannot be met{pins and ' with '}{pins}: the best NMSE reached is "
        f"{fixed:.4g}, a loss of {decibels(fixed) - decibels(floating):.3f} dB against floating "
        f"point; {advice}."
    )


def _described(design: Design, spec: Spec) -> str:
    stages, options = sum(layer.table is not None for layer in design.layers), spec.estimator
    if not stages:
        return "linear"
    if options.nonlinearity != "table":
        return f"{options.nonlinearity} of degree {options.degree}"
    tables = "a table for each output" if options.table_per_output else "free table"
    return f"{tables}, {stages} {'stage' if stages == 1 else 'stages'}"
