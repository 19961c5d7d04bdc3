"""What the top modules of both architectures share."""

from collections.abc import Mapping, Sequence

from lutsmith.hardware import library
from lutsmith.hardware.circuit import Core, Port
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Expression, Netlist, Section
from lutsmith.hardware.pins import pins
from lutsmith.hardware.templates import render


def decoded_input(section: Section, port: Port, data: Expression, count: int) -> tuple[Lanes, int]:
    """The first `count` lanes of the input, and how many low bits of each are its signed value."""
    lanes = Lanes(data.part(0, count * port.lane_bits), (1, 1, count))
    if port.format == "signed":
        return lanes, port.bits
    parameters = {"LANE_BITS": port.lane_bits, "BITS": port.bits}
    parameters["OFFSET_BINARY"] = port.format == "offset_binary"
    ports: dict[str, Expression | str] = {"lane": lanes.bus, "value": "decoded"}
    decoder = section.place("decode", "decode", parameters, ports, count)
    lanes = Lanes(decoder.connections["value"], lanes.axes)
    return lanes, lanes.bits


def top_files(
    template: str,
    core: Core,
    netlist: Netlist,
    inner: Sequence[Netlist],
    context: Mapping[str, object],
) -> dict[str, str]:
    """The top module's file, and those of the library modules that it and `inner` need."""
    inputs, outputs = (
        {pin.name: pin.width or 1 for pin in pins(core) if pin.direction == direction}
        for direction in ("input", "output")
    )
    checked = netlist.checked(inputs, outputs)
    text = render(template, top=core.top, core=core, netlist=checked, **context)
    used = (each.module for module in (netlist, *inner) for each in module.instances)
    needed = (name for name in used if name in library.module_names())
    return {f"{core.top}.v": text} | library.library_files(core.top, needed)
