"""What the parts of a Design cost, in logic cells of one four-input LUT and one flip-flop.

These are quick estimates, by which the quantiser compares formats. A constant is a rule of thumb
unless its comment names a measurement. The final choice between Designs uses the parallel back
end's own count, which tests/hardware/test_parallel.py holds to within 15 % of Yosys.
"""

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.tables import Table

LUT_INPUTS = 4
MULTIPLIER_BITS = 18  # the widest operand that one DSP block of most FPGAs takes
MEMORY_FROM_BITS = 6  # of an address: a stream's tables of this size and up are in block RAM

# Cells for one bit of one value.
REGISTER_CELLS = 2  # to saturate it and store it
PIPELINE_CELLS = 8  # to carry it through the operations that follow
INPUT_DELAY_CELLS = 4  # to delay it past one matrix product
MULTIPLIER_CELLS = 20  # to multiply it by every bit of another signal
SHIFTER_CELLS = 4  # to pass it through a barrel shifter
CELLS_A_NEGATED_BIT = 1.5  # of a table that stores half: its register, and most of an adder

# Cells of the library's modules, as Yosys maps them to an iCE40.
CELLS_A_PARTIAL_PRODUCT = 2.9  # of a multiplier that takes one cycle
CELLS_A_MAGNITUDE_BIT = 2.6

_SHARED_ADDER_CARRY_BITS = 3  # by which an adder of a matrix product is wider than its source
_UNSHARED_ADDERS = 0.75  # the share of a matrix's digits that still need an adder after sharing
# Within one row, the mean adder is this much wider than the source, plus so many bits for each
# octave between the smallest and the largest weight.
_ROW_CARRY_BITS, _ROW_BITS_AN_OCTAVE = 2.5, 0.4
_CELLS_A_MEMORY_BIT = 60 / 4096  # an iCE40 HX8K has 240 cells for each block RAM, which often idles
_TABLE_GROWTH = 1.9  # an address bit would double a random table; a smooth one shares a little
_HALVED_FROM_BITS = 6  # of an address; below this, the negation costs more than half a table saves
_CELLS_A_CHOICE = 0.7  # fitted on Yosys's iCE40 mapping of 17 tables, all within 20 %
_OCTAVE_BITS = 6  # of a logarithm's whole part, for signals of up to 64 bits


def digit_count(weight: int) -> int:
    """How many powers of two, added or subtracted, make a weight of any size."""
    return (abs(weight) ^ 3 * abs(weight)).bit_count()


def digit_counts(weights: AnyArray) -> IntArray:
    """The `digit_count` of each weight: the number of its signed digits."""
    sizes = np.abs(weights).astype(np.int64)
    return np.asarray(np.bitwise_count(sizes ^ (3 * sizes)), np.int64)


def without_last_digit(weights: IntArray) -> IntArray:
    """Each weight without the lowest of its signed digits, which saves one adder."""
    lowest = weights & -weights
    return np.asarray(weights - np.where(weights & (2 * lowest), -lowest, lowest))


def adder_cells(input_bits: float) -> float:
    """The cost of one signed digit of a matrix, whose rows share some of their adders."""
    return _UNSHARED_ADDERS * (input_bits + _SHARED_ADDER_CARRY_BITS)


def row_adder_cells(input_bits: int, weights: IntArray) -> float:
    """The cost of one adder in a product with this matrix, if its rows share none."""
    sizes = np.abs(weights[weights != 0])
    octaves = np.log2(sizes.max() / sizes.min()) if sizes.size else 0
    return float(input_bits + _ROW_BITS_AN_OCTAVE * octaves + _ROW_CARRY_BITS)


def narrowing_cells(kept_bits: int, bits: int, rounds: bool) -> int:
    """The cost of taking one value to `bits` bits, when `kept_bits` are left after its shift."""
    if rounds:  # a register, an adder that is two bits wider, and the saturation
        return 2 * kept_bits + 2 + bits
    return kept_bits + bits * (kept_bits > bits)


def logic_cells(inputs: int) -> float:
    """The cost of one output bit of a smooth table with this many address bits."""
    return 1.0 if inputs <= LUT_INPUTS else float(_TABLE_GROWTH ** (inputs - LUT_INPUTS))


def table_bit_cells(address_bits: int, may_use_memory: bool = False) -> float:
    """The cost of one output bit of a table, in logic or else in its share of a block RAM."""
    if may_use_memory and address_bits >= MEMORY_FROM_BITS:
        return 1 + _CELLS_A_MEMORY_BIT * 2.0**address_bits
    return logic_cells(address_bits)


def lookup_cells(
    address_bits: int, fraction_bits: int, output_bits: int, may_use_memory: bool = False
) -> float:
    """The cost of one value's saturation, table and interpolation, from their widths alone."""
    a_bit = table_bit_cells(address_bits, may_use_memory)
    cells = address_bits + fraction_bits + output_bits * a_bit
    if fraction_bits:
        # A second table holds the rise to the next entry, and a multiplier takes a part of it.
        rise_bits = max(2, output_bits - address_bits + 3)
        cells += rise_bits * (a_bit + 2 * fraction_bits) + 3 * output_bits
    return cells


def known_lookup_cells(entries: IntArray) -> tuple[float, int]:
    """The cost of one value's saturation and table, from the entries; and its latency in cycles."""
    table, bits = Table(entries[None]), signed_bits(entries.min(), entries.max())
    if stores_half(table):
        logic = rom_cells(entries[len(entries) // 2 :], bits) + CELLS_A_NEGATED_BIT * bits
        return 2 * table.address_bits + logic, 3
    return table.address_bits + rom_cells(entries, bits), 1


def log_correction_cells(address_bits: int, mantissa_bits: int) -> float:
    """The cost of correcting one logarithm: a small table, two adders and a delay."""
    return lookup_cells(address_bits, 0, address_bits) + 3 * (mantissa_bits + _OCTAVE_BITS)


def stores_half(table: Table) -> bool:
    """Whether the table is odd and long, so that parallel hardware stores only its upper half."""
    if table.fraction_bits or table.address_bits < _HALVED_FROM_BITS:
        return False
    return bool(np.array_equal(table.entries, -table.entries[:, ::-1]))


def rom_cells(words: IntArray, bits: int) -> float:
    """The cost of a table in logic. Each output bit has a register."""
    if len(words) <= 1 << LUT_INPUTS:
        return bits
    leaves, choices = decision_nodes(words >> np.arange(bits)[:, None] & 1, LUT_INPUTS)
    return max(leaves + _CELLS_A_CHOICE * choices, bits)


def decision_nodes(planes: AnyArray, lut_inputs: int) -> tuple[int, int]:
    """The nodes of a table's decision diagram. `planes` has a row for each bit of the word.

    First the leaves, which are the distinct functions of as many low address bits as a LUT takes.
    Then the two-way choices, which are the distinct functions of more bits.
    """
    address_bits = planes.shape[1].bit_length() - 1
    first, counts = min(lut_inputs, address_bits), []
    for inputs in range(first, address_bits + 1):
        functions = planes.astype(np.uint8).reshape(-1, 1 << inputs)
        packed = np.packbits(functions ^ functions[:, :1], axis=1)  # an inverter is free
        lower, upper = (packed, 0) if inputs == first else np.hsplit(packed, 2)
        counts.append(len({row.tobytes() for row in packed[(lower != upper).any(axis=1)]}))
    return counts[0], sum(counts[1:])
