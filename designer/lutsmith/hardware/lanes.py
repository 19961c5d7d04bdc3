"""Buses of equal words, and the wiring and delays that carry them from one unit to the next."""

from math import prod
from typing import NamedTuple

from lutsmith.hardware.netlist import LOW, Expression, Section

Axes = tuple[int, int, int]  # the lengths of an array's axes, the slowest first


class Lanes(NamedTuple):
    """An array of signed words on one bus, with the first word lowest."""

    bus: Expression
    axes: Axes = (1, 1, 1)

    @property
    def size(self) -> int:
        return prod(self.axes)

    @property
    def bits(self) -> int:
        return self.bus.width // self.size


def reshaped(
    section: Section, out: Expression | str, lanes: Lanes, axes: Axes, bits: int, shift: int = 0
) -> Lanes:
    """Broadcast to these axes, with `bits` bits of each word from bit `shift` up.

    `out` is the wire to drive, or the name of a new wire in case one is needed."""
    is_same = (lanes.axes, lanes.bits, shift) == (axes, bits, 0)
    if is_same or (prod(axes) == 1 and shift + bits <= lanes.bits and lanes.bus.is_wire):
        bus = lanes.bus if is_same else lanes.bus.part(shift, bits)
        return Lanes(bus if isinstance(out, str) else section.assign(out, bus), axes)
    name = out if isinstance(out, str) else out.bits[0].wire
    lengths = {"INNER": prod(axes), "IN_INNER": lanes.size}
    if lanes.size not in (1, prod(axes)):
        keys = "OUTER", "MIDDLE", "INNER", "IN_OUTER", "IN_MIDDLE", "IN_INNER"
        lengths = dict(zip(keys, (*axes, *lanes.axes), strict=True))
    parameters = {"IN_BITS": lanes.bits, "OUT_BITS": bits, "SHIFT": shift, **lengths}
    instance = section.place("reshape", name, parameters, {"in": lanes.bus, "out": out})
    return Lanes(instance.connections["out"], axes)


def for_copies(
    section: Section, name: str, lanes: Lanes, axes: Axes, bits: int, shift: int = 0
) -> Lanes:
    """Reshaped for an array of instances with these axes, which repeats a single word itself."""
    return reshaped(section, name, lanes, lanes.axes if lanes.size == 1 else axes, bits, shift)


def delay(
    section: Section,
    early: Expression,
    late: Expression,
    cycles: int,
    clear: Expression = LOW,
) -> Expression:
    """Drives `late`. If that is wider than `early`, it gets as many of the last stages as fit."""
    parameters = {"WIDTH": early.width, "CYCLES": cycles, "TAPS": late.width // early.width}
    section.place("delay", late.text, parameters, {"clear": clear, "in": early, "out": late})
    section.count(register_bits=cycles * early.width)
    return late
