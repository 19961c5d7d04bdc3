"""What the parts of a Design cost, in logic cells of one four-input LUT and one flip-flop."""

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.graph.tables import Table

LUT_INPUTS = 4
CELLS_A_NEGATED_BIT = 1.5  # of a table that stores half: its register, and most of an adder
_HALVED_FROM_BITS = 6  # of an address; below this, the negation costs more than half a table saves
_CELLS_A_CHOICE = 0.7  # fitted on Yosys's iCE40 mapping of 17 tables, all within 20 %


def digit_counts(weights: AnyArray) -> IntArray:
    """How many powers of two, added or subtracted, make each weight."""
    sizes = np.abs(weights).astype(np.int64)
    return np.asarray(np.bitwise_count(sizes ^ (3 * sizes)), np.int64)


def adder_cells(input_bits: float) -> float:
    """One digit of a weight: an adder of a row's tree, less what the rows share."""
    return 0.75 * (input_bits + 3)


def logic_cells(inputs: int) -> float:
    """One output bit of a smooth table."""
    return 1.0 if inputs <= 4 else float(1.9 ** (inputs - 4))


def lookup_cells(address_bits: int, fraction_bits: int, output_bits: int) -> float:
    """One output's saturation, table and interpolation."""
    cells = address_bits + fraction_bits + output_bits * logic_cells(address_bits)
    if fraction_bits:
        rise_bits = max(2, output_bits - address_bits + 3)
        cells += rise_bits * (logic_cells(address_bits) + 2 * fraction_bits) + 3 * output_bits
    return cells


def stores_half(table: Table) -> bool:
    """Whether the table is odd and long, so that parallel hardware stores only its upper half."""
    if table.fraction_bits or table.address_bits < _HALVED_FROM_BITS:
        return False
    return bool(np.array_equal(table.entries, -table.entries[:, ::-1]))


def rom_cells(words: IntArray, bits: int) -> float:
    """Counts the nodes of a decision diagram: a LUT for each distinct function of the four lowest
    address bits, and a choice for each distinct one of more. Each output bit has a register."""
    if len(words) <= 1 << LUT_INPUTS:
        return bits
    planes = (words >> np.arange(bits)[:, None] & 1).astype(np.uint8)
    cells = 0.0
    for inputs in range(LUT_INPUTS, len(words).bit_length()):
        functions = planes.reshape(-1, 1 << inputs)
        packed = np.packbits(functions ^ functions[:, :1], axis=1)  # an inverter is free
        if inputs == LUT_INPUTS:
            cells += len({row.tobytes() for row in packed[packed.any(axis=1)]})
        else:
            lower, upper = np.hsplit(packed, 2)
            choices = packed[(lower != upper).any(axis=1)]
            cells += _CELLS_A_CHOICE * len({row.tobytes() for row in choices})
    return max(cells, bits)
