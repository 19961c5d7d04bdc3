"""The parts of the library's modules that store, move and schedule data. Each function is named
for its module, and takes the module's parameters."""

from lutsmith.hardware.arithmetic import ceil_div, count_bits
from lutsmith.hardware.estimates.datapath import Sizes
from lutsmith.hardware.estimates.parts import (
    LUT_ENTRIES,
    Parts,
    Storage,
    adder,
    counter,
    delay_line,
    logic,
    multiplexer,
    one,
)

_AXIL_BITS = 32
_CRC_LUTS = 160  # for the CRC-32 of a word a clock: each of its bits is the parity of about 16


def ram(p: Sizes) -> Parts:
    return one(Storage(p["DEPTH"], p["WIDTH"]))


def _cursor(beats: int, steps: int, slot_bits: int) -> Parts:
    lists = (1 + 2 * slot_bits) * ceil_div(steps, LUT_ENTRIES) if steps > 1 else 0
    return counter(count_bits(beats)) + logic(control=lists + 1)


def cursor(p: Sizes) -> Parts:
    return _cursor(p["BEATS"], p["STEPS"], 0)


def _banks(p: Sizes) -> Parts:
    """The RAMs behind one reader of a buffer, and that reader's multiplexer and register."""
    banks = p["WRITE_PARTS"] * p["MASK_BITS"]
    width = p["WRITE_LANES"] * p["SNAPSHOTS"] * p["BITS"] // p["MASK_BITS"]
    parts = banks * (one(Storage(p["SLOTS"] << p["WORD_BITS"], width)) + logic(control=1))
    bits = p["READ_LANES"] * p["SNAPSHOTS"] * p["BITS"]
    if p["READ_PARTS"] == 1:
        return parts + logic(bare_register=bits)
    place = count_bits(p["READ_PARTS"])
    return parts + multiplexer(bits, p["READ_PARTS"]) + logic(register=bits, bare_register=place)


def _side(p: Sizes, side: str) -> Parts:
    beats = ceil_div(p["VALUES"], p[f"{side}_LANES"])
    return _cursor(beats, p[f"{side}_STEPS"], count_bits(p["SLOTS"]))


def buffer(p: Sizes) -> Parts:
    return _side(p, "WRITE") + _side(p, "READ") + _banks(p)


def gather(p: Sizes) -> Parts:
    reading = _cursor(1, p["READ_STEPS"], count_bits(p["SLOTS"]))
    return _side(p, "WRITE") + reading + p["ENTRIES"] * _banks(p)


def _ports(p: Sizes) -> Parts:
    """The counters of a receiver or a sender."""
    beats = counter(count_bits(p["BEATS_A_PASS"])) + counter(count_bits(p["PASSES"]))
    return beats + counter(p["FRAME_BITS"] + 1) + logic(control=8, register=5)


def receiver(p: Sizes) -> Parts:
    masks = p["PASSES"] * (p["PASSES"] > 1)
    return _ports(p) + logic(bare_register=p["LANES"] * p["BITS"], control=masks)


def sender(p: Sizes) -> Parts:
    width = p["LANES"] * p["LANE_BITS"] * (p["PASSES"] > 1)
    return _ports(p) + multiplexer(width, p["PASSES"]) + logic(register=width)


def scheduler(p: Sizes) -> Parts:
    frames = 3 * counter(p["FRAME_BITS"] + 1) + logic(
        bare_register=p["ROUNDS"] * (1 + p["FRAME_BITS"])
    )
    return frames + counter(p["PHASE_BITS"]) + logic(control=p["PHASE_BITS"])


def sequencer(p: Sizes) -> Parts:
    tag = count_bits(p["STEPS"]) + p["FRAME_BITS"] + 1
    times = p["STEPS"] * (p["PHASE_BITS"] / 3 + p["FRAME_BITS"] + 1)
    counters = counter(p["CHUNK_BITS"]) + counter(p["BEAT_BITS"]) + counter(count_bits(p["TURNS"]))
    waiting = delay_line(tag - 1, p["DELAY"]) + logic(bare_register=p["DELAY"] + tag)
    return counters + waiting + logic(control=times + tag, register=tag)


def address_counter(p: Sizes) -> Parts:
    return adder(p["BITS"]) + logic(control=p["BITS"])


def control(p: Sizes) -> Parts:
    words = logic(bare_register=_AXIL_BITS + p["DATA_BITS"], register=2 * _AXIL_BITS)
    places = (
        counter(p["ADDRESS_BITS"]) + counter(p["PART_BITS"]) + counter(count_bits(p["MEMORIES"]))
    )
    decoding = 2 * _AXIL_BITS + p["MEMORIES"] + 2 * p["ADDRESS_BITS"]
    return words + places + logic(control=decoding + _CRC_LUTS, register=20)


def stall_control(p: Sizes) -> Parts:
    return logic(bare_register=p["CYCLES"], control=3) + delay_line(p["COUNTED"], p["CYCLES"])


def packer(p: Sizes) -> Parts:
    return counter(count_bits(p["WORDS"])) + logic(bare_register=p["WORDS"] * p["WIDTH"], control=8)


def unpacker(p: Sizes) -> Parts:
    bits = p["WORDS"] * p["WIDTH"]
    return counter(count_bits(p["WORDS"])) + logic(gate=bits, register=bits, control=5)
