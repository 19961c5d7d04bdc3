"""The parts of the library's modules that list detections. Each function is named for its module,
and takes the module's parameters."""

from lutsmith.hardware.arithmetic import ceil_div, count_bits
from lutsmith.hardware.detectors import mergers
from lutsmith.hardware.estimates.datapath import Sizes, adder_tree, magnitude, product
from lutsmith.hardware.estimates.parts import (
    Parts,
    Storage,
    adder,
    counter,
    delay_line,
    logic,
    multiplexer,
    one,
)


def _energy_bits(p: Sizes) -> int:
    return p["BITS"] if p["VALUES"] == 1 else 2 * p["BITS"] - 1 + count_bits(p["VALUES"])


def _key_bits(p: Sizes) -> int:
    return _energy_bits(p) + count_bits(p["ENTRIES"]) + 1


def _energy(p: Sizes, values: int) -> Parts:
    bits = _energy_bits(p)
    if p["VALUES"] == 1:
        return magnitude({"OUT_BITS": bits})
    square = product(p["BITS"], p["BITS"], bits, p["IN_LOGIC"], p["SQUARE_CYCLES"])
    return values * square + adder_tree(values, bits, bits, not p["IN_LOGIC"])


def _comparator(bits: int) -> Parts:
    return logic(adder=bits, gate=bits)


def detect(p: Sizes) -> Parts:
    key, values = _key_bits(p), p["VALUES"] * p["BITS"]
    waiting = delay_line(values, p["SQUARE_CYCLES"] + count_bits(p["VALUES"]))
    peak = 2 * p["REACH"] * _comparator(key) + logic(bare_register=key + values, gate=key / 3)
    places = sum(
        n * kept * (1 + count_bits(size)) for size, kept, n in mergers(p["ENTRIES"], p["COUNT"])
    )
    place = logic(gate=key + values, register=key + values) + 0.5 * _comparator(key)
    return p["ENTRIES"] * (_energy(p, p["VALUES"]) + waiting + peak) + places * place


def detect_whole(p: Sizes) -> Parts:
    collected = logic(bare_register=p["ENTRIES"] * p["VALUES"] * p["BITS"] + p["CYCLES"])
    return detect(p) + collected + delay_line(p["FRAME_BITS"], p["CYCLES"])


def detect_serial(p: Sizes) -> Parts:
    key, entry, index = _key_bits(p), p["VALUES"] * p["BITS"], count_bits(p["ENTRIES"]) + 1
    squarers, cells = ceil_div(p["VALUES"], p["TURNS"]), ceil_div(p["COUNT"], p["TURNS"])
    vector = one(Storage(p["SLOTS"] << p["WORD_BITS"], p["LANES"] * entry))
    scanning = 4 * counter(index) + multiplexer(entry, p["LANES"]) + delay_line(index, 8)
    energy = _energy(p, squarers) + adder(key - index) + logic(gate=entry + key, register=entry)
    peak = 2 * p["REACH"] * _comparator(key) + logic(bare_register=(2 * p["REACH"] + 2) * key)
    depth = ceil_div(p["COUNT"], cells)
    cell = _comparator(key) + logic(gate=2 * key, register=key, control=10)
    cell += logic(bare_register=key) if depth == 1 else one(Storage(depth, key, is_clocked=False))
    record = logic(gate=2 * entry, register=entry + index, control=30, bare_register=30)
    return vector + scanning + energy + peak + cells * cell + multiplexer(key, cells) + record
