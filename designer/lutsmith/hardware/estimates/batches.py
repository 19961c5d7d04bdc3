"""The parts of the library's modules through which snapshots take turns. Each function is named
for its module, and takes the module's parameters."""

from lutsmith.hardware.arithmetic import count_bits
from lutsmith.hardware.estimates.datapath import Sizes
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


def batch_collector(p: Sizes) -> Parts:
    width = p["LANES"] * p["BATCH_SIZE"] * p["BITS"]
    earlier = (p["BATCHES"] - 1) * (one(Storage(p["BEATS"], width)) + logic(control=2))
    return earlier + counter(count_bits(p["BEATS"])) + logic(bare_register=width)


def batch_counter(p: Sizes) -> Parts:
    bits = p["GROUP_BITS"], p["BEAT_BITS"], p["BATCH_BITS"], p["BATCH_BITS"]
    return sum(map(counter, bits), logic(control=sum(bits)))


def batch_picker(p: Sizes) -> Parts:
    width = p["LANES"] * p["BATCH_SIZE"] * p["BITS"]
    return multiplexer(width, p["BATCHES"]) + delay_line(p["BATCH_BITS"], 2)


def batch_sum(p: Sizes) -> Parts:
    """Of the sources of the earlier sums, a design mostly uses one."""
    width, has_memory = p["LANES"] * p["BITS"], p["DEPTH"] > 3
    waiting = logic(bare_register=width * (1 if has_memory else p["DEPTH"] - 1))
    memory = one(Storage(p["DEPTH"], width)) + counter(count_bits(p["DEPTH"]))
    sums = p["LANES"] * adder(p["BITS"]) + logic(gate=width)
    return sums + waiting + has_memory * memory + delay_line(2, 3)


def snapshot_counter(p: Sizes) -> Parts:
    places = logic(register=p["BATCH_SIZE"], control=p["BATCH_SIZE"] + 3)
    return counter(count_bits(p["BEATS"])) + counter(p["BATCH_BITS"]) + places
