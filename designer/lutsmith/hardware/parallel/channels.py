"""The channels of a stream, taking turns in a few copies of one datapath.

s_axis ─► packer ─► unpacker ─► datapath ─► packer ─► unpacker ─► m_axis
          a vector   a turn                 a vector   a beat
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from lutsmith.designs.design import Design
from lutsmith.hardware.arithmetic import ceil_div
from lutsmith.hardware.circuit import Core, ports
from lutsmith.hardware.lanes import Lanes, reshaped
from lutsmith.hardware.netlist import Expression, Netlist, Section, wire
from lutsmith.hardware.parallel.wiring import Bus
from lutsmith.hardware.pins import pins
from lutsmith.hardware.top import decoded_input

Handshake = dict[str, Expression]  # by "valid", "last" and "ready"
_ROLES = "valid", "last", "ready"


@dataclass(frozen=True)
class ChannelTurns:
    copies: int  # of the datapath
    turns: int  # in which they take all channels
    beats_in: int
    beats_out: int

    @classmethod
    def of(cls, design: Design) -> Self:
        """The fewest copies that the interval allows. Any other core takes one turn."""
        hardware, channels = design.hardware, design.graph.shapes[design.graph.input].snapshots
        if not design.graph.stream or hardware.interface == "plain":
            return cls(channels, 1, 1, 1)
        beats_in, beats_out = (port.beats for port in ports(design))
        copies = ceil_div(channels, hardware.interval or max(beats_in, beats_out))
        return cls(copies, ceil_div(channels, copies), beats_in, beats_out)

    @property
    def interval(self) -> int:
        return max(self.turns, self.beats_in, self.beats_out)

    @property
    def added_latency(self) -> int:
        """Beside the datapath's own."""
        if self.interval == 1:
            return 0
        return self.beats_in + self.turns + 1 + self.beats_out * (self.beats_out > 1)

    def place(
        self, netlist: Netlist, core: Core, datapath_in: Bus, datapath_out: Bus
    ) -> tuple[Handshake, Handshake]:
        """Everything around the datapath. Returns the handshakes of its input and its output."""
        pin = {each.name: wire(each.name, each.width or 1) for each in pins(core)}
        source, sink = port_handshakes(pin)
        taken, given = (_handshake(netlist, name) for name in ("turn_in", "turn_out"))

        section = netlist.section(f"The channels enter in {self.turns} turns of {self.copies}.")
        lanes, _ = decoded_input(
            section, core.input, pin["s_axis_tdata"], min(core.input.lanes, core.input.values)
        )
        beat = reshaped(section, "beat_in", lanes, lanes.axes, datapath_in.bits).bus
        vector = _handshake(netlist, "vector_in")
        rules = {"PADS": 1, "CUTS": core.framing == "tlast"}
        whole = _pack(section, "vector_in", beat, self.beats_in, (source, vector), rules)
        _unpack(section, "turn_in", whole, datapath_in.wire, self.turns, (vector, taken))

        section = netlist.section("The channels' estimates are put together again.")
        vector = _handshake(netlist, "vector_out") if self.beats_out > 1 else sink
        whole = _pack(section, "vector_out", datapath_out.wire, self.turns, (given, vector), {})
        port, data = core.output, pin["m_axis_tdata"]
        lanes = Lanes(whole.part(0, port.values * datapath_out.bits), (1, 1, port.values))
        whole = reshaped(section, "estimates", lanes, lanes.axes, port.lane_bits).bus
        if self.beats_out > 1:
            _unpack(section, "beat_out", whole, data, self.beats_out, (vector, sink))
        else:
            section.assign(data, whole.unsigned(data.width))
        return taken, given


def port_handshakes(pin: Mapping[str, Expression]) -> list[Handshake]:
    return [{role: pin[f"{bus}_t{role}"] for role in _ROLES} for bus in ("s_axis", "m_axis")]


def connected(before: Handshake, after: Handshake) -> dict[str, Expression]:
    """The handshake ports of a module that lies between the two."""
    return {f"{side}_{r}": each[r] for side, each in (("in", before), ("out", after)) for r in each}


def _handshake(netlist: Netlist, name: str) -> Handshake:
    return {role: netlist.new_wire(f"{name}_{role}") for role in _ROLES}


def _pack(
    section: Section,
    name: str,
    word: Expression,
    count: int,
    sides: tuple[Handshake, Handshake],
    rules: dict[str, int],
) -> Expression:
    whole = section.netlist.new_wire(name, count * word.width)
    connections = connected(*sides) | {"in_data": word, "out_data": whole}
    section.place("packer", name, {"WIDTH": word.width, "WORDS": count, **rules}, connections)
    section.count(register_bits=whole.width)
    return whole


def _unpack(
    section: Section,
    name: str,
    whole: Expression,
    word: Expression,
    count: int,
    sides: tuple[Handshake, Handshake],
) -> None:
    connections = connected(*sides) | {"in_data": whole.unsigned(count * word.width)}
    parameters = {"WIDTH": word.width, "WORDS": count}
    section.place("unpacker", name, parameters, connections | {"out_data": word})
    section.count(register_bits=count * word.width)
