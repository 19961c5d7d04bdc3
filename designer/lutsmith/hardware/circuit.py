"""The Circuit: a core's Verilog, and how it looks from outside."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from lutsmith.designs.design import Design
from lutsmith.errors import InputError
from lutsmith.graph.formats import Coding, Format
from lutsmith.hardware.estimates.footprints import ResourceEstimates
from lutsmith.hardware.estimates.parts import Item
from lutsmith.hardware.images.layout import ImageLayout
from lutsmith.hardware.registers import Loading

Protocol = Literal["axis", "plain"]
Framing = Literal["tlast", "count"]


@dataclass(frozen=True)
class Port:
    """Lane i is data[i*lane_bits +: lane_bits]: a code of `bits` bits.

    A signed code is sign-extended to its lane, and any other is zero-extended.
    """

    values: int
    lanes: int
    bits: int
    lane_bits: int
    lsb: float
    # A verdict's digest takes in the repr, which must stay as it was for older bundles.
    format: Coding = field(default="signed", repr=False)

    @classmethod
    def of(
        cls,
        values: int,
        lanes: int | None,
        word: Format,
        interface: Protocol,
        *,
        stream_bits: int | None = None,
    ) -> "Port":
        """With no `lanes`: as many as fill `stream_bits`, or else one for each value.

        A stream may so have more lanes than a vector has values. The rest are padding.
        """
        lane_bits = word.bits if interface == "plain" else -(-word.bits // 8) * 8
        if stream_bits is not None:
            lanes = _stream_lanes(stream_bits, lane_bits, lanes)
            lane_bits = stream_bits // lanes
        return cls(values, lanes or values, word.bits, lane_bits, word.lsb, word.coding)

    @property
    def word(self) -> Format:
        return Format(self.bits, self.lsb, self.format)

    @property
    def beats(self) -> int:
        return -(-self.values // self.lanes)

    @property
    def width(self) -> int:
        return self.lanes * self.lane_bits


def ports(design: Design, beats: int = 1) -> tuple[Port, Port]:
    """The input and the output, with the lanes or the stream's width that the spec asks for.

    Where it asks for neither, each has the fewest lanes that move a vector in `beats`.
    """
    hardware = design.hardware

    def port(values: int, lanes: int | None, word: Format) -> Port:
        if lanes is None and hardware.stream_bits is None:
            lanes = -(-values // beats)
        return Port.of(values, lanes, word, hardware.interface, stream_bits=hardware.stream_bits)

    return (
        port(design.input_values, hardware.input_lanes, design.input),
        port(design.output_values, hardware.output_lanes, design.output),
    )


def _stream_lanes(stream_bits: int, least_lane_bits: int, asked: int | None) -> int:
    """The number of lanes in a stream. Each is whole bytes, and together they fill it exactly."""
    counts = range(1, stream_bits // least_lane_bits + 1)
    possible = [count for count in counts if stream_bits % (8 * count) == 0]
    if not possible:
        raise InputError(
            f"hardware.stream_bits is {stream_bits}, but one value takes {least_lane_bits} bits; "
            "raise it, or narrow the words"
        )
    if asked is not None and asked not in possible:
        raise InputError(
            f"hardware.stream_bits = {stream_bits} cannot be cut into {asked} lanes of "
            f"{least_lane_bits} bits or more; leave the lanes out, or choose from "
            f"{', '.join(map(str, possible))}"
        )
    return asked or possible[-1]


@dataclass(frozen=True)
class Control:
    """The 32-bit AXI4-Lite slave of a reloadable core."""

    address_bits: int


@dataclass(frozen=True)
class Core:
    """What a user of the top module must know. The fields are keys of report.json."""

    top: str
    interface: Protocol
    latency_cycles: int
    interval_cycles: int
    input: Port
    output: Port
    framing: Framing = field(default="tlast", repr=False)
    control: Control | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Rom:
    """A module of rtl/ that only holds constants. Its ports are `[clk, [enable,]] address, data`.

    `verify` instantiates it alone and reads every word.
    """

    module: str
    parameters: Mapping[str, int | str]  # a str is passed as a Verilog string
    address_bits: int
    data_bits: int
    words: Sequence[int]  # from address 0; a negative word stands for its two's complement
    is_clocked: bool  # `data` follows `address` after one rising edge, not at once
    has_enable: bool = False


@dataclass(frozen=True)
class Circuit:
    core: Core
    architecture: Literal["parallel", "folded"]
    rtl: Mapping[str, str]  # the text of each file of rtl/, by name
    # "multipliers", "adders", "tables", "register_bits", "memory_bits", and what else applies.
    resources: Mapping[str, int | float]
    notes: tuple[str, ...] = ()  # sentences for the user's summary
    roms: tuple[Rom, ...] | None = ()  # None for Verilog of another version
    warnings: tuple[str, ...] = ()  # sentences about what the user may not have meant
    layout: ImageLayout | None = None  # of a reloadable core's image
    loading: Loading | None = None  # the image of this design
    inventory: Sequence[Item] = ()  # the parts of each instance
    estimates: ResourceEstimates | None = None  # None for Verilog of a version that made none
