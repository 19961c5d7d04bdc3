"""The Circuit: a core's Verilog, and how it looks from outside."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from lutsmith.fixedpoint.formats import Format

Protocol = Literal["axis", "plain"]
Coding = Literal["signed", "unsigned", "offset_binary"]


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
        cls, values: int, lanes: int, word: Format, interface: Protocol, coding: Coding = "signed"
    ) -> "Port":
        lane_bits = word.bits if interface == "plain" else -(-word.bits // 8) * 8
        return cls(values, lanes, word.bits, lane_bits, word.lsb, coding)

    @property
    def beats(self) -> int:
        return -(-self.values // self.lanes)

    @property
    def width(self) -> int:
        return self.lanes * self.lane_bits


@dataclass(frozen=True)
class Core:
    """What a user of the top module must know. The fields are keys of report.json."""

    top: str
    interface: Protocol
    latency_cycles: int
    interval_cycles: int
    input: Port
    output: Port


@dataclass(frozen=True)
class Rom:
    """A module of rtl/ that only holds constants. Its ports are `[clk,] address, data`.

    `verify` instantiates it alone and reads every word.
    """

    module: str
    parameters: Mapping[str, int | str]  # a str is passed as a Verilog string
    address_bits: int
    data_bits: int
    words: Sequence[int]  # from address 0; a negative word stands for its two's complement
    is_clocked: bool  # `data` follows `address` after one rising edge, not at once


@dataclass(frozen=True)
class Circuit:
    core: Core
    architecture: Literal["parallel", "folded"]
    rtl: Mapping[str, str]  # the text of each file of rtl/, by name
    # "multipliers", "adders", "tables", "register_bits", "memory_bits", and what else applies.
    resources: Mapping[str, int | float]
    notes: tuple[str, ...] = ()  # sentences for the user's summary
    roms: tuple[Rom, ...] = ()
    warnings: tuple[str, ...] = ()  # sentences about what the user may not have meant
