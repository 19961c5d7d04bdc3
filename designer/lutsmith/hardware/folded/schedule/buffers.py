"""The memories that carry signals from the unit that makes them to a port that reads them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import lcm

from lutsmith.graph.graph import role_of
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.arithmetic import ceil_div, count_bits
from lutsmith.hardware.folded.schedule.binding import UnitNode
from lutsmith.hardware.folded.schedule.datapath import Inlet
from lutsmith.hardware.folded.schedule.engines import Engine
from lutsmith.hardware.folded.schedule.lane_engines import GatherEngine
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
    engine: Engine | None = None  # otherwise the receiver or the sender
    point: UnitNode | Inlet | None = None  # in an engine; None for the front's operand

    @property
    def gather(self) -> GatherEngine | None:
        """The engine, if this end is its gather. `lanes` is then one entry's values."""
        return self.engine if isinstance(self.engine, GatherEngine) and not self.point else None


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
    shape: Shape
    bits: int
    write: Side
    read: Side

    @property
    def words(self) -> int:
        """Words a vector."""
        return ceil_div(self.write.beats, self.write.parts)

    @property
    def slots(self) -> int:
        return max(place.first + (1 << place.frame_bits) for place in self.write.places.values())

    @property
    def frame_bits(self) -> int:
        return max(place.frame_bits for place in self.write.places.values())

    @property
    def depth(self) -> int:
        return self.slots << count_bits(self.words)

    @property
    def copies(self) -> int:
        """A gather has one for each entry that it reads in a cycle."""
        return self.read.end.gather.entries if self.read.end.gather else 1

    @property
    def memory_bits(self) -> int:
        word_bits = self.write.parts * self.write.end.lanes * self.shape.snapshots * self.bits
        return self.copies * self.depth * word_bits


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
    """One for each writer, reader and shape. The output's is the last."""
    graph, writes = plan.words.graph, {use.signal: use for use in _writes(plan)}
    routes: dict[tuple[End, End, Shape], list[_Use]] = defaultdict(list)
    for use in _reads(plan):
        routes[writes[use.signal].end, use.end, graph.shapes[use.signal]].append(use)
    buffers: list[Buffer] = []
    for (writer, reader, shape), uses in routes.items():
        places = _places(plan, uses, writes)
        word = lcm(writer.lanes, reader.lanes)
        sides = (
            _side(writer, shape, word, {writes[signal].step: places[signal] for signal in places}),
            _side(reader, shape, word, {use.step: places[use.signal] for use in uses}),
        )
        signals = tuple(signal for signal in graph.operations if signal in places)
        name = role_of(signals[0]) if reader.engine else "output"
        buffers.append(Buffer(name, signals, shape, max(map(plan.words.signal, signals)), *sides))
    return buffers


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


def _reads(plan: Folding) -> Iterator[_Use]:
    for run in plan.runs:
        for access in reads(run.step, run.engine):
            end = End(access.lanes, run.engine, access.inlet)
            yield _Use(access.signal, end, run.step, run.start + access.last)
    last = plan.finish + plan.sink.port.beats
    yield _Use(plan.words.graph.output, End(plan.sink.lanes), None, last)


def _frame_bits(life: Life, interval: int) -> int:
    return count_bits(ceil_div(life[1] - life[0] + 1, interval))


def _places(plan: Folding, uses: list[_Use], writes: dict[str, _Use]) -> dict[str, Place]:
    first = uses[0]
    if first.signal == plan.words.graph.input:
        return {first.signal: Place(0, input_frame_bits(plan))}
    if first.end.engine is None:
        # Claimed as the vector is admitted, so that a stalled sink never stalls an engine.
        return {first.signal: Place(0, _frame_bits((-1, first.cycle), plan.interval))}
    in_order = sorted(uses, key=lambda use: use.cycle)
    lives = {use.signal: (writes[use.signal].cycle, use.cycle) for use in in_order}
    return _allocate(lives, plan.interval)


def _allocate(lives: dict[str, Life], interval: int) -> dict[str, Place]:
    """Longest first, which aligns each block of slots. Lives that never meet share a slot."""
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
