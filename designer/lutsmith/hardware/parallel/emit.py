"""Design → the Circuit of a parallel core."""

from collections.abc import Mapping

from lutsmith import progress
from lutsmith.designs.design import Design
from lutsmith.hardware import library
from lutsmith.hardware.circuit import Circuit, Core, ports
from lutsmith.hardware.estimates.inventory import inventory
from lutsmith.hardware.estimates.parts import Parts
from lutsmith.hardware.lanes import Lanes, delay, for_copies, reshaped
from lutsmith.hardware.netlist import HIGH, LOW, RESET, Expression, Netlist, Section, constant, wire
from lutsmith.hardware.parallel.channels import ChannelTurns, Handshake, connected, port_handshakes
from lutsmith.hardware.parallel.lookup import TableReader
from lutsmith.hardware.parallel.plan import ParallelPlan, Placement
from lutsmith.hardware.pins import pins
from lutsmith.hardware.templates import render
from lutsmith.hardware.top import decoded_input, top_files


def parallel_circuit(design: Design, plan: ParallelPlan) -> Circuit:
    """A vector must take one beat of either port, unless it is an instant of a stream."""
    hardware, top, rtl = design.hardware, design.name, {}
    turns = ChannelTurns.of(design)
    timing = plan.latency + turns.added_latency, turns.interval
    core = Core(top, hardware.interface, *timing, *ports(design), hardware.framing)
    stalls = hardware.interface == "axis"
    netlist = Netlist(plan.names, wire("enable") if stalls else HIGH)
    parts: dict[str, Parts] = {}
    with progress.step("Building the adder graphs", len(plan.blocks)) as advance:
        for block in plan.blocks:
            for name, template, context, parts[name] in block.modules():
                module = f"{top}_{name}"
                text = render(
                    f"parallel/{template}.v", top=top, module=module, stalls=stalls, **context
                )
                rtl[f"{module}.v"], netlist.generated[name] = text, library.declarations(text)
            advance()
    pin = {each.name: wire(each.name, each.width or 1) for each in pins(core)}
    if turns.interval > 1:
        _place_stall_control(
            netlist, plan, core, *turns.place(netlist, core, plan.input, plan.output)
        )
    else:
        _place_handshake(netlist, plan, core, pin)
        _place_input(netlist, plan, core, pin["s_axis_tdata" if stalls else "in_data"])
    ends = netlist.resources["register_bits"] if turns.interval > 1 else 0
    lsbs = {plan.buses[name]: lsb for name, lsb in design.lsbs.items() if name in plan.buses}
    for placement in plan.placements:
        _place_block(netlist, placement, lsbs.get(placement.block.result))
    if turns.interval == 1:
        _place_output(netlist, plan, core, pin["m_axis_tdata" if stalls else "out_data"])
    for instance in netlist.instances:
        instance.parts = parts.get(instance.module)
    readers = [block for block in plan.blocks if isinstance(block, TableReader)]
    rtl |= library.library_files(top, ["saturate"] * any(r.limits_apart for r in readers))
    rtl = top_files("top.v", core, netlist, (), {"design": design, "reads_files": False}) | rtl
    tables = dict.fromkeys(reader.rom for reader in readers)
    roms = tuple(rom for table in tables for rom in table.described(top, stalls))
    return Circuit(
        core, "parallel", rtl, _resources(plan, ends), roms=roms, inventory=inventory(netlist, {})
    )


def _place_handshake(
    netlist: Netlist, plan: ParallelPlan, core: Core, pin: Mapping[str, Expression]
) -> None:
    """For a datapath that is connected straight to the ports."""
    if core.interface == "plain":
        section = _flags(netlist, plan, pin["in_valid"])
        delay(section, pin["in_valid"], pin["out_valid"], plan.latency, RESET)
    else:
        _place_stall_control(netlist, plan, core, *port_handshakes(pin))


def _place_stall_control(
    netlist: Netlist, plan: ParallelPlan, core: Core, source: Handshake, sink: Handshake
) -> None:
    parameters = {"CYCLES": plan.latency, "COUNTED": core.framing == "count"}
    section = _flags(netlist, plan, source["valid"])
    section.place("stall_control", "stall_control", parameters, connected(source, sink))


def _flags(netlist: Netlist, plan: ParallelPlan, in_valid: Expression) -> Section:
    if plan.valid is None:
        return netlist.section("A flag travels beside each vector. Only these flags are reset.")
    section = netlist.section("A flag travels beside each sample. The filters move only with it.")
    section.assign(plan.valid.wire, in_valid)
    return section


def _place_input(netlist: Netlist, plan: ParallelPlan, core: Core, data: Expression) -> None:
    bus = plan.input
    section = netlist.section(f"The measurements: {bus.lanes} x {bus.bits} bits")
    lanes, _ = decoded_input(section, core.input, data, bus.lanes)
    reshaped(section, bus.wire, lanes, lanes.axes, bus.bits)


def _place_block(netlist: Netlist, placement: Placement, lsb: float | None) -> None:
    block, result = placement.block, placement.block.result
    section = netlist.section(
        f"From cycle {placement.start} to {placement.end}: {block.purpose}, "
        f"{result.lanes} x {result.bits} bits{f', LSB {lsb:.9g}' if lsb else ''}"
    )
    for line in placement.delays:
        early, late = wire(line.early, line.width), wire(line.late, line.width)
        delay(section, early, late, line.cycles, RESET if line.is_reset else LOW)
    operands = [
        for_copies(
            section,
            f"{result.name}_{read.port}",
            Lanes(wire(name, read.bus.width), read.bus.shape),
            read.shape,
            read.bits,
            read.offset,
        )
        for read, name in placement.wires
    ]
    block.place(section, operands)


def _place_output(netlist: Netlist, plan: ParallelPlan, core: Core, data: Expression) -> None:
    bus, section = plan.output, netlist.section("The estimate")
    filled = bus.lanes * core.output.lane_bits
    lanes = Lanes(bus.wire, bus.shape)
    reshaped(section, data.part(0, filled), lanes, lanes.axes, core.output.lane_bits)
    if spare := data.width - filled:
        section.assign(data.part(filled, spare), constant(0, spare))


def _resources(plan: ParallelPlan, ends: int) -> dict[str, int | float]:
    """`ends` counts the register bits that pack and unpack a stream's channels."""
    readers = (block for block in plan.blocks if isinstance(block, TableReader))
    costs = [(block.copies, block.cost()) for block in plan.blocks]
    registers = sum(copies * cost.register_bits for copies, cost in costs)
    return {
        "multipliers": sum(copies * cost.multipliers for copies, cost in costs),
        "adders": sum(copies * cost.adders for copies, cost in costs),
        "tables": sum(copies * cost.tables for copies, cost in costs),
        "register_bits": registers + plan.delay_bits + plan.latency + ends,
        "memory_bits": sum(reader.copies * reader.memory_bits for reader in readers),
    }
