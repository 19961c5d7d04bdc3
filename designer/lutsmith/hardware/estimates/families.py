"""How Yosys maps parts to each family of devices.

The sizes of the blocks, and the costs by which a memory is mapped, are those of Yosys 0.23's own
libraries and scripts.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from lutsmith.designs.costs import decision_nodes
from lutsmith.hardware.arithmetic import ceil_div
from lutsmith.hardware.estimates.parts import (
    Logic,
    Multiplication,
    Part,
    Parts,
    ShiftRegister,
    Storage,
)

Counts = dict[str, float]  # "dsps", "memories", "flip_flops", and each kind of logic

# The cells for one of each kind of logic on an iCE40, an ECP5 and a Xilinx part, as
# `benchmarks/estimates.py tune` fits them. Beside the members of Logic, the kinds are a bit of a
# product that synthesis builds of logic, the nodes of a ROM in logic, and a LUT used as a memory.
_CELLS: dict[str, tuple[float, float, float]] = {
    "adder": (0.89, 0.93, 0.85),
    "chain": (0.3, 4.04, 0),
    "inverter": (1.01, 1.02, 0.51),
    "compressor": (1.95, 1.96, 1.48),
    "partial_product": (1.49, 1.44, 0.9),
    "soft_product": (2.9, 2.9, 2.0),
    "gate": (0.86, 0.8, 0.69),
    "choice": (0.72, 0.88, 0.39),
    "control": (0.96, 1.0, 0.87),
    "bare_register": (0.96, 0, 0),
    "dsp_register": (0.3, 0, 0),
    "dsp_adder": (0.89, 0.98, 0.28),
    "rom_leaf": (1.11, 1.12, 0.93),
    "rom_choice": (0.7, 1.09, 0.29),
    "lut": (0, 0.83, 0.94),
    "inverted_sum": (0, 0.88, 0.89),
}
_REGISTERS = Logic.REGISTER, Logic.BARE_REGISTER
_SHORTEST_SRL, _LONGEST_SRL = 3, 32  # the cycles of a shift register in one LUT
_LEAST_OPERAND_BITS = 2  # of a DSP block
_PORT_COST = 2  # what Yosys adds to a RAM's cost for its reading port


class RamShape(NamedTuple):
    depth: int
    width: int
    cost: float  # as Yosys weighs it, where a flip-flop costs 1
    blocks: int = 0  # block RAMs; 0 for a RAM of LUTs
    luts: int = 0
    width_cost: float = 0  # the part of its cost that shrinks if some of its width is unused


class DspShape(NamedTuple):
    widest: tuple[int, int]  # the operands of one block
    piece: int  # a longer operand is cut into pieces of so many bits
    least_result: int  # a shorter product is built of logic
    flip_flops: float  # the share of the registers beside a block that stay outside it


@dataclass(frozen=True)
class Family:
    column: int  # of _CELLS
    lut_inputs: int
    dsp: DspShape
    rams: tuple[RamShape, ...]
    byte_bits: int  # a word that is written takes whole bytes of a block RAM
    rom_bit_cost: float  # of a ROM in logic
    has_shift_registers: bool = False

    def mapped(self, parts: Parts, has_dsps: bool = True) -> Counts:
        total: Counts = defaultdict(float)
        for part, copies in parts.items():
            for kind, count in self._mapped(part, has_dsps).items():
                total[kind] += copies * count
        return total

    def cells(self, mapped: Mapping[str, float]) -> float:
        return sum(each[self.column] * mapped.get(kind, 0) for kind, each in _CELLS.items())

    def _mapped(self, part: Part, has_dsps: bool) -> Counts:
        if isinstance(part, Multiplication):
            return self._multiplier(part, has_dsps)
        if isinstance(part, Storage):
            return self._memory(part)
        if isinstance(part, ShiftRegister):
            if self.has_shift_registers and part.cycles >= _SHORTEST_SRL:
                return {"lut": ceil_div(part.cycles, _LONGEST_SRL)}
            return {"bare_register": part.cycles, "flip_flops": part.cycles}
        if part in (Logic.DSP_REGISTER, Logic.DSP_ADDER):
            return {part.name.lower(): 1, "flip_flops": self.dsp.flip_flops if has_dsps else 1}
        return {part.name.lower(): 1, "flip_flops": part in _REGISTERS}

    def _multiplier(self, product: Multiplication, has_dsps: bool) -> Counts:
        short, long = sorted((product.a_bits, product.b_bits))
        if not has_dsps or product.result_bits < self.dsp.least_result:
            return {"soft_product": short * long}
        counts: Counts = defaultdict(float)
        for a_start, a in self._pieces(long, self.dsp.widest[0]):
            for b_start, b in self._pieces(short, self.dsp.widest[1]):
                if (above := product.result_bits - a_start - b_start) <= 0:
                    continue
                if min(a, b) < _LEAST_OPERAND_BITS or a + b < self.dsp.least_result:
                    counts["soft_product"] += a * b
                else:
                    counts["dsps"] += 1
                counts["dsp_adder"] += above * (a_start + b_start > 0)
        return counts

    def _pieces(self, bits: int, widest: int) -> list[tuple[int, int]]:
        """The first bit and the width of each piece of an operand."""
        piece = self.dsp.piece
        whole = ceil_div(max(bits - widest, 0), piece)
        return [*((n * piece, piece) for n in range(whole)), (whole * piece, bits - whole * piece)]

    def _memory(self, memory: Storage) -> Counts:
        """In the shape that costs least. A ROM is never a RAM of LUTs."""
        shapes = (s for s in self.rams if (memory.is_clocked if s.blocks else not memory.is_rom))
        options = [self._in_shape(memory, shape) for shape in shapes]
        depth, width = memory.depth, memory.kept_width
        in_logic = depth * width * (self.rom_bit_cost if memory.is_rom else 1)
        cost, counts = min(options, key=lambda option: option[0], default=(in_logic, {}))
        if cost < in_logic:
            return counts
        held = width * memory.is_clocked
        if memory.is_rom:
            leaves, choices = decision_nodes(memory.planes, self.lut_inputs)
            return {"rom_leaf": leaves, "rom_choice": choices, "flip_flops": held}
        stored = depth * width
        counts = {"bare_register": stored + held * (depth == 1), "choice": (depth - 1) * width}
        return counts | {"control": depth, "flip_flops": stored + held}

    def _in_shape(self, memory: Storage, shape: RamShape) -> tuple[float, Counts]:
        """Its cost, and what it takes. A deeper memory is cut into ranks, which lie side by side
        in the blocks, and a multiplexer chooses among them."""
        ranks, width = ceil_div(memory.depth, shape.depth), memory.kept_width
        unit = min(self.byte_bits, shape.width) if shape.blocks else shape.width
        padded = width if memory.is_rom else unit * ceil_div(width, unit)
        count, choices = ceil_div(ranks * padded, shape.width), (ranks - 1) * width
        enables = ranks if ranks > 1 and not memory.is_rom else 0
        counts: Counts = {"memories": count * shape.blocks, "lut": count * shape.luts}
        counts |= {"choice": choices, "flip_flops": width * memory.is_clocked * (not shape.blocks)}
        cost = count * shape.cost - (count - ranks * width / shape.width) * shape.width_cost
        return cost + (choices + enables) / 2 + _PORT_COST, counts


def _block_ram(depth: int, widths: tuple[int, ...], cost: int, blocks: int = 1) -> list[RamShape]:
    """Each further width halves the depth."""
    return [RamShape(depth >> n, width, cost, blocks) for n, width in enumerate(widths)]


FAMILIES = {
    "ice40": Family(
        column=0,
        lut_inputs=4,
        dsp=DspShape((16, 16), piece=16, least_result=11, flip_flops=0.3),
        rams=(*_block_ram(2048, (2, 4, 8, 16), 64),),
        byte_bits=1,
        rom_bit_cost=1 / 16,
    ),
    "ecp5": Family(
        column=1,
        lut_inputs=4,
        dsp=DspShape((18, 18), piece=18, least_result=0, flip_flops=0.2),
        rams=(*_block_ram(16384, (1, 2, 4, 9, 18, 36), 128), RamShape(16, 4, 4, luts=6)),
        byte_bits=9,
        rom_bit_cost=1 / 16,
    ),
    "xilinx": Family(
        column=2,
        lut_inputs=6,
        dsp=DspShape((25, 18), piece=17, least_result=9, flip_flops=0),
        rams=(
            *_block_ram(16384, (1, 2, 4, 9, 18, 36), 129),
            *_block_ram(32768, (1, 2, 4, 9, 18, 36, 72), 257, blocks=2),
            RamShape(32, 6, 8, luts=4, width_cost=7),
            RamShape(64, 3, 8, luts=4, width_cost=7),
        ),
        byte_bits=9,
        rom_bit_cost=1 / 64,
        has_shift_registers=True,
    ),
}
