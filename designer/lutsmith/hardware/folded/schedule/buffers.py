"""The memories that carry signals from the unit that makes them to a port that reads them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from math import lcm
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.graph.graph import role_of
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.arithmetic import ceil_div, count_bits
from lutsmith.hardware.folded.schedule.binding import UnitNode
from lutsmith.hardware.folded.schedule.datapath import Inlet
from lutsmith.hardware.folded.schedule.engines import Engine
from lutsmith.hardware.folded.schedule.lane_engines import GatherEngine, LaneEngine
from lutsmith.hardware.folded.schedule.plan import Folding
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.schedule.timetable import reads, write

Life = tuple[int, int]  # the first and the last cycle in which a vector needs its slot


@dataclass(frozen=True)
class Place:
    """A signal's slots: 2^frame_bits from `first`, which successive vectors take in turn."""

    first: int
    frame_bits: int


@dataclass(frozen=True)
class End:
    """What writes or reads a buffer, `lanes` values of each snapshot a beat."""

    lanes: int
    engine: Engine | None = None  # otherwise the receiver, the detector or the sender
    point: UnitNode | Inlet | None = None  # in an engine; None for the front's operand

    @property
    def gather(self) -> GatherEngine | None:
        """The engine, if this end is its gather. `lanes` is then one entry's values."""
        return self.engine if isinstance(self.engine, GatherEngine) and not self.point else None

    @property
    def is_steady(self) -> bool:
        """Whether it goes through a vector in order, with a beat in every cycle."""
        return isinstance(self.engine, LaneEngine) and not self.gather


@dataclass(frozen=True)
class Side:
    """Where a buffer is written or read. A word is `parts` beats."""

    end: End
    beats: int
    parts: int
    places: dict[Step | None, Place]  # by the step that the engine is running


@dataclass(frozen=True)
class Buffer:
    name: str
    signals: tuple[str, ...]
    shape: Shape  # with the snapshots that a word holds
    bits: int
    word_bits: int  # log₂ of the words for a batch. A longer one wraps around.
    batch_bits: int  # log₂ of the batches in a slot
    write: Side
    read: Side

    @property
    def words(self) -> int:
        """How many words of the memory a batch takes."""
        return ceil_div(self.write.beats, self.write.parts)

    @property
    def slots(self) -> int:
        return _slots(self.write.places.values())

    @property
    def frame_bits(self) -> int:
        return max(place.frame_bits for place in self.write.places.values())

    @property
    def depth(self) -> int:
        return self.slots << self.batch_bits + self.word_bits

    @property
    def copies(self) -> int:
        """A gather has one for each entry that it reads in a cycle."""
        return self.read.end.gather.entries if self.read.end.gather else 1

    @property
    def memory_bits(self) -> int:
        width = self.write.parts * self.write.end.lanes * self.shape.snapshots * self.bits
        return self.copies * self.depth * width


@dataclass(frozen=True)
class _Use:
    signal: str
    end: End
    step: Step | None
    cycle: int  # the first of a write, or the last of a read


def input_release(plan: Folding) -> int:
    """The cycle of the timetable in which the input is read for the last time."""
    return max(use.cycle for use in _reads(plan) if use.signal == plan.words.graph.input)


def input_frame_bits(plan: Folding) -> int:
    return _frame_bits((-plan.entry_cycles, input_release(plan)), plan.interval)


def plan_buffers(plan: Folding) -> list[Buffer]:
    """A buffer for each writer, reader and shape of signal. The output buffer comes last."""
    graph, writes = plan.words.graph, {use.signal: use for use in _writes(plan)}
    routes: dict[tuple[End, End, Shape], list[_Use]] = defaultdict(list)
    for use in _reads(plan):
        routes[writes[use.signal].end, use.end, graph.shapes[use.signal]].append(use)
    buffers: list[Buffer] = []
    for (writer, reader, whole), uses in routes.items():
        word, batches = lcm(writer.lanes, reader.lanes), _batches(plan, uses[0].signal)
        shape = plan.words.batching.one_batch(whole) if batches > 1 else whole
        word_bits, batch_bits, places = min(
            _layouts(plan, uses, writes, word), key=lambda each: each.depth
        )
        sides = (
            _side(writer, shape, word, {writes[signal].step: places[signal] for signal in places}),
            _side(reader, shape, word, {use.step: places[use.signal] for use in uses}),
        )
        signals = tuple(signal for signal in graph.operations if signal in places)
        name = role_of(signals[0]) if reader.engine else "output"
        bits = max(map(plan.words.signal, signals))
        buffers.append(Buffer(name, signals, shape, bits, word_bits, batch_bits, *sides))
    return buffers


def _batches(plan: Folding, signal: str) -> int:
    """How many batches of the signal lie one after another in a buffer."""
    graph = plan.words.graph
    stream = {graph.input: plan.source, graph.output: plan.sink}.get(signal)
    return stream.batches if stream else plan.words.batches(signal)


def _side(end: End, shape: Shape, word: int, places: dict[Step | None, Place]) -> Side:
    beats = ceil_div(shape.values, end.lanes)
    return Side(end, beats, min(beats, word // end.lanes), places)


def _writes(plan: Folding) -> Iterator[_Use]:
    yield _Use(plan.words.graph.input, End(plan.source.lanes), None, -plan.entry_cycles)
    for run in plan.runs:
        for signal in run.step.stored:
            access = write(run.step, run.engine, signal)
            end = End(access.lanes, run.engine, run.engine.work.binding.homes[signal])
            yield _Use(signal, end, run.step, run.start + access.rhythm.first)
    if plan.detector:
        yield _Use(plan.words.graph.output, End(plan.detector.out_lanes), None, plan.finish)


def _reads(plan: Folding) -> Iterator[_Use]:
    for run in plan.runs:
        for access in reads(run.step, run.engine):
            end = End(access.lanes, run.engine, access.inlet)
            yield _Use(access.signal, end, run.step, run.start + access.last)
    last = plan.finish + plan.sink.port.beats
    yield _Use(plan.words.graph.output, End(plan.sink.lanes), None, last)


def _frame_bits(life: Life, interval: int) -> int:
    return count_bits(ceil_div(life[1] - life[0] + 1, interval))


class _Layout(NamedTuple):
    word_bits: int
    batch_bits: int
    places: dict[str, Place]

    @property
    def depth(self) -> int:
        return _slots(self.places.values()) << self.word_bits + self.batch_bits


def _layouts(
    plan: Folding, uses: list[_Use], writes: dict[str, _Use], word: int
) -> Iterator[_Layout]:
    """The ways to lay out a buffer whose words hold `word` values."""
    first, shape = uses[0], plan.words.graph.shapes[uses[0].signal]
    word_bits, writer = count_bits(ceil_div(shape.values, word)), writes[first.signal].end
    batches = _batches(plan, first.signal)
    whole = partial(_Layout, word_bits, count_bits(batches))
    in_order = sorted(uses, key=lambda use: use.cycle)
    lives = {use.signal: (writes[use.signal].cycle, use.cycle) for use in in_order}
    if first.signal == plan.words.graph.input:
        yield whole({first.signal: Place(0, input_frame_bits(plan))})
    elif first.end.engine is None:
        # Claimed as the vector is admitted, so that a stalled sink never stalls an engine.
        yield whole({first.signal: Place(0, _frame_bits((-1, first.cycle), plan.interval))})
    else:
        yield whole(_allocate(lives, plan.interval))
        steps = (use.step for read in uses for use in (read, writes[read.signal]))
        passes_once = all(step and step.batches == batches for step in steps)
        if writer.is_steady and first.end.is_steady and shape.entries > 1 and passes_once:
            # Batches pass through a ring as one long vector, if each ends where the ring does.
            depths = (1 << bits for bits in range(word_bits, 0, -1))
            for depth in (n for n in depths if batches == 1 or shape.values % (n * word) == 0):
                ring = _Ring(batches * shape.values, word, writer.lanes, first.end.lanes, depth)
                if not all(map(ring.holds, lives.values())):
                    break
                short = {signal: ring.life_of_a_word(life) for signal, life in lives.items()}
                yield _Layout(count_bits(depth), 0, _allocate(short, plan.interval))


class _Ring(NamedTuple):
    """A slot of `depth` words, which a writer and a reader pass at steady rates. A word is free as
    soon as it has been read, so if the reader follows closely, the slot need not hold a vector."""

    values: int  # of a vector
    word: int  # values
    write_lanes: int
    read_lanes: int
    depth: int

    def holds(self, life: Life) -> bool:
        """Whether the writer never comes round to a word that is still to be read."""
        written, read = self._cycles(life)
        return bool((written[self.depth :] > read[: -self.depth]).all())

    def life_of_a_word(self, life: Life) -> Life:
        """Of the slot's first word. Each other word's life lies within this one, if that is moved
        by as many cycles as the writer takes to get to the word."""
        written, read = self._cycles(life)
        moved = written[np.arange(len(written)) % self.depth] - life[0]
        return life[0], int((read - moved).max())

    def _cycles(self, life: Life) -> tuple[IntArray, IntArray]:
        """For each word of a vector: the first cycle that writes it, and the last that reads it."""
        firsts = np.arange(0, self.values, self.word)
        beats = (np.minimum(firsts + self.word, self.values) - 1) // self.read_lanes
        return life[0] + firsts // self.write_lanes, life[1] - beats[-1] + beats


def _slots(places: Iterable[Place]) -> int:
    return max(place.first + (1 << place.frame_bits) for place in places)


def _allocate(lives: dict[str, Life], interval: int) -> dict[str, Place]:
    """Gives each signal its slots. The longest-lived come first, which aligns each block of slots.
    Signals that are never alive together share a slot."""
    places: dict[str, Place] = {}
    tenants: dict[int, list[Life]] = {}
    free = 0
    for signal, life in sorted(lives.items(), key=lambda item: -_frame_bits(item[1], interval)):
        frame_bits = _frame_bits(life, interval)
        vacant = (
            slot
            for slot, others in tenants.items()
            if all(_apart(life, other, interval) for other in others)
        )
        first = next(vacant, free)
        tenants.setdefault(first, []).append(life)
        places[signal] = Place(first, frame_bits)
        free = max(free, first + (1 << frame_bits))
    return places


def _apart(one: Life, other: Life, interval: int) -> bool:
    offset = (other[0] - one[0]) % interval
    return one[1] - one[0] < offset and offset + other[1] - other[0] < interval
