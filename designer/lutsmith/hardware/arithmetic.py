"""Counting bits, and the rule that says how a product is built."""

from dataclasses import dataclass

from lutsmith.designs.costs import MULTIPLIER_BITS

# Up to 8 × 8 bits a product takes about 100 look-up tables. A chip has 400 to 700 for each DSP.
LOGIC_AREA = 64
_ADDER_BITS = 2  # a factor of so few bits only chooses to add, to subtract or to skip
MOST_BITS_IN_LOGIC = 32  # of the shorter operand of lib/multiply.v
_ROWS_A_CYCLE = 4  # of a multiplier in logic: two levels of adders


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def count_bits(count: int) -> int:
    """The number of bits that tell `count` things apart."""
    return (count - 1).bit_length()


def index_bits(count: int) -> int:
    """The width of a port that indexes `count` things. Verilog has no empty port."""
    return max(1, count_bits(count))


@dataclass(frozen=True)
class Multiplier:
    """An instance of lib/multiply.v, for signed words of these widths."""

    a_bits: int
    b_bits: int
    logic_area: int = LOGIC_AREA  # up to so many partial-product bits, it takes no DSP block

    @property
    def is_adder(self) -> bool:
        """Whether one factor is so short that no multiplier is needed, as for ±1 or for 0 and 1."""
        return min(self.a_bits, self.b_bits) <= _ADDER_BITS and self.is_in_logic

    @property
    def is_in_logic(self) -> bool:
        return self.can_be_logic and self.a_bits * self.b_bits <= self.logic_area

    @property
    def can_be_logic(self) -> bool:
        return min(self.a_bits, self.b_bits) <= MOST_BITS_IN_LOGIC

    @property
    def blocks(self) -> int:
        """The DSP blocks of 18 × 18 bits that it takes, if it is not in logic."""
        return ceil_div(self.a_bits, MULTIPLIER_BITS) * ceil_div(self.b_bits, MULTIPLIER_BITS)

    @property
    def cycles(self) -> int:
        rows = min(self.a_bits, self.b_bits) if self.is_in_logic else 0
        return 1 + (rows > _ROWS_A_CYCLE) + (rows > 2 * _ROWS_A_CYCLE)

    @property
    def parameters(self) -> dict[str, int]:
        return {"IN_LOGIC": self.is_in_logic, "CYCLES": self.cycles}

    def result_bits(self, needed: int) -> int:
        """The width of its result, where only the lowest `needed` bits are used."""
        return min(self.a_bits + self.b_bits, max(needed, self.a_bits, self.b_bits))

    def resources(self, result_bits: int) -> dict[str, int]:
        short, long = sorted((self.a_bits, self.b_bits))
        parts = (self.cycles > 1) * ceil_div(short, 2) * (long + 2)
        parts += (self.cycles > 2) * ceil_div(short, 2 * _ROWS_A_CYCLE) * result_bits
        return {
            "adders" if self.is_adder else "multipliers": 1,
            "logic_multipliers": self.is_in_logic and not self.is_adder,
            "product_area": short * long,
            "register_bits": result_bits + parts,
        }


def adder_tree_registers(terms: int, term_bits: int, most_bits: int) -> int:
    """The register bits of lib/adder_tree.v."""
    levels = range(1, count_bits(terms) + 1)
    return sum(ceil_div(terms, 1 << level) * min(term_bits + level, most_bits) for level in levels)
