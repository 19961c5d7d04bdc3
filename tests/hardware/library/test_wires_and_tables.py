"""The library's modules that move, choose and look up words."""

from fractions import Fraction
from math import floor, prod
from random import Random

import numpy as np

from tests.hardware.library.cycles import (
    Timeline,
    buses,
    pipelined,
    signed,
    signed_rows,
    wrapped,
)
from tests.hardware.library.harness import packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")


@simulated("decode", [(1, 1, 0), (2, 2, 1), (8, 3, 0), (8, 5, 1), (72, 66, 1)])
def test_decode(lane_bits, bits, offset_binary):
    lanes = wrapped(signed(Random(0), lane_bits), lane_bits)
    values = [lane % 2**bits - offset_binary * 2 ** (bits - 1) for lane in lanes]
    yield from pipelined(
        {"LANE_BITS": lane_bits, "BITS": bits, "OFFSET_BINARY": offset_binary},
        {"lane": (0, lanes)},
        {"value": (0, wrapped(values, bits + 1 - offset_binary))},
    )


@simulated(
    "reshape",
    [
        (1, 1, 0, (1, 1, 1), (1, 1, 1)),
        (5, 2, 1, (2, 3, 2), (2, 3, 2)),
        (3, 7, 2, (1, 3, 1), (2, 3, 5)),
        (4, 4, 4, (3, 1, 2), (3, 2, 2)),
        (66, 70, 0, (2, 1, 1), (2, 2, 3)),
    ],
)
def test_reshape(in_bits, out_bits, shift, given, shape):
    rows = signed_rows(Random(0), in_bits, prod(given), 12)
    spread = [np.broadcast_to(np.array(row, object).reshape(given), shape) for row in rows]
    axes = "IN_OUTER", "IN_MIDDLE", "IN_INNER", "OUTER", "MIDDLE", "INNER"
    parameters = {"IN_BITS": in_bits, "OUT_BITS": out_bits, "SHIFT": shift}
    yield from pipelined(
        parameters | dict(zip(axes, given + shape, strict=True)),
        {"in": (0, buses(rows, in_bits))},
        {"out": (0, buses((each.ravel() // 2**shift for each in spread), out_bits))},
    )


@simulated("select", [(1, 1, 0), (1, 2, 1), (3, 1, 1), (4, 5, 0), (66, 3, 1)])
def test_select(width, count, cycles):
    rng = Random(0)
    rows = signed_rows(rng, width, count)
    indices = [rng.randrange(count) for _ in rows]
    yield from pipelined(
        {"WIDTH": width, "COUNT": count, "CYCLES": cycles},
        {"index": (0, indices), "choices": (0, buses((row[::-1] for row in rows), width))},
        {"chosen": (cycles, wrapped(map(list.__getitem__, rows, indices), width))},
    )


@simulated("delay", [(1, 0, 1), (5, 0, 1), (1, 1, 1), (3, 1, 2), (2, 5, 3), (66, 3, 4)])
def test_delay(width, cycles, taps):
    rng, line, held = Random(0), Timeline(), None
    for value in signed(rng, width, 80):
        clear, enable = held is None or rng.random() < 0.05, rng.random() < 0.7
        line.give(clear=clear, enable=enable, **{"in": value % 2**width})
        if held is not None:
            line.expect(out=packed([value, *held][-taps:], width))
        if clear or enable:
            held = [0] * cycles if clear else [value, *held][:cycles]
        line.tick()
    yield from line.checked({"WIDTH": width, "CYCLES": cycles, "TAPS": taps})


@simulated("align_index", [(1, 1, 1), (4, 4, 2), (3, 9, 3), (66, 70, 2)])
def test_align_index(in_bits, out_bits, shift_bits):
    rng, widths = Random(0), (in_bits, shift_bits, out_bits)
    indices, shifts, masks = (wrapped(signed(rng, bits), bits) for bits in widths)
    items = zip(indices, shifts, masks, strict=True)
    yield from pipelined(
        {"IN_BITS": in_bits, "OUT_BITS": out_bits, "SHIFT_BITS": shift_bits},
        {"index": (0, indices), "shift": (0, shifts), "mask": (0, masks)},
        {"aligned": (0, [index * 2**shift & mask for index, shift, mask in items])},
    )


@simulated(
    "table",
    [
        # the bits of the index, its fraction and a word; oddness; tables; the four delays
        (1, 0, 1, 0, 1, (0, 0, 0, 0)),
        (2, 0, 2, 1, 1, (0, 0, 0, 0)),
        (4, 0, 5, 1, 1, (1, 1, 1, 1)),
        (4, 0, 5, 1, 2, (0, 1, 0, 1)),
        (6, 2, 7, 0, 4, (1, 1, 1, 0)),
        (5, 1, 66, 1, 2, (1, 0, 1, 0)),
    ],
)
def test_table(index_bits, fraction_bits, word_bits, is_odd, tables, delays):
    rng, half, items = Random(0), 2 ** (index_bits - fraction_bits - 1), []
    length = half if is_odd else 2 * half
    rom = signed(rng, word_bits, tables * length)
    for index in signed(rng, index_bits):
        base, entry = rng.randrange(tables) * length, index // 2**fraction_bits
        is_mirrored = is_odd and entry < 0
        address = base + (-1 - entry if is_mirrored else entry % length)
        items.append((index, base, address, rom[address], rom[address] * (-1) ** is_mirrored))
    indices, bases, addresses, data, words = zip(*items, strict=True)
    names = "ADDRESS_CYCLES", "ROM_CYCLES", "WORD_CYCLES", "SIGN_CYCLES"
    parameters = {"INDEX_BITS": index_bits, "FRACTION_BITS": fraction_bits, "IS_ODD": is_odd}
    parameters |= {"WORD_BITS": word_bits, "ADDRESS_BITS": (len(rom) - 1).bit_length()}
    inputs = {"index": (0, wrapped(indices, index_bits)), "base": (0, bases)}
    yield from pipelined(
        parameters | dict(zip(names, delays, strict=True)),
        inputs | {"data": (sum(delays[:2]), wrapped(data, word_bits))},
        {"address": (delays[0], addresses), "word": (sum(delays), wrapped(words, word_bits))},
        stalls=True,
    )


def _segments(widths):
    """The parameters for these widths, and random indices, fractions, entries and rises."""
    rng, names = Random(0), ("INDEX_BITS", "FRACTION_BITS", "ENTRY_BITS", "RISE_BITS")
    indices, entries, rises = (signed(rng, widths[at]) for at in (0, 2, 3))
    parameters = dict(zip(names, widths, strict=True))
    return parameters, wrapped(indices, widths[0]), wrapped(indices, widths[1]), entries, rises


@simulated(
    "interpolate",
    [
        ((1, 1, 1, 1), 0, 0, 1),
        ((6, 2, 4, 5), 3, 1, 2),
        ((7, 7, 9, 3), 1, 1, 1),
        ((12, 9, 66, 60), 2, 0, 1),
    ],
)
def test_interpolate(widths, table_cycles, in_logic, cycles):
    _, fraction_bits, entry_bits, rise_bits = widths
    parameters, indices, fractions, entries, rises = _segments(widths)
    words, points = [], []
    for fraction, entry, rise in zip(fractions, entries, rises, strict=True):
        words.append(rise % 2**rise_bits << entry_bits | entry % 2**entry_bits)
        points.append(floor(entry + rise * Fraction(fraction, 2**fraction_bits) + Fraction(1, 2)))
    yield from pipelined(
        parameters | {"TABLE_CYCLES": table_cycles, "IN_LOGIC": in_logic, "CYCLES": cycles},
        {"index": (0, indices), "word": (table_cycles, words)},
        {"result": (table_cycles + cycles + 1, wrapped(points, entry_bits))},
    )


@simulated("interpolation_terms", [((1, 1, 1, 1), 0), ((6, 3, 4, 5), 1), ((9, 2, 66, 65), 3)])
def test_interpolation_terms(widths, table_cycles):
    _, fraction_bits, entry_bits, rise_bits = widths
    parameters, indices, fractions, entries, rises = _segments(widths)
    words, parts = [], []
    for fraction, entry, rise in zip(fractions, entries, rises, strict=True):
        words.append(entry % 2**entry_bits << rise_bits | rise % 2**rise_bits)
        parts.append([rise * (fraction >> bit & 1) for bit in range(fraction_bits)])
    yield from pipelined(
        parameters | {"TABLE_CYCLES": table_cycles},
        {"index": (0, indices), "word": (table_cycles, words)},
        {
            "entry": (table_cycles, wrapped(entries, entry_bits)),
            "parts": (table_cycles, buses(parts, rise_bits)),
        },
        stalls=True,
    )
