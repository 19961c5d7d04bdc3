"""The parts of the library's modules that compute. Each function is named for its module, and
takes the module's parameters."""

from collections.abc import Mapping

from lutsmith.hardware.arithmetic import ceil_div, count_bits
from lutsmith.hardware.estimates.parts import (
    LUT_ENTRIES,
    Multiplication,
    Parts,
    adder,
    carry_chain,
    delay_line,
    logic,
    multiplexer,
    one,
)

Sizes = Mapping[str, int]


def product(a: int, b: int, bits: int, is_in_logic: int = False, cycles: int = 1) -> Parts:
    """lib/multiply.v, without registers before its operands."""
    if not is_in_logic:
        waiting = delay_line(bits, cycles - 1)
        return one(Multiplication(a, b, bits)) + logic(dsp_register=bits) + waiting
    short, long = sorted((a, b))
    pairs = ceil_div(short, 2)
    parts = logic(partial_product=short * long, register=(cycles > 1) * pairs * (long + 2))
    if cycles < 3:
        return parts + adder(min(bits, long + 2 * pairs), pairs)
    for first in range(0, pairs, 4):
        rows = min(4, pairs - first)
        parts += adder(min(bits - 2 * first, long + 2 * rows), rows)
    return parts + adder(max(bits - 8, 0), ceil_div(pairs, 4)) + logic(bare_register=8)


def multiply(p: Sizes) -> Parts:
    held = p["A_DELAY"] * p["A_BITS"] + p["B_DELAY"] * p["B_BITS"]
    before = logic(bare_register=held) if p["IN_LOGIC"] else logic(dsp_register=held)
    return before + product(p["A_BITS"], p["B_BITS"], p["OUT_BITS"], p["IN_LOGIC"], p["CYCLES"])


def adder_tree(terms: int, term_bits: int, bits: int, follows_dsps: bool = False) -> Parts:
    parts = Parts()
    for level in range(1, count_bits(terms) + 1):
        width, (pairs, single) = min(term_bits + level, bits), divmod(terms, 2)
        each = logic(dsp_adder=width) if follows_dsps and level == 1 else adder(width)
        parts, terms = parts + pairs * each + single * adder(width - 1, 1), pairs + single
    return parts


def matvec(p: Sizes) -> Parts:
    return _tile_reader(p) + _multiplier_array(p) + _row_sums(p)


def _tile_reader(p: Sizes) -> Parts:
    """The walk through the ROM, and the registers of a tile and of its chunk of the operand."""
    chunk, choices = p["COLUMNS"] * p["SNAPSHOTS"] * p["OPERAND_BITS"], 1 << p["CHOICE_BITS"]
    parts = logic(bare_register=p["TILE_WIDTH"] * choices) + delay_line(chunk, 1 + (choices > 1))
    if choices > 1:
        parts += multiplexer(p["TILE_WIDTH"], choices) + logic(register=p["TILE_WIDTH"])
    strides = p["TILE_BITS"] * (1 + 2 * (p["STEPS"] > 1)) * ceil_div(p["STEPS"], LUT_ENTRIES)
    return parts + adder(p["TILE_BITS"]) + logic(control=strides)


def _term_bits(p: Sizes) -> int:
    return min(p["WEIGHT_BITS"] + p["OPERAND_BITS"] + p["COMPLEX"], p["SUM_BITS"])


def _multiplier_array(p: Sizes) -> Parts:
    weight, operand, bits = p["WEIGHT_BITS"], p["OPERAND_BITS"], _term_bits(p)
    if p["COMPLEX"]:
        blocks = p["ROWS"] * p["COLUMNS"] // 4
        shared = 2 * adder(weight + 1) + logic(dsp_register=weight)
        return blocks * (shared + p["SNAPSHOTS"] * _complex_product(weight, operand, bits))
    count = p["ROWS"] * p["COLUMNS"] * p["SNAPSHOTS"]
    in_logic = p["IN_LOGIC"] * (count - p["DSPS"])
    parts = in_logic * product(weight, operand, bits, True, p["CYCLES"])
    parts += (count - in_logic) * product(weight, operand, bits, False, p["CYCLES"])
    mirrored = p["MIRRORED"] * p["ROWS"] * (p["COLUMNS"] - 1) * weight
    relays = p["RELAYS"] * (count * operand + p["TILE_WIDTH"] - mirrored)
    return parts + logic(gate=mirrored, register=p["RELAYS"] * mirrored, dsp_register=relays)


def _row_sums(p: Sizes) -> Parts:
    """Each row's tree and accumulator, and the queue through which the sums leave."""
    bits, terms = p["SUM_BITS"], p["COLUMNS"] // (1 + p["COMPLEX"])
    follows_dsps = not (p["IN_LOGIC"] or p["COMPLEX"])
    accumulator = adder(bits) + logic(gate=bits)
    if not p["ACCUMULATES"]:
        accumulator = adder(bits, 1)
    elif follows_dsps and terms == 1:  # a DSP block may hold both the adder and the gate
        accumulator = logic(dsp_adder=2 * bits)
    row = adder_tree(terms, _term_bits(p), bits, follows_dsps) + accumulator
    moving, last = (p["ROWS"] - p["LANES"]) * bits, p["LANES"] * bits
    queue = logic(gate=moving, register=moving, bare_register=last)
    stage = 3 + p["RELAYS"] + p["CYCLES"] + count_bits(p["COLUMNS"])
    return p["SNAPSHOTS"] * (p["ROWS"] * row + queue) + delay_line(2, stage)


def _complex_product(weight: int, operand: int, bits: int) -> Parts:
    parts = product(weight, operand + 1, bits) + 2 * product(weight + 1, operand, bits)
    return parts + adder(operand + 1) + logic(dsp_register=2 * operand) + 2 * adder(bits)


def sum_(p: Sizes) -> Parts:
    """`p` also says which operands are constant."""
    starts = sorted(p[f"{name}_SHIFT"] for name in "ABC" if not p[f"{name}_IS_CONSTANT"])
    low = starts[1] if len(starts) > 1 else 0
    if len(starts) < 2 and not p["HAS_OFFSET"]:
        return adder(p["BITS"] - min(starts, default=p["BITS"]), 1)
    compressed = max(p["BITS"] - starts[2], 0) if len(starts) > 2 else 0
    compressed += p["HAS_OFFSET"] * (len(starts) > 1) * p["BITS"] // 2
    low = min(low, p["BITS"])
    return adder(p["BITS"] - low) + logic(compressor=compressed, bare_register=low)


def gain(p: Sizes) -> Parts:
    digits, bits = p["DIGITS"], p["OUT_BITS"]
    term = multiplexer(bits, p["COUNT"]) + logic(register=bits)
    if p["COUNT"] == 1:
        term = logic(bare_register=p["IN_BITS"])
    negation = carry_chain(p["IN_BITS"]) + logic(inverter=p["IN_BITS"])
    return digits * term + (digits > 1) * adder(bits, digits) + (digits * p["COUNT"] > 1) * negation


def saturate(p: Sizes) -> Parts:
    kept, bits = p["IN_BITS"] - p["SHIFT"], p["OUT_BITS"]
    parts = logic(gate=bits + max(kept - bits, 0) / 3, register=p["CYCLES"] * bits)
    if not p["GREATEST_IS_CONSTANT"]:
        parts += logic(gate=bits)
    elif kept <= bits:
        parts = logic(bare_register=p["CYCLES"] * kept)
    if p["SHIFT_CYCLES"]:
        parts += logic(choice=kept * p["SHIFT_BITS"], register=kept)
    return parts


def magnitude(p: Sizes) -> Parts:
    return adder(p["OUT_BITS"]) + logic(gate=1.5 * p["OUT_BITS"])


def reduce_(p: Sizes) -> Parts:
    bits = p["IN_BITS"]
    term_bits = min(2 * bits if p["SQUARES"] else bits + p["MAGNITUDES"], p["OUT_BITS"])
    term = logic(bare_register=bits)
    if p["SQUARES"]:
        term = logic(dsp_register=bits) + product(bits, bits, term_bits, p["IN_LOGIC"], p["CYCLES"])
    elif p["MAGNITUDES"]:
        term = magnitude({"OUT_BITS": term_bits})
    parts = p["TERMS"] * term + adder_tree(p["TERMS"], term_bits, p["OUT_BITS"])
    return parts + p["ACCUMULATES"] * (adder(p["OUT_BITS"]) + logic(gate=p["OUT_BITS"]))


def logarithm(p: Sizes) -> Parts:
    digits, mantissa = p["IN_BITS"] - 1, p["MANTISSA_BITS"]
    halvings = max(count_bits(digits), 1)
    if halvings > 2 and p["HALVINGS_A_CYCLE"] >= halvings:
        return logic(gate=digits, choice=digits * mantissa, register=p["OUT_BITS"])
    windows = [(1 << left) + mantissa for left in range(halvings)]
    held = sum(windows[:: p["HALVINGS_A_CYCLE"]]) + 2 * halvings
    return logic(choice=sum(windows), gate=digits / 3, register=held)


def shifter(p: Sizes) -> Parts:
    levels, a_cycle = p["DISTANCE_BITS"], p["BITS_A_CYCLE"]
    widths = [min(p["IN_BITS"] + (2 << level) - 1, p["OUT_BITS"]) for level in range(levels)]
    lane = logic(choice=sum(widths), register=sum(widths[::-a_cycle]))
    gap = max(p["AMOUNT_BITS"], p["ORIGIN_BITS"], levels + 1) + 1
    distance = logic(adder=gap + levels, gate=gap + levels, register=p["REACH_CYCLES"] * gap)
    return p["LANES"] * lane + distance + logic(register=levels * ceil_div(levels, a_cycle))


def table(p: Sizes) -> Parts:
    """The ROM is an instance of its own, and has the first register behind it."""
    address, word = p["ADDRESS_BITS"], p["WORD_BITS"]
    parts = logic(register=p["ADDRESS_CYCLES"] * address, gate=p["IS_ODD"] * address / 2)
    if p["ROM_CYCLES"]:
        parts += logic(bare_register=p["WORD_CYCLES"] * word, gate=p["ADDRESS_CYCLES"] * address)
    return parts + p["IS_ODD"] * (adder(word) + logic(gate=word / 2, bare_register=2))


def align_index(p: Sizes) -> Parts:
    return logic(choice=p["OUT_BITS"] * p["SHIFT_BITS"])


def interpolate(p: Sizes) -> Parts:
    entry, fraction = p["ENTRY_BITS"], p["FRACTION_BITS"]
    waiting = delay_line(fraction, p["TABLE_CYCLES"]) + delay_line(entry, p["CYCLES"])
    signed = fraction + (not p["IN_LOGIC"])  # its sign is 0, which saves a row of logic
    climb = product(p["RISE_BITS"], signed, entry + fraction, p["IN_LOGIC"], p["CYCLES"])
    return waiting + climb + adder(entry + 1)


def interpolation_terms(p: Sizes) -> Parts:
    fraction = p["FRACTION_BITS"]
    return delay_line(fraction, p["TABLE_CYCLES"]) + logic(gate=fraction * p["RISE_BITS"])


def filter_tap(p: Sizes) -> Parts:
    bits = p["BITS"]
    return adder(bits) + logic(
        inverted_sum=p["INVERTS"] * bits, bare_register=(p["DEPTH"] - 1) * bits
    )


def select(p: Sizes) -> Parts:
    """`p` also says how many of the choices are not constant."""
    width, wires = p["WIDTH"], p["WIRES"]
    if not wires:
        # Bits that follow the index alike are merged, and few functions of a short index differ.
        bits = min(width, p["COUNT"])
        return logic(gate=bits * ceil_div(p["COUNT"], LUT_ENTRIES), register=p["CYCLES"] * bits)
    inputs = wires + (wires < p["COUNT"])
    return multiplexer(width, inputs) + logic(register=p["CYCLES"] * width)


def delay(p: Sizes) -> Parts:
    """`p` also says whether `clear` is constant."""
    tapped = p["TAPS"] - 1 if p["CLEAR_IS_CONSTANT"] else p["CYCLES"]
    return delay_line(p["WIDTH"], p["CYCLES"] - tapped) + logic(bare_register=tapped * p["WIDTH"])
