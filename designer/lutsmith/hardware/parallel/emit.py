"""Renders the parallel architecture."""

from lutsmith import progress
from lutsmith.designs.design import Design
from lutsmith.hardware.circuit import Circuit, Core, ports
from lutsmith.hardware.parallel.lookup import TableReader
from lutsmith.hardware.parallel.plan import Plan
from lutsmith.hardware.parallel.units import Module
from lutsmith.hardware.parallel.wiring import Bits
from lutsmith.hardware.templates import render


def parallel_circuit(design: Design, plan: Plan) -> Circuit:
    """A vector must take one beat of either port."""
    hardware, top, modules = design.hardware, design.name, []
    with progress.step("Building the adder graphs", len(plan.units)) as advance:
        for unit in plan.units:
            modules += unit.modules()
            advance()
    if plan.delay_bits:
        modules.append(Module("delay", "delay", {}))
    core = Core(top, hardware.interface, plan.latency, 1, *ports(design), hardware.framing)
    shared = {"top": top, "stalls": hardware.interface == "axis"}
    rtl = {f"{top}.v": render("parallel/top.v", **_top_context(design, plan, core), **shared)}
    for name, template, context in {module.name: module for module in modules}.values():
        module = f"{top}_{name}"
        rtl[f"{module}.v"] = render(f"parallel/{template}.v", module=module, **shared, **context)
    tables = dict.fromkeys(unit.rom for unit in plan.units if isinstance(unit, TableReader))
    roms = tuple(rom for table in tables for rom in table.described(top))
    return Circuit(core, "parallel", rtl, _resources(plan), roms=roms)


def _top_context(design: Design, plan: Plan, core: Core) -> dict[str, object]:
    source, sink, unused = core.input, core.output, plan.partly_read
    if source.width > source.values * source.bits:
        unused.insert(0, "s_axis_tdata")
    if core.interface == "axis" and core.framing == "tlast":
        unused.insert(0, "s_axis_tlast")
    filled = sink.values * sink.lane_bits
    words = [name for name in design.lsbs if name in plan.buses]
    return {
        "core": core,
        "plan": plan,
        "is_complex": design.is_complex,
        "zero_code": design.input.zero_code,
        "lsbs": {plan.buses[name].name: design.lsbs[name] for name in words},
        "output_lane": Bits.resized("code", sink.bits, sink.lane_bits),
        "padding": Bits("m_axis_tdata", sink.width, 0, filled, sink.width - filled),
        "unused": unused,
    }


def _resources(plan: Plan) -> dict[str, int | float]:
    costs = [(unit.copies, unit.cost()) for unit in plan.units]
    registers = sum(copies * cost.register_bits for copies, cost in costs)
    return {
        "multipliers": sum(copies * cost.multipliers for copies, cost in costs),
        "adders": sum(copies * cost.adders for copies, cost in costs),
        "tables": sum(copies * cost.tables for copies, cost in costs),
        "register_bits": registers + plan.delay_bits + plan.latency,
        "memory_bits": 0,
        "estimated_cells": round(plan.cells()),
    }
