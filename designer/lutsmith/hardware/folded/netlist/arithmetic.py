"""Multipliers, adder trees and counters."""

from lutsmith.hardware.folded.netlist.blocks import Block
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Net,
    Operator,
    either,
    signed,
    times,
    total,
    zeros,
)

# Up to 8 × 8 bits a product takes about 100 look-up tables. A chip has 400 to 700 for each DSP.
LOGIC_AREA = 64
_ROWS_A_CYCLE = 4  # of a multiplier in logic: two levels of adders


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def count_bits(count: int) -> int:
    """The bits that tell `count` things apart."""
    return (count - 1).bit_length()


def is_short(left_bits: int, right_bits: int, area: int = LOGIC_AREA) -> bool:
    """Whether the product is made of logic, and so leaves the DSP blocks to longer words."""
    return left_bits * right_bits <= area


def product_cycles(left_bits: int, right_bits: int, area: int = LOGIC_AREA) -> int:
    is_split = is_short(left_bits, right_bits, area) and min(left_bits, right_bits) > _ROWS_A_CYCLE
    return 2 if is_split else 1


def product(
    block: Block,
    name: str,
    stage: int,
    left: Expression,
    right: Expression,
    most_bits: int,
    area: int = LOGIC_AREA,
) -> Net:
    """Of two signed words that come `product_cycles` before `stage`, modulo 2^most_bits."""
    bits = min(left.bits + right.bits, max(most_bits, left.bits, right.bits))
    block.count("multipliers")
    block.count("product_area", left.bits * right.bits)
    if not is_short(left.bits, right.bits, area):
        value: Expression = Operator(bits, "multiply", (signed(left), signed(right)))
        return block.register(f"{name}_s{stage}", value)
    block.count("logic_multipliers")
    short, long = sorted((left, right), key=lambda word: word.bits)
    if product_cycles(left.bits, right.bits, area) == 1:
        return block.register(f"{name}_s{stage}", _rows(long, short, range(short.bits), bits))
    terms = []
    for low in range(0, short.bits, 2):
        places = range(low, min(low + 2, short.bits))
        pair = _rows(long, short, places, long.bits + len(places))
        terms.append(block.register(f"{name}_part{low // 2}_s{stage - 1}", pair).scaled(low, bits))
    return block.register(f"{name}_s{stage}", total(terms))


def _rows(long: Expression, short: Expression, places: range, bits: int) -> Expression:
    """`long` times these bits of `short`. Its sign bit counts as negative."""
    value: Expression = zeros(bits)
    for place in places:
        row = either(short.part(place, 1), long.scaled(place - places[0], bits), zeros(bits))
        value = value - row if place == short.bits - 1 else value + row
    return value


def adder_tree(
    block: Block, terms: Net, stage: int, most_bits: int, prefix: str = ""
) -> Expression:
    """The sum of a signed array that comes at `stage`, count_bits(terms.count) cycles later."""
    assert terms.is_signed
    while terms.count > 1:
        stage += 1
        pairs, bits = terms.count // 2, min(terms.bits + 1, most_bits)
        name = f"{prefix}sum_s{stage}"
        block.paragraph()
        block.count("adders", pairs)
        if terms.count == 2:
            return block.register(name, Operator(bits, "add", (terms[0], terms[1])))
        sums = block.net(f"{prefix}sums_s{stage}", bits, terms.count - pairs, is_signed=True)
        if terms.count % 2:
            odd = block.register(f"{prefix}odd_s{stage}", terms[2 * pairs].resized(bits))
            block.drive(sums[pairs], odd)
        pair, index = block.loop(f"{prefix}pair_s{stage}", pairs)
        both = terms[times(index, 2)], terms[times(index, 2) + 1]
        pair.drive(sums[index], pair.register(name, Operator(bits, "add", both)))
        terms = sums
    return terms


def counter(
    block: Block, name: str, count: int, step: Expression, last: Expression | None = None
) -> tuple[Expression, Expression]:
    """A count that wraps after `last`, by default count − 1, and whether it stands there."""
    if count == 1:
        return zeros(0), TRUE
    bits = count_bits(count)
    net = block.state(name, bits)
    wraps_alone = last is None and count == 1 << bits
    last = last or Constant(bits, count - 1, name=f"LAST_{name.upper()}")
    is_last = block.wire(f"is_last_{name}", net.equals(last))
    restart = block.module.reset | (FALSE if wraps_alone else step & is_last)
    return block.update(net, (restart, zeros(bits)), (step, net + 1)), is_last
