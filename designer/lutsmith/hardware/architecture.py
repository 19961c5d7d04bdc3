"""Choosing between the parallel and the folded architecture, and pricing a Design."""

from dataclasses import replace

from lutsmith import limits
from lutsmith.errors import InputError, TargetError
from lutsmith.fixedpoint.costs import adder_cells, digit_counts, lookup_cells
from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.circuit import Circuit
from lutsmith.hardware.folded.emit import folded_circuit
from lutsmith.hardware.parallel.emit import parallel_circuit
from lutsmith.hardware.parallel.plan import make_plan
from lutsmith.spec.model import HardwareSpec

_LARGE_CELLS = 50_000
_PLANNED_DIGITS = 3000  # past this, a search cannot afford to build the adder graphs


def make_circuit(design: Design) -> Circuit:
    hardware = design.hardware
    if not is_parallel(hardware, design.input_values, design.output_values, design.weight_count):
        return folded_circuit(design)
    circuit = parallel_circuit(design)
    notes = []
    if hardware.interval not in (None, 1):
        notes.append(
            'The plain interface cannot wait, so the core is parallel; "axis" lets it fold.'
        )
    elif hardware.interval is None and circuit.resources["estimated_cells"] > _LARGE_CELLS:
        notes.append("This core needs a large chip; hardware.interval trades throughput for area.")
    return replace(circuit, notes=tuple(notes))


def is_parallel(hardware: HardwareSpec, inputs: int, outputs: int, weights: int) -> bool:
    """Refuses what neither architecture can do."""
    beats = 1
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
        beats = max(beats, -(-values // lanes))
    if beats > (hardware.interval or beats):
        raise TargetError(
            f"hardware.interval = {hardware.interval} cannot be met: with these lanes a vector "
            f"takes {beats} beats. The smallest interval that can be met is {beats}; or add lanes"
        )
    if hardware.interface == "axis" and hardware.interval != 1:
        return hardware.interval is None and beats == 1 and weights <= limits.SMALL_DESIGN_WEIGHTS
    if weights > limits.MAX_PARALLEL_WEIGHTS:
        raise InputError(
            f"one vector a clock needs {weights:,} products at once, and the limit is "
            f'{limits.MAX_PARALLEL_WEIGHTS:,}; use the "axis" interface and a longer interval'
        )
    return True


def estimated_cells(design: Design) -> float:
    """As parallel hardware whatever the spec says, so that every folding gets the same Design."""
    digits = [int(digit_counts(layer.weights).sum()) for layer in design.layers]
    if design.weight_count <= _PLANNED_DIGITS and sum(digits) <= 4 * _PLANNED_DIGITS:
        return make_plan(design, 1).cells()
    words = [design.input, *(layer.output for layer in design.layers)]
    cells = sum(count * adder_cells(word.bits) for count, word in zip(digits, words, strict=False))
    for layer in design.layers:
        if table := layer.table:
            lookup = lookup_cells(table.address_bits, table.fraction_bits, layer.output.bits)
            cells += len(layer.weights) * lookup
    return cells
