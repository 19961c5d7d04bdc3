"""Design → the Circuit of a folded core."""

from collections.abc import Mapping

from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.hardware import registers
from lutsmith.hardware.circuit import Circuit, Control, Core
from lutsmith.hardware.folded import schedule
from lutsmith.hardware.folded.memories import Memories
from lutsmith.hardware.folded.modules.control import ControlModule, data_words, load_bus
from lutsmith.hardware.folded.modules.top import Top
from lutsmith.hardware.folded.netlist.printing import printed
from lutsmith.hardware.folded.plan import Plan

# For estimated_cells, with every multiplier made of logic and the memories in block RAM.
_CELLS_A_PRODUCT_BIT, _CONTROL_CELLS_AN_ENGINE = 2.5, 300


def folded_circuit(design: Design) -> Circuit:
    name, hardware, plan = design.name, design.hardware, schedule.plan(design)
    memories = Memories(name, hardware.memories == "inline")
    top, loading = Top(name, plan, hardware.framing, memories, None), None
    if hardware.reloadable:
        # That first netlist has shown which memories the control registers must reach.
        writable = memories.writable
        if not writable:
            raise InputError("hardware.reloadable is set, but the design has nothing to reload")
        memories = Memories(name, is_inline=False, bus=load_bus(writable))
        control = ControlModule(f"{name}_control", writable, identity=0)
        top = Top(name, plan, hardware.framing, memories, control)
    ports = plan.source.port, plan.sink.port
    slave = Control(registers.ADDRESS_BITS) if hardware.reloadable else None
    core = Core(name, "axis", plan.latency, plan.interval, *ports, hardware.framing, slave)
    context = {"core": core, "is_complex": design.is_complex, "timetable": _timetable(plan)}
    rtl = {f"{name}.v": printed(top, "folded/top.v", **context)}
    rtl |= {f"{module.name}.v": printed(module) for module in top.modules}
    if hardware.reloadable:
        identity = registers.identity_of(rtl.values())
        rtl[f"{control.name}.v"] = printed(ControlModule(control.name, writable, identity))
        loading = registers.Loading(identity, data_words(writable))
    rtl |= memories.files()
    resources, notes = _resources(plan, top.resources), _notes(design, plan)
    return Circuit(core, "folded", rtl, resources, notes, memories.roms(), loading=loading)


def _timetable(plan: Plan) -> list[tuple[str, str, str, int, int]]:
    return [
        (
            run.step.name,
            plan.name(run.engine),
            " x ".join(map(str, run.step.matrix_shape or ["none"])),
            run.start,
            run.end - run.start,
        )
        for run in plan.runs
    ]


def _resources(plan: Plan, counted: Mapping[str, int]) -> dict[str, int | float]:
    """`multipliers` includes the `logic_multipliers`, which take no DSP block."""
    units = [unit for engine in plan.engines for unit in engine.datapath.units.values()]
    needed = sum(run.engine.multiplications(run.step) for run in plan.runs)
    needed += sum(unit.multiplications(task) for unit in units for task in unit.tasks.values())
    logic = round(_CELLS_A_PRODUCT_BIT * counted["product_area"])
    logic += _CONTROL_CELLS_AN_ENGINE * len(plan.engines)
    keys = "multipliers", "logic_multipliers", "adders", "tables", "register_bits", "memory_bits"
    return {key: counted[key] for key in keys} | {
        "multiplier_utilisation": needed / (plan.multipliers * plan.interval or 1),
        "engines": len(plan.engines),
        "estimated_cells": counted["register_bits"] + logic,
    }


def _notes(design: Design, plan: Plan) -> tuple[str, ...]:
    if design.hardware.interval is not None or design.hardware.latency is not None:
        return ()
    return (
        f"No hardware.interval was given, so the design is folded to a vector every "
        f"{plan.interval:,} cycles, on {plan.multipliers:,} multipliers. Set hardware.interval to "
        "trade throughput for area.",
    )
