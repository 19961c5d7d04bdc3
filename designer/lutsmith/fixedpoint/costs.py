"""What the parts of a Design cost, in logic cells of one four-input LUT and one flip-flop."""

import numpy as np

from lutsmith.arrays import AnyArray, IntArray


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
