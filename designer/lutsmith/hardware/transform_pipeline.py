"""One instance of hdl_templates/lib/transform.v: its parameters, timing, ROMs and cost."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.graph.operations import Parameters, Transform
from lutsmith.graph.shapes import Shape
from lutsmith.graph.transforms.passes import TransformPass, twiddles_of
from lutsmith.hardware.arithmetic import Multiplier

# These repeat the constants of the Verilog, and the tests compare the two. All are in cycles.
_INPUT, _TURN, _MULTIPLY, _ROUND = 1, 1, 4, 2
_LISTED_READ, _OCTANT_READ = 2, 5
SHORTEST_RAM = 8
DSP_BITS = 18

# A lane's ROM lists its twiddles if it has at most so many. This is a rule of thumb: such a ROM
# takes about as many LUTs as the logic that derives the twiddles from an eighth of a turn.
_MOST_LISTED = 64


class TwiddleRom(NamedTuple):
    """A ROM that the instance needs. One that has a single word may be tied to it instead."""

    slot: int  # its place in the buses `rom_address` and `rom_data`
    words: IntArray  # each is {sine, cosine}, as an unsigned number of `rom_word_bits` bits


class TransformCost(NamedTuple):
    """Of the data path as it is written. The counters of the control are left out."""

    multipliers: int = 0
    adders: int = 0  # with subtractors, negations and the incrementers that round
    register_bits: int = 0
    ram_bits: int = 0
    rom_bits: int = 0

    @property
    def memory_bits(self) -> int:
        return self.ram_bits + self.rom_bits


@dataclass(frozen=True)
class TransformPipeline:
    """The pipeline that does `transform` on one snapshot at a time, `lanes` entries a cycle.

    Transforms that differ only in their `source` can share one, if `operand_bits` holds them all.
    """

    transform: Transform
    shape: Shape
    operand_bits: int
    lanes: int = 1

    def __post_init__(self) -> None:
        if not (1 <= self.lanes <= self.shape.entries and self.lanes.bit_count() == 1):
            raise ValueError(
                f"lanes is {self.lanes}; it must be a power of two up to {self.shape.entries}"
            )
        if self.operand_bits < 2:
            raise ValueError(f"operand_bits is {self.operand_bits}; extend the operand to 2 bits")

    @cached_property
    def passes(self) -> list[TransformPass]:
        return self.transform.passes(self.shape.entries)

    @property
    def parameters(self) -> dict[str, int]:
        """The parameters of the Verilog module."""
        return {
            "SIZE_BITS": self.rom_address_bits,
            "LANE_BITS": self.lanes.bit_length() - 1,
            "PARTS": self.shape.parts,
            "FOURIER": int(self.transform.is_fourier),
            "INVERSE": int(self.transform.inverse),
            "IN_TIME": int(self.transform.decimation == "time"),
            "IN_WIDTH": self.operand_bits,
            "WIDTH": self.transform.bits,
            "FRACTION_BITS": self.transform.fraction_bits,
            "OCTANT_PASSES": sum(self.is_octant(p) << at for at, p in enumerate(self.passes)),
        }

    @property
    def interval(self) -> int:
        """The cycles that one snapshot takes to enter, and to leave."""
        return self.shape.entries // self.lanes

    @property
    def latency(self) -> int:
        """The cycles from the first with `in_valid` to the first with `out_valid`."""
        return _INPUT + sum(
            self._butterfly_cycles(each) + self.wait(each) + self.multiply_cycles(each) + _ROUND
            for each in self.passes
        )

    @property
    def rom_slots(self) -> int:
        """How many slots the ROM buses have. Tie the word of a slot with no ROM to 0."""
        return len(self.passes) * self.lanes

    @property
    def rom_address_bits(self) -> int:
        """The width of a slot's address. A ROM uses as many of its low bits as it needs."""
        return self.shape.entries.bit_length() - 1

    @property
    def rom_word_bits(self) -> int:
        return 2 * self.twiddle_bits

    def roms(self, parameters: Parameters) -> list[TwiddleRom]:
        """The contents of the twiddle ROMs, from the graph's parameters."""
        roms, mask = [], (1 << self.twiddle_bits) - 1
        for at, each in enumerate(self.passes):
            for lane in self.turning_lanes(each):
                table, block = self.transform.table(parameters), each.twiddle_block
                if self.is_octant(each):
                    angles = np.arange(block // 8 + 1) * (self.shape.entries // block)
                    cosines, sines = table[angles], table[::-1][angles]
                else:
                    own = slice(lane % block, None, self.lanes)
                    cosines, sines = (wave[own] for wave in twiddles_of(table, block))
                words = (sines & mask) << self.twiddle_bits | cosines & mask
                roms.append(TwiddleRom(at * self.lanes + lane, words))
        return roms

    @cached_property
    def cost(self) -> TransformCost:
        width = min(self.operand_bits, self.transform.bits)
        costs = [TransformCost(register_bits=self.lanes * self.shape.parts * width)]
        for each in self.passes:
            costs += self._butterfly_costs(each, width)
            costs += self._twiddle_and_rounding_costs(each, width + len(each.spans))
            width = self.transform.bits
        return TransformCost(*map(sum, zip(*costs, strict=True)))

    @property
    def dsp_blocks(self) -> int:
        """Of 18 × 18 bits. A multiplier with a longer factor takes several."""
        width, blocks = min(self.operand_bits, self.transform.bits), 0
        for each in self.passes:
            part = width + len(each.spans)
            factors = part, part, part + (part != DSP_BITS)  # the last is the sum of both parts
            one_lane = sum(Multiplier(bits, self.twiddle_bits).blocks for bits in factors)
            blocks, width = blocks + one_lane * len(self.turning_lanes(each)), self.transform.bits
        return blocks

    @property
    def twiddle_bits(self) -> int:
        return self.transform.fraction_bits + 2

    def _rom_depths(self, each: TransformPass) -> tuple[int, int]:
        """The words of a lane's ROM if it lists its twiddles, and if it holds an octant."""
        return max(1, each.twiddle_block // self.lanes), each.twiddle_block // 8 + 1

    def is_octant(self, each: TransformPass) -> bool:
        listed, octant = self._rom_depths(each)
        return listed > max(_MOST_LISTED, octant)

    def turning_lanes(self, each: TransformPass) -> list[int]:
        """The lanes that need a multiplier, because their twiddle is not always 1."""
        block, quarter = each.twiddle_block, each.twiddle_block // 4
        return [
            lane
            for lane in range(self.lanes if block else 0)
            if self.lanes < quarter
            or (lane % quarter and (self.lanes < block or lane % block >= quarter))
        ]

    def _butterfly_cycles(self, each: TransformPass) -> int:
        return sum(span // self.lanes + 1 for span in each.spans) + _TURN * each.halvings

    def wait(self, each: TransformPass) -> int:
        """The cycles for which the butterflies' results wait for their twiddles."""
        read = _OCTANT_READ if self.is_octant(each) else _LISTED_READ
        return max(0, read - self._butterfly_cycles(each)) if each.twiddle_block else 0

    def multiply_cycles(self, each: TransformPass) -> int:
        return _MULTIPLY if each.twiddle_block else 0

    def _butterfly_costs(self, each: TransformPass, width: int) -> Iterator[TransformCost]:
        parts, values = self.shape.parts, self.lanes * self.shape.parts
        for grown, span in enumerate(each.spans, width + 1):
            if span < self.lanes:
                yield TransformCost(adders=values, register_bits=values * grown)
            elif span < SHORTEST_RAM * self.lanes:
                delayed = span * parts
                yield TransformCost(adders=2 * values, register_bits=(values + delayed) * grown)
            else:
                yield TransformCost(0, 2 * values, 2 * values * grown, span * parts * grown)
        if each.halvings:
            negations = self.lanes if self.transform.is_fourier else 0
            yield TransformCost(adders=negations, register_bits=values * (width + 1))

    def _twiddle_and_rounding_costs(
        self, each: TransformPass, width: int
    ) -> Iterator[TransformCost]:
        turning, twiddle = len(self.turning_lanes(each)), self.twiddle_bits
        values, is_octant = self.lanes * self.shape.parts, self.is_octant(each)
        delayed = values * self.wait(each) + (values - 2 * turning) * self.multiply_cycles(each)
        rounded = width - each.halvings + 1 + self.transform.bits
        rounders = values if each.halvings else 2 * turning
        yield TransformCost(adders=rounders, register_bits=delayed * width + values * rounded)
        # A multiplier registers 3 pairs of factors, 3 products twice, and 2 sums.
        adders, registers = 5, 11 * (width + twiddle) + 2 * twiddle
        if width == DSP_BITS:
            adders, registers = adders + 1, registers + 2 * twiddle
        if is_octant:
            adders, registers = adders + 4, registers + 2 * twiddle
        rom_bits = self._rom_depths(each)[is_octant] * self.rom_word_bits
        yield TransformCost(*(turning * count for count in (3, adders, registers, 0, rom_bits)))
