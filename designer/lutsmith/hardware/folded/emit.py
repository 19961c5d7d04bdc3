"""Design → the Circuit of a folded core."""

from collections.abc import Mapping

from lutsmith.designs.design import Design
from lutsmith.hardware import registers
from lutsmith.hardware.circuit import Circuit, Control, Core
from lutsmith.hardware.estimates.inventory import inventory
from lutsmith.hardware.folded.explore.dsps import dsp_blocks, plan_within_dsps
from lutsmith.hardware.folded.schedule.plan import Folding
from lutsmith.hardware.folded.wiring.top import TopWiring
from lutsmith.hardware.images.layout import ImageLayout


def folded_circuit(design: Design) -> Circuit:
    hardware, plan, layout = design.hardware, plan_within_dsps(design), None
    ports = plan.source.port, plan.sink.port
    slave = Control(registers.ADDRESS_BITS) if hardware.reloadable else None
    core = Core(design.name, "axis", plan.latency, plan.interval, *ports, hardware.framing, slave)
    top = TopWiring(design, plan, core)
    rtl = top.files()
    if hardware.reloadable:
        layout = ImageLayout(registers.identity_of(rtl.values()), top.memories.layout())
        rtl = top.files(layout.identity)
    counted = sum((each.netlist.resources for each in top.engines.values()), top.netlist.resources)
    return Circuit(
        core,
        "folded",
        rtl | top.memories.files(),
        _resources(plan, counted),
        _notes(design, plan),
        top.memories.roms(),
        layout=layout,
        loading=layout.loading(design.graph) if layout else None,
        inventory=inventory(
            top.netlist, {each.name: each.netlist for each in top.engines.values()}
        ),
    )


def _resources(plan: Folding, counted: Mapping[str, int]) -> dict[str, int | float]:
    """`multipliers` includes the `logic_multipliers`, which take no DSP block."""
    units = [unit for engine in plan.engines for unit in engine.datapath.units.values()]
    needed = sum(run.engine.multiplications(run.step) for run in plan.runs)
    needed += sum(unit.multiplications(task) for unit in units for task in unit.tasks.values())
    keys = "multipliers", "logic_multipliers", "adders", "tables", "register_bits", "memory_bits"
    return {key: counted[key] for key in keys} | {
        "dsps": dsp_blocks(plan),
        "multiplier_utilisation": needed / (plan.multipliers * plan.interval or 1),
        "engines": len(plan.engines),
    }


def _notes(design: Design, plan: Folding) -> tuple[str, ...]:
    if design.hardware.interval is not None or design.hardware.latency is not None:
        return ()
    return (
        f"No hardware.interval was given, so the design is folded to a vector every "
        f"{plan.interval:,} cycles, on {plan.multipliers:,} multipliers. Set hardware.interval to "
        "trade throughput for area.",
    )
