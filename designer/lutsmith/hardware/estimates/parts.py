"""The parts that all hardware is made of, whatever the device: logic, multipliers and memories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, reduce
from operator import and_, or_
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LUT_ENTRIES = 16  # a list of so many constants takes one LUT for each of its bits


class Logic(Enum):
    """Each is counted in bits."""

    ADDER = auto()  # of a carry chain that adds two operands
    CHAIN = auto()  # not a bit, but the two ends of a carry chain
    COMPRESSOR = auto()  # a full adder that turns three operands into two
    PARTIAL_PRODUCT = auto()  # of a pipelined multiplier in logic, before its rows are added
    INVERTER = auto()  # before a carry chain
    INVERTED_SUM = auto()  # an inverter behind one, which is free only on an iCE40
    GATE = auto()  # a function of up to four inputs
    CHOICE = auto()  # a two-way choice within a wider multiplexer
    CONTROL = auto()  # a four-input LUT of a counter, a comparator or a handshake
    REGISTER = auto()  # a flip-flop behind logic of its own
    BARE_REGISTER = auto()  # a flip-flop behind a flip-flop or a memory
    DSP_REGISTER = auto()  # a flip-flop that a DSP block may hold
    DSP_ADDER = auto()  # an adder that a DSP block may hold


class Multiplication(NamedTuple):
    """Verilog's `*` on signed words."""

    a_bits: int
    b_bits: int
    result_bits: int


class ShiftRegister(NamedTuple):
    """One bit's delay line, with no reset and no tap."""

    cycles: int


@dataclass(frozen=True, eq=False)
class Storage:
    """A memory with one port to read, and one to write unless it is a ROM."""

    depth: int
    width: int
    words: Sequence[int] | None = None  # of a ROM
    is_clocked: bool = True  # whether it answers from a register, as a block RAM does

    @property
    def is_rom(self) -> bool:
        return self.words is not None

    @cached_property
    def kept_width(self) -> int:
        """Synthesis removes a bit that is the same in every word of a ROM."""
        if self.words is None:
            return self.width
        differing = reduce(or_, self.words) & ~reduce(and_, self.words)
        return (differing & (1 << self.width) - 1).bit_count()

    @cached_property
    def planes(self) -> NDArray[np.uint8]:
        """A ROM's bits: a row for each bit of the word, with a column for every address."""
        assert self.words is not None
        size, mask = -(-self.width // 8), (1 << self.width) - 1
        data = b"".join((word & mask).to_bytes(size, "little") for word in self.words)
        bits = np.unpackbits(np.frombuffer(data, np.uint8).reshape(-1, size), 1, bitorder="little")
        # Synthesis may give any word at an unused address, and repeats the lower half there.
        addresses = np.arange(1 << (self.depth - 1).bit_length())
        addresses[self.depth :] -= len(addresses) // 2
        return bits[addresses, : self.width].T


Part = Logic | Multiplication | ShiftRegister | Storage


class Parts(dict[Part, float]):
    """How many there are of each part. Add them with +, and make copies with *."""

    def __add__(self, other: "Parts") -> "Parts":
        return Parts({part: self.get(part, 0) + other.get(part, 0) for part in self | other})

    def __rmul__(self, copies: float) -> "Parts":
        return Parts({part: copies * count for part, count in self.items() if copies})


class Item(NamedTuple):
    """An instance, with all its copies."""

    module: str
    holds: Mapping[str, float]  # what fills its memories, and the share of each
    parts: Parts


def logic(**bits: float) -> Parts:
    """As in logic(adder=8, register=8)."""
    return Parts({Logic[name.upper()]: count for name, count in bits.items() if count})


def one(part: Part) -> Parts:
    return Parts({part: 1})


def delay_line(width: float, cycles: int) -> Parts:
    return (width if cycles > 0 else 0) * one(ShiftRegister(cycles))


def carry_chain(bits: float) -> Parts:
    return logic(adder=bits, chain=bits > 0)


def adder(bits: float, operands: int = 2) -> Parts:
    """A sum, and its register."""
    if operands < 2:
        return logic(bare_register=bits)
    return carry_chain(bits) + logic(compressor=(operands - 2) * bits, register=bits)


def multiplexer(width: float, inputs: int) -> Parts:
    return logic(gate=width) if inputs == 2 else logic(choice=width * (inputs - 1))


def counter(bits: float) -> Parts:
    """It counts up to a constant, and starts again."""
    return adder(bits) + logic(control=bits / 3 + 1) if bits else Parts()
