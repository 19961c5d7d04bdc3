"""Choosing between the parallel and the folded architecture, and pricing a Design."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from lutsmith import limits
from lutsmith.designs.costs import digit_counts
from lutsmith.designs.design import Design
from lutsmith.errors import InputError, TargetError
from lutsmith.graph.operations import Role, Trait
from lutsmith.hardware.circuit import Circuit, ports
from lutsmith.hardware.estimates.footprints import estimates
from lutsmith.hardware.folded.emit import folded_circuit
from lutsmith.hardware.folded.schedule.lane_engines import needs_lane_engines
from lutsmith.hardware.latency import LatencyError
from lutsmith.hardware.parallel.channels import ChannelTurns
from lutsmith.hardware.parallel.emit import parallel_circuit
from lutsmith.hardware.parallel.plan import ParallelPlan
from lutsmith.hardware.size_warnings import size_warnings
from lutsmith.spec.model import HardwareSpec

# Past either of these, a search cannot afford to build the adder graphs.
_PLANNED_WEIGHTS, _PLANNED_DIGITS = 3000, 12_000
_MOST_ADDERS_A_STAGE = 64  # as in the spec; no path between two tables is that long


def make_circuit(design: Design) -> Circuit:
    hardware = design.hardware
    if needs_lane_engines(design.graph):
        check_can_fold(hardware)
    if design.graph.stream:
        _check_stream(design)
    check_hardware(hardware, design.input_values, design.output_values, design.weight_count)
    _check_beats(hardware, _beats(design), "this stream_bits", "widen the stream")
    circuit = _parallel(design) if is_parallel(design) else _folded(design)
    circuit = _with_estimates(_within_dsps(design, circuit))
    return replace(circuit, warnings=(*circuit.warnings, *size_warnings(design, circuit)))


def check_hardware(hardware: HardwareSpec, inputs: int, outputs: int, weights: int) -> None:
    """Refuses what neither architecture can do, as far as the problem's size tells."""
    for key, lanes, values in (
        ("input_lanes", hardware.input_lanes or inputs, inputs),
        ("output_lanes", hardware.output_lanes or outputs, outputs),
    ):
        if lanes > values:
            raise InputError(
                f"hardware.{key} is {lanes}, but a vector has {values} values; lower it"
            )
        if lanes < values and hardware.interface == "plain":
            raise InputError(
                f'hardware.{key} is {lanes}, but "plain" takes all {values} values at once; '
                'remove the key, or set hardware.interface = "axis"'
            )
    beats = (
        -(-values // (lanes or values))
        for lanes, values in ((hardware.input_lanes, inputs), (hardware.output_lanes, outputs))
    )
    _check_beats(hardware, max(beats), "these lanes", "add lanes")
    if hardware.reloadable and hardware.interval == 1:
        raise InputError(
            "hardware.reloadable needs a folded core, and with hardware.interval = 1 the weights "
            "are wired in; raise the interval, or remove it"
        )
    if _must_be_parallel(hardware) and weights > limits.MAX_PARALLEL_WEIGHTS:
        raise InputError(
            f"one vector a clock needs {weights:,} products at once, and the limit is "
            f'{limits.MAX_PARALLEL_WEIGHTS:,}; use the "axis" interface and a longer interval'
        )


def check_can_fold(hardware: HardwareSpec) -> None:
    """Refuses keys that ask for a parallel core, which cannot hold a transform or a gather."""
    if _must_be_parallel(hardware):
        key, cure = "interval = 1", "raise the interval"
        if hardware.interface == "plain":
            key, cure = 'interface = "plain"', 'use "axis"'
        raise InputError(
            f"hardware.{key} needs a parallel core, but a design with a fast transform is always "
            f'folded; {cure}, or set estimator.transform = "dense"'
        )


def estimated_cells(design: Design) -> float:
    """The cost by which the quantiser compares Designs: their cells as a parallel core. It ignores
    `[hardware]`, so that every folding of a spec gets the same Design."""
    graph, plan = design.graph, ParallelPlan(design.graph, 1)
    matrices = [
        np.asarray(graph.parameters[n])
        for op in graph.operations.values()
        for n, role in op.roles.items()
        if role is Role.WEIGHTS
    ]
    is_small = (
        sum(matrix.size for matrix in matrices) <= _PLANNED_WEIGHTS
        and sum(digit_counts(matrix).sum() for matrix in matrices) <= _PLANNED_DIGITS
    )
    return plan.cells() if is_small else plan.rough_cells()


def _within_dsps(design: Design, circuit: Circuit) -> Circuit:
    """The circuit, with `dsps` among its resources. A folded core already keeps to `max_dsps`."""
    resources, most = circuit.resources, design.hardware.max_dsps
    in_dsps = resources["multipliers"] - resources.get("logic_multipliers", 0)
    dsps = resources.get("dsps", in_dsps)
    if most is not None and dsps > most:
        raise TargetError(
            f"hardware.max_dsps = {most} cannot be met: this parallel core multiplies signals in "
            f"{dsps} DSP blocks. Only a folded core builds such products of logic; raise max_dsps, "
            "or set hardware.interval above 1"
        )
    return replace(circuit, resources={**resources, "dsps": dsps})


def _with_estimates(circuit: Circuit) -> Circuit:
    """`estimated_cells` are those of an iCE40 with no DSPs, which builds every product of logic."""
    found = estimates(circuit.inventory)
    cells = {"estimated_cells": found.devices["ice40-hx8k"].cells}
    return replace(circuit, resources={**circuit.resources, **cells}, estimates=found)


def _check_stream(design: Design) -> None:
    if design.hardware.reloadable:
        raise InputError(
            "hardware.reloadable does not go with a stream: its taps are wired into adders; "
            "remove it"
        )
    if needs_lane_engines(design.graph) or design.graph.having(Trait.SUMMARISES):
        raise InputError("a stream's hardware cannot hold a transform, a gather or a reduction")


def _check_beats(hardware: HardwareSpec, beats: int, cause: str, cure: str) -> None:
    if beats > (hardware.interval or beats):
        raise TargetError(
            f"hardware.interval = {hardware.interval} cannot be met: with {cause} a vector "
            f"takes {beats} beats. The smallest interval that can be met is {beats}; or {cure}"
        )


def _beats(design: Design) -> int:
    return max(port.beats for port in ports(design))


def _must_be_parallel(hardware: HardwareSpec) -> bool:
    return hardware.interface == "plain" or hardware.interval == 1


def _can_be_parallel(design: Design) -> bool:
    is_affordable = design.weight_count <= limits.MAX_PARALLEL_WEIGHTS
    must_fold = design.hardware.reloadable or needs_lane_engines(design.graph)
    return is_affordable and _beats(design) == 1 and not must_fold


def is_parallel(design: Design) -> bool:
    """If not, it is folded, unless only a parallel core meets the bound on latency."""
    is_small = design.weight_count <= limits.SMALL_DESIGN_WEIGHTS
    return (
        bool(design.graph.stream)
        or _must_be_parallel(design.hardware)
        or (design.hardware.interval is None and is_small and _can_be_parallel(design))
    )


def _folded(design: Design) -> Circuit:
    """A folded core, or a parallel one if no folded core meets the bound on latency."""
    try:
        return folded_circuit(design)
    except LatencyError as error:
        if not _can_be_parallel(design) or _least_parallel_latency(design) >= error.least:
            raise
        note = f"A folded core takes at least {error.least} cycles, so this one is parallel."
    circuit = _parallel(design)
    return replace(circuit, notes=(note, *circuit.notes))


def _parallel(design: Design) -> Circuit:
    hardware, notes = design.hardware, []
    if hardware.interface == "plain" and hardware.interval not in (None, 1):
        notes.append(
            'The plain interface cannot wait, so the core is parallel; "axis" lets it fold.'
        )
    adders_per_stage = _adders_per_stage(design)
    if adders_per_stage > hardware.adders_per_stage:
        notes.append(
            f"To meet the latency, a clock stage holds {adders_per_stage} adders in a row, "
            "which slows the clock."
        )
    return replace(parallel_circuit(design, _plan(design, adders_per_stage)), notes=tuple(notes))


def _plan(design: Design, adders_per_stage: int) -> ParallelPlan:
    if not design.graph.stream:
        return ParallelPlan(design.graph, adders_per_stage, design.name)
    turns = ChannelTurns.of(design)
    graph, dsps = design.graph.with_channels(turns.copies), design.hardware.max_dsps or 0
    return ParallelPlan(graph, adders_per_stage, design.name, turns.turns, dsps // turns.copies)


def _latency(design: Design, adders_per_stage: int) -> int:
    return _plan(design, adders_per_stage).latency + ChannelTurns.of(design).added_latency


def _adders_per_stage(design: Design) -> int:
    """The fewest adders in a clock stage that meet the bound on latency; at least the spec's."""
    fewest, bound = design.hardware.adders_per_stage, design.hardware.latency
    if bound is None:
        return fewest
    if bound < (least := _least_parallel_latency(design)):
        raise LatencyError(
            f"hardware.latency = {bound} cannot be met: the least latency possible is {least} "
            "cycles, in a parallel core; raise the bound, or use fewer stages",
            least,
        )
    counts = range(fewest, _MOST_ADDERS_A_STAGE + 1)
    return counts[bisect_left(counts, True, key=lambda n: _latency(design, n) <= bound)]


def _least_parallel_latency(design: Design) -> int:
    return _latency(design, _MOST_ADDERS_A_STAGE)
