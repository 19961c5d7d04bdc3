"""A new estimator, quantised within the hardware of a reloadable Design."""

from dataclasses import replace

import numpy as np

from lutsmith.accuracy.error_budget import is_bound_given, make_budget
from lutsmith.accuracy.messages import worse_than_linear
from lutsmith.accuracy.sampling import extended, first_test
from lutsmith.arrays import decibels
from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import nonlinear_stages
from lutsmith.graph import word_roles
from lutsmith.graph.graph import Graph, stage_of
from lutsmith.graph.logarithms import chord_name, is_gap
from lutsmith.graph.operations import Lookup, Operation, Requantise, Role, Transform
from lutsmith.quantise.analysis.graph_analysis import analyse
from lutsmith.quantise.detections.listing import Lister
from lutsmith.quantise.policies.fixed_hardware import FixedHardwarePolicy, MisfitError, wired_in
from lutsmith.quantise.polynomial_tails import with_bounded_tails
from lutsmith.quantise.quantiser import Quantised, finished
from lutsmith.quantise.rules import integer_graph
from lutsmith.quantise.word_lengths import Candidate
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import EstimatorSpec, Spec

# These are rules of thumb. The formats were chosen for another design, so the default bound is
# looser than a build's.
_MAX_LOSS_DB = 0.25
_MISFIT_DB = 1.0  # an NMSE this far over the bound means that the hardware is too small
_TELLING_SHARE = 0.1  # a word that adds this share of the bound is named as the cause


def spec_within(spec: Spec, old: Design) -> Spec:
    """The spec as it applies to this hardware. Refuses pins that the hardware contradicts."""
    if not old.writable:
        raise InputError(
            "this core's constants cannot be written; build it with hardware.reloadable = true"
        )
    options, graph = spec.fixed_point, old.graph
    has: dict[str, set[object]] = {
        "input_format": {old.input.coding},
        "input_bits": {old.input.bits},
        "input_lsb": {old.input.lsb},
        "output_bits": {old.output.bits},
        "weight_bits": {old.writable[name][0] for name in graph.parameters_in(Role.WEIGHTS)},
        "address_bits": {
            op.tabulated(graph.parameters).address_bits
            for name, op in graph.of_kind(Lookup).items()
            if not is_gap(name)
        },
    }
    for key, values in has.items():
        if (asked := getattr(options, key)) is not None and values - {asked}:
            raise _misfit(
                f"fixed_point.{key} is {asked}, but the hardware has "
                f"{' and '.join(sorted(map(str, values)))}"
            )
    changes = {"input_bits": old.input.bits, "input_lsb": old.input.lsb}
    changes = changes if options.input_bits or options.input_lsb else {}
    if not is_bound_given(options):
        # Not marked as set, so that a miss is a warning, as it is for any default.
        keys = {**dict(options), **changes, "max_loss_db": _MAX_LOSS_DB}
        options = options.model_construct(options.model_fields_set, **keys)
    else:
        options = options.model_copy(update=changes)
    return spec.model_copy(update={"fixed_point": options, "estimator": _in_form(spec, graph)})


def _in_form(spec: Spec, graph: Graph) -> EstimatorSpec:
    """The options with the hardware's form of the sensing matrix, whichever would be cheaper."""
    options, has = spec.estimator, "fast" if graph.of_kind(Transform) else "dense"
    if options.transform not in ("auto", has):
        raise _misfit(f'estimator.transform is "{options.transform}", but the hardware is "{has}"')
    # Not marked as set, so that no message blames the user's key.
    keys = {**dict(options), "transform": has}
    return options.model_construct(options.model_fields_set - {"transform"}, **keys)


def quantise_within(old: Design, estimator: Estimator, problem: Problem, spec: Spec) -> Design:
    """The result differs from `old` only in what can be written. `spec` is from `spec_within`."""
    options, bounded = spec.fixed_point, with_bounded_tails(estimator, problem, refit=False)
    narrows_input = word_roles.narrowed_input(old.graph) in old.graph.operations
    try:
        _check_ports(old, problem, estimator)
        _check_form(old.graph, word_roles.with_words(bounded.graph, narrows_input))
        analysis = analyse(bounded.graph, problem, narrows_input, not options.max_nmse)
        policy = FixedHardwarePolicy(analysis, old)
        graph, lsbs = integer_graph(analysis, policy)
        _check_hardware(old, graph)
    except MisfitError as error:
        raise _misfit(str(error)) from None
    ports = {name: old.lsbs[name] for name in (graph.input, graph.output)}
    design = replace(old, graph=graph, lsbs=lsbs | ports, accuracy=None, former_fingerprint=None)
    budget = make_budget(problem, estimator, bounded, options)
    check = budget.check(design)
    if decibels(check.nmse) > decibels(max(budget.bound, budget.reference)) + _MISFIT_DB:
        # Where an early word fails, the later ones meet signals that they were not made for.
        least = min(max(policy.noises.values()), budget.bound * _TELLING_SHARE)
        worst = next(name for name, noise in policy.noises.items() if noise >= least)
        raise _misfit(
            f"in its formats the NMSE would be {check.nmse:.3g}, against {budget.reference:.3g} in "
            f"floating point, because the format of {worst} does not suit it"
        )
    test = extended(first_test(design, estimator, problem), design, estimator, problem)
    # A linear core is always behind by its rounding, and its bound covers that.
    warnings = worse_than_linear(test, problem) if nonlinear_stages(estimator.graph) else ()
    result = Quantised(Candidate(design, check), bounded, tuple(warnings))
    spec = spec.model_copy(update={"name": old.name, "hardware": old.hardware})
    lister = Lister(problem, spec, estimator) if spec.estimator.detections else None
    return finished(result, estimator, problem, spec, budget, test, lister)


def _misfit(what: str) -> InputError:
    return InputError(
        f"the spec does not fit this core: {what}; `lutsmith build` makes new hardware"
    )


def _check_ports(old: Design, problem: Problem, estimator: Estimator) -> None:
    has, needs = (
        (old.input_values, old.output_values),
        (problem.input_shape.size, problem.output_shape.size),
    )
    if has != needs:
        raise MisfitError(
            f"it maps {needs[0]} values to {needs[1]}, and the hardware {has[0]} to {has[1]}"
        )
    if old.is_complex != estimator.is_complex:
        raise MisfitError(f"only the {'hardware' if old.is_complex else 'spec'} is complex")
    if old.is_real_from_complex != problem.sensor.is_real_from_complex:
        side = "hardware" if old.is_real_from_complex else "spec"
        raise MisfitError(f"only the {side} takes a complex y")


def _check_form(old: Graph, new: Graph) -> None:
    """Raises if the floating-point graph `new` has an operation that the hardware lacks."""
    has, needs = (list(dict.fromkeys(map(stage_of, g.operations))) for g in (old, new))
    if has != needs:
        raise MisfitError(
            f"it has the stages {', '.join(needs)}, and the hardware {', '.join(has)}"
        )
    for name, operation in new.operations.items():
        if word_roles.is_index(new, name):
            continue
        twin = old.operations.get(chord_name(name), old.operations.get(name))
        is_rectifier = isinstance(operation, Lookup) and isinstance(twin, Requantise)
        if twin is None or not (twin.kind == operation.kind or is_rectifier):
            raise MisfitError(f"it needs the {operation.kind} {name}, which the hardware lacks")
        if old.shapes[name] != new.shapes[name]:
            raise MisfitError(
                f"{name} has {new.shapes[name].size} values, not {old.shapes[name].size}"
            )
        roles = operation.roles.values()
        differs = Role.OPERAND_GAINS in roles and operation.reads != twin.reads
        if differs or (Role.WEIGHTS in roles and operation.names != twin.names):
            raise MisfitError(f"{name} has other operands in the hardware")


def _check_hardware(built: Design, new: Graph) -> None:
    def wiring(operation: Operation | None) -> Operation | None:
        return replace(operation, shift=0) if isinstance(operation, Requantise) else operation

    old = built.graph
    for name in (*old.operations, *new.operations):
        if wiring(old.operations.get(name)) != wiring(new.operations.get(name)):
            raise MisfitError(f"{name} is not as in the hardware")
    for name, value in old.parameters.items():
        if np.asarray(value).shape != np.asarray(new.parameters[name]).shape:
            raise MisfitError(f"{name} has another size in the hardware")
        if name not in built.writable and not np.array_equal(
            np.asarray(value), np.asarray(new.parameters[name])
        ):
            raise wired_in(name)
