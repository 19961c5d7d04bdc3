"""The library's arithmetic modules against Python's integers, each at its exact latency."""

from itertools import product
from random import Random

from tests.hardware.library.cycles import (
    buses,
    levels,
    listed,
    pipelined,
    signed,
    signed_rows,
    wrapped,
)
from tests.hardware.library.harness import packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")


@simulated("adder_tree", [(1, 1, 1), (1, 3, 6), (2, 1, 2), (3, 4, 4), (5, 4, 5), (7, 66, 72)])
def test_adder_tree(terms, in_bits, out_bits):
    rows = signed_rows(Random(0), in_bits, terms)
    yield from pipelined(
        {"TERMS": terms, "IN_BITS": in_bits, "OUT_BITS": out_bits},
        {"terms": (0, buses(rows, in_bits))},
        {"total": (levels(terms), wrapped(map(sum, rows), out_bits))},
    )


@simulated(
    "sum",
    [
        (1, (1, 1, 1), (0, 0, 0)),
        (9, (4, 2, 1), (0, 3, 7)),
        (4, (8, 5, 3), (1, 0, 6)),
        (80, (66, 70, 9), (12, 0, 65)),
    ],
)
def test_sum(bits, widths, shifts):
    rng, parameters, inputs, terms = Random(0), {"BITS": bits}, {}, []
    for port, width, shift in zip("abc", widths, shifts, strict=True):
        parameters |= {f"{port.upper()}_BITS": width, f"{port.upper()}_SHIFT": shift}
        values = signed(rng, width)
        inputs[port] = 0, wrapped(values, width)
        terms.append([value * 2**shift for value in values])
    totals = map(sum, zip(*terms, strict=True))
    yield from pipelined(parameters, inputs, {"result": (1, wrapped(totals, bits))})


@simulated("magnitude", [(1, 1), (1, 2), (4, 3), (4, 4), (4, 7), (70, 71)])
def test_magnitude(in_bits, out_bits):
    values = signed(Random(0), in_bits)
    yield from pipelined(
        {"IN_BITS": in_bits, "OUT_BITS": out_bits},
        {"value": (0, wrapped(values, in_bits))},
        {"result": (1, wrapped(map(abs, values), out_bits))},
        stalls=True,
    )


@simulated(
    "multiply",
    [
        *[(a, b, a + b, 0, 1, 0, 0) for a, b in [(1, 1), (3, 2), (40, 35)]],
        (9, 7, 9, 0, 1, 1, 0),
        (5, 7, 20, 0, 1, 1, 1),
        *[(short, 9, short + 9, 1, 1 + short % 2, 0, 0) for short in range(1, 9)],
        (1, 1, 2, 1, 1, 0, 0),
        (8, 8, 8, 1, 2, 0, 1),
        (70, 7, 80, 1, 1, 1, 0),
    ],
)
def test_multiply(a_bits, b_bits, out_bits, in_logic, cycles, a_delay, b_delay):
    rng = Random(0)
    a, b = signed(rng, a_bits), signed(rng, b_bits)
    widths = {"A_BITS": a_bits, "B_BITS": b_bits, "OUT_BITS": out_bits}
    modes = {"IN_LOGIC": in_logic, "CYCLES": cycles, "A_DELAY": a_delay, "B_DELAY": b_delay}
    yield from pipelined(
        widths | modes,
        {"a": (1 - a_delay, wrapped(a, a_bits)), "b": (1 - b_delay, wrapped(b, b_bits))},
        {"product": (1 + cycles, wrapped(map(int.__mul__, a, b), out_bits))},
        stalls=True,
    )


@simulated(
    "gain",
    [
        (1, 1, 1, 2, [1]),
        (4, 8, 1, 4, [-8, 4, 0, -1, 2]),
        (6, 4, 2, 7, [56]),
        (5, 12, 2, 8, [64, 65, -127]),
        (3, 8, 3, 5, list(range(-16, 16))),
        (66, 110, 3, 42, [2**40 - 2**33 + 1, -(2**41)]),
    ],
)
def test_gain(in_bits, out_bits, digits, gain_bits, gains):
    pairs = list(product(signed(Random(0), in_bits, max(6, 40 // len(gains))), range(len(gains))))
    widths = {"IN_BITS": in_bits, "OUT_BITS": out_bits, "GAIN_BITS": gain_bits}
    values, choices = zip(*pairs, strict=True)
    yield from pipelined(
        widths | {"DIGITS": digits, "COUNT": len(gains), "GAINS": listed(gains, gain_bits)},
        {"value": (0, wrapped(values, in_bits)), "choice": (0, choices)},
        {"result": (min(digits, 2), wrapped((v * gains[c] for v, c in pairs), out_bits))},
    )


@simulated(
    "saturate",
    [
        (1, 2, 0, 0, 0),
        (6, 2, 0, 0, 1),
        (4, 7, 1, 0, 1),
        (9, 4, 2, 1, 1),
        (5, 5, 4, 1, 0),
        (80, 66, 3, 1, 1),
    ],
)
def test_saturate(in_bits, out_bits, dropped, shift_cycles, cycles):
    rng, items = Random(0), []
    for value in signed(rng, in_bits, 100):
        shift, limit = rng.randrange(8), 2 ** rng.choice([out_bits - 1, rng.randrange(out_bits)])
        step = 2 ** (dropped + shift * shift_cycles)
        edge = rng.choice([-limit, limit]) * step - rng.randrange(2)
        if rng.random() < 0.4 and abs(edge) < 2 ** (in_bits - 1):
            value = edge
        items.append((value, shift, limit - 1, max(-limit, min(limit - 1, value // step))))
    values, shifts, greatest, results = zip(*items, strict=True)
    widths = {"IN_BITS": in_bits, "OUT_BITS": out_bits, "SHIFT": dropped, "SHIFT_BITS": 3}
    inputs = {"value": (0, wrapped(values, in_bits)), "shift": (0, shifts)}
    yield from pipelined(
        widths | {"SHIFT_CYCLES": shift_cycles, "CYCLES": cycles},
        inputs | {"greatest": (shift_cycles, greatest)},
        {"result": (shift_cycles + cycles, wrapped(results, out_bits))},
        stalls=True,
    )


@simulated(
    "logarithm",
    [
        (2, 1, 0, 1, 1, 1),
        (3, 4, 2, 1, 2, 1),
        (4, 2, 0, 0, 1, 2),
        (9, 7, 3, 1, 2, 2),
        (10, 12, 1, 0, 4, 1),
        (70, 10, 2, 1, 3, 3),
    ],
)
def test_logarithm(in_bits, out_bits, mantissa_bits, can_be_negative, halvings_a_cycle, latency):
    def logarithm(value):
        place = value.bit_length() - 1
        mantissa = (value - 2**place) * 2**mantissa_bits // 2**place
        return place * 2**mantissa_bits + mantissa

    values = [2**place - less for place in range(in_bits - 1) for less in (0, 1)]
    values += [v for v in signed(Random(0), in_bits) if can_be_negative or v >= 0]
    widths = {"IN_BITS": in_bits, "OUT_BITS": out_bits, "MANTISSA_BITS": mantissa_bits}
    yield from pipelined(
        widths | {"CAN_BE_NEGATIVE": can_be_negative, "HALVINGS_A_CYCLE": halvings_a_cycle},
        {"value": (0, wrapped(values, in_bits))},
        {"result": (latency, [logarithm(max(value, 1)) for value in values])},
        stalls=True,
    )


@simulated(
    "shifter",
    [
        # lanes, the bits of in, out, amount, origin and distance, and then the three modes
        (1, (1, 2, 1, 1, 1), 0, 0, 1),
        (3, (4, 11, 5, 3, 3), 0, 1, 3),
        (2, (5, 5, 2, 6, 2), 1, 0, 1),
        (1, (3, 18, 3, 3, 4), 1, 1, 3),
        (1, (8, 15, 4, 4, 3), 0, 0, 4),
        (2, (66, 130, 8, 7, 6), 1, 1, 2),
    ],
)
def test_shifter(lanes, widths, to_the_right, reach_cycles, bits_a_cycle):
    in_bits, out_bits, amount_bits, origin_bits, distance_bits = widths
    rng, names = Random(0), ("IN", "OUT", "AMOUNT", "ORIGIN", "DISTANCE")
    rows = signed_rows(rng, in_bits, lanes, 80)
    amounts, origins = signed(rng, amount_bits, 80), signed(rng, origin_bits, 80)
    spans = wrapped(signed(rng, distance_bits, 80), distance_bits)
    results = []
    for row, amount, origin, span in zip(rows, amounts, origins, spans, strict=True):
        distance = max(0, min(span, origin - amount if to_the_right else amount - origin))
        results.append(packed([value * 2**distance for value in row], out_bits))
    parameters = {f"{name}_BITS": bits for name, bits in zip(names, widths, strict=True)}
    parameters |= {"LANES": lanes, "TO_THE_RIGHT": to_the_right}
    yield from pipelined(
        parameters | {"REACH_CYCLES": reach_cycles, "BITS_A_CYCLE": bits_a_cycle},
        {
            "amount": (0, wrapped(amounts, amount_bits)),
            "origin": (0, wrapped(origins, origin_bits)),
            "span": (reach_cycles, spans),
            "values": (reach_cycles + 1, buses(rows, in_bits)),
        },
        {"results": (reach_cycles + 1 + -(-distance_bits // bits_a_cycle), results)},
        stalls=True,
    )


@simulated(
    "reduce",
    [
        (1, 1, 1, {}),
        (3, 4, 5, {"ACCUMULATES": 1}),
        (2, 1, 3, {"MAGNITUDES": 1}),
        (5, 66, 72, {"MAGNITUDES": 1, "ACCUMULATES": 1}),
        (1, 5, 8, {"SQUARES": 1, "IN_LOGIC": 1, "CYCLES": 2}),
        (3, 34, 75, {"SQUARES": 1, "CYCLES": 1, "ACCUMULATES": 1}),
    ],
)
def test_reduce(terms, in_bits, out_bits, modes):
    rng, items, running = Random(0), [], 0
    power = 2 if "SQUARES" in modes else 1
    rows = signed_rows(rng, in_bits, terms, 60)
    for number, row in enumerate(rows):
        last, valid, first = (rng.random() < chance for chance in (0.3, 0.8, 0.3))
        valid, first, padding = valid or not number, first or not number, rng.getrandbits(terms)
        kept = [value for at, value in enumerate(row) if not (last and padding >> at & 1)]
        of_beat = sum(abs(value) if "MAGNITUDES" in modes else value**power for value in kept)
        if valid:
            running = of_beat if first else running + of_beat
        items.append((last, padding, valid, first, running if "ACCUMULATES" in modes else of_beat))
    lasts, paddings, valids, firsts, results = zip(*items, strict=True)
    summed = 1 + modes.get("CYCLES", 0) + levels(terms)
    inputs = {"values": (0, buses(rows, in_bits)), "last": (0, lasts), "padding": (0, paddings)}
    yield from pipelined(
        {"TERMS": terms, "IN_BITS": in_bits, "OUT_BITS": out_bits, **modes},
        inputs | {"valid": (summed, valids), "first": (summed, firsts)},
        {"result": (summed + ("ACCUMULATES" in modes), wrapped(results, out_bits))},
    )
