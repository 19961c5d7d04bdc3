"""Renders the parallel architecture."""

from lutsmith import progress
from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.circuit import Circuit, Core, Port
from lutsmith.hardware.parallel.plan import Plan, make_plan
from lutsmith.hardware.templates import render


def parallel_circuit(design: Design) -> Circuit:
    interface, name = design.hardware.interface, design.name
    with progress.step("Building the adder graphs", len(design.layers)) as advance:
        plan = make_plan(design, design.hardware.adders_per_stage, advance)
    source = Port.of(design.input_values, design.input_values, design.input, interface)
    sink = Port.of(design.output_values, design.output_values, design.output, interface)
    core = Core(name, interface, plan.latency, 1, source, sink)
    suffixes = [str(n + 1) for n in range(len(plan.units))] if len(plan.units) > 1 else [""]
    rtl = {}

    def module(module_name: str, template: str, **context: object) -> None:
        stalls = interface == "axis"
        text = render(
            f"parallel/{template}.v", module=module_name, top=name, stalls=stalls, **context
        )
        rtl[f"{module_name}.v"] = text

    module(name, "top", core=core, plan=plan, suffixes=suffixes, is_complex=design.is_complex)
    for unit, suffix in zip(plan.units, suffixes, strict=True):
        module(f"{name}_matvec{suffix}", "adders", netlist=unit.sums, role="matrix")
        if unit.lookup.layer.table is not None:
            module(f"{name}_table{suffix}", "lookup", unit=unit, suffix=suffix)
        elif unit.lookup.saturates:
            module(f"{name}_saturate{suffix}", "lookup", unit=unit, suffix=suffix)
        if unit.limits_apart:
            module(f"{name}_limit{suffix}", "limit", lookup=unit.lookup)
        if unit.interpolation:
            module(f"{name}_interpolate{suffix}", "adders", netlist=unit.interpolation, role="line")
    if plan.delays:
        module(f"{name}_delay", "delay")
    return Circuit(core, "parallel", rtl, _resources(plan))


def _resources(plan: Plan) -> dict[str, int | float]:
    netlists = [(1, unit.sums) for unit in plan.units]
    netlists += [(len(u.sums.outputs), u.interpolation) for u in plan.units if u.interpolation]
    lookups = [(len(unit.sums.outputs), unit) for unit in plan.units]
    return {
        "multipliers": 0,
        "adders": sum(count * netlist.adders for count, netlist in netlists),
        "tables": sum(count for count, unit in lookups if unit.lookup.layer.table is not None),
        "register_bits": sum(count * netlist.register_bits for count, netlist in netlists)
        + sum(count * sum(map(unit.lookup.bits_after, unit.registered)) for count, unit in lookups)
        + plan.delay_bits
        + plan.latency,
        "memory_bits": 0,
        "estimated_cells": round(plan.cells()),
    }
