"""The ROM that tells a gather's buffer which entries to read."""

from itertools import accumulate

import numpy as np

from lutsmith.graph.operations import Gather
from lutsmith.hardware.arithmetic import count_bits
from lutsmith.hardware.folded.schedule.buffers import Buffer
from lutsmith.hardware.folded.schedule.lane_engines import GATHER_STAGE, GatherEngine
from lutsmith.hardware.folded.wiring.memories import BuiltIn
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring
from lutsmith.hardware.images.contents import packed
from lutsmith.hardware.netlist import Expression


def place_picks(wiring: UnitWiring, engine: GatherEngine, buffer: Buffer) -> Expression:
    """The `picks` of lib/gather.v. Steps with the same indices share their part of the ROM."""
    gathers = engine.work.fronts(Gather)
    names = {step: gather.indices for step, gather in gathers.items() if step in buffer.read.places}
    lists = {name: engine.indices[step] for step, name in names.items()}
    indices = np.concatenate(list(lists.values()))
    word, place = np.divmod(indices, buffer.read.parts)
    word_bits, place_bits = count_bits(buffer.words), count_bits(buffer.read.parts)
    picks = np.where(indices < 0, 0, (1 << word_bits | word) << place_bits | place)
    bits = 1 + word_bits + place_bits
    contents = BuiltIn(tuple(packed(picks, bits)), engine.entries * bits)
    memory = wiring.memories.new(wiring.named("picks"), contents)
    starts = dict(zip(lists, accumulate(map(len, lists.values()), initial=0), strict=False))
    walks = {step: (starts[name], int(len(lists[name]) > 1)) for step, name in names.items()}
    return wiring.walk_through("picks", GATHER_STAGE, memory, walks)
