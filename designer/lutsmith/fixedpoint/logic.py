"""What a table takes as logic, from its contents."""

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.graph.tables import Table

LUT_INPUTS = 4
CELLS_A_NEGATED_BIT = 1.5  # of a table that stores half: its register, and most of an adder
_HALVED_FROM_BITS = 6  # of an address; below this, the negation costs more than half a table saves
_CELLS_A_CHOICE = 0.7  # fitted on Yosys's iCE40 mapping of 17 tables, all within 20 %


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
