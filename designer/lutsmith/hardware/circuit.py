"""The Circuit: a core's Verilog, and how it looks from outside."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from lutsmith.fixedpoint.formats import Format

Protocol = Literal["axis", "plain"]


@dataclass(frozen=True)
class Port:
    """Lane i is data[i*lane_bits +: lane_bits]: a code of `bits` bits, sign-extended."""

    values: int
    lanes: int
    bits: int
    lane_bits: int
    lsb: float

    @classmethod
    def of(cls, values: int, lanes: int, word: Format, interface: Protocol) -> "Port":
        lane_bits = word.bits if interface == "plain" else -(-word.bits // 8) * 8
        return cls(values, lanes, word.bits, lane_bits, word.lsb)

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
class Circuit:
    core: Core
    architecture: Literal["parallel", "folded"]
    rtl: Mapping[str, str]  # the text of each file of rtl/, by name
    # "multipliers", "adders", "tables", "register_bits", "memory_bits", and what else applies.
    resources: Mapping[str, int | float]
    notes: tuple[str, ...] = ()  # sentences for the user's summary
