"""The memories that carry vectors from the unit that makes them to a port that reads them."""

from collections import defaultdict
from dataclasses import dataclass
from math import lcm

from lutsmith.fixedpoint.design import Design
from lutsmith.hardware.folded.engines import Engine, ceil_div, count_bits
from lutsmith.hardware.folded.schedule import Plan

Life = tuple[int, int]  # the first and the last cycle in which a vector needs its slot


@dataclass(frozen=True)
class Place:
    """A signal's slots: 2^frame_bits from `first`, which successive vectors take in turn."""

    first: int
    frame_bits: int


@dataclass(frozen=True)
class Side:
    """Where a buffer is written or read: `lanes` values a beat and `parts` beats a word."""

    unit: str
    lanes: int
    beats: int
    parts: int
    places: dict[int, Place]  # by the layer that the unit is running
    layers: int  # how many the unit runs

    @property
    def is_selective(self) -> bool:
        """Whether some of the unit's layers have nothing to do with this buffer."""
        return len(self.places) < self.layers

    @property
    def needs_layer(self) -> bool:
        return self.is_selective or len(set(self.places.values())) > 1


@dataclass(frozen=True)
class Buffer:
    port: str  # of the unit that reads: "operand", "skip0", ... or "result"
    signals: tuple[int, ...]
    values: int
    bits: int
    write: Side
    read: Side

    @property
    def name(self) -> str:
        if self.port == "result":
            return "output_buffer"
        return f"{self.read.unit}_{self.port}_from{self.signals[0]}"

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
    def word_bits(self) -> int:
        return self.write.parts * self.write.lanes * self.bits


@dataclass(frozen=True)
class _Unit:
    name: str
    lanes: int
    layers: int = 1


@dataclass(frozen=True)
class _Read:
    unit: _Unit
    port: str
    layer: int
    signal: int
    last: int


def engine_name(plan: Plan, engine: Engine) -> str:
    return f"engine{plan.engines.index(engine)}"


def signal_bits(design: Design, signal: int) -> int:
    return design.layers[signal - 1].output.bits if signal else design.input.bits


def input_release(plan: Plan) -> int:
    """The cycle of the timetable in which the input is read for the last time."""
    return max(read.last for read in _reads(plan) if read.signal == 0)


def input_frame_bits(plan: Plan) -> int:
    return _frame_bits((-plan.entry_cycles, input_release(plan)), plan.interval)


def plan_buffers(design: Design, plan: Plan) -> list[Buffer]:
    """One for each writer, reading port and length of vector. The output's is the last."""
    writers = [_Unit("receiver", plan.input.lanes)]
    writers += [_unit(plan, run.engine, run.engine.tile.lanes) for run in plan.runs]
    lengths = [design.input_values, *(len(layer.weights) for layer in design.layers)]
    routes: dict[tuple[_Unit, str, _Unit, int], list[_Read]] = defaultdict(list)
    for read in _reads(plan):
        routes[read.unit, read.port, writers[read.signal], lengths[read.signal]].append(read)

    buffers = []
    for (reader, port, writer, values), reads in routes.items():
        places = _places(plan, reads)
        by_reader = {read.layer: places[read.signal] for read in reads}
        word = lcm(writer.lanes, reader.lanes)
        bits = max(signal_bits(design, signal) for signal in places)
        sides = _side(writer, values, word, places), _side(reader, values, word, by_reader)
        buffers.append(Buffer(port, tuple(places), values, bits, *sides))
    return buffers


def _unit(plan: Plan, engine: Engine, lanes: int) -> _Unit:
    return _Unit(engine_name(plan, engine), lanes, len(engine.work.layers))


def _side(unit: _Unit, values: int, word: int, places: dict[int, Place]) -> Side:
    beats = ceil_div(values, unit.lanes)
    return Side(unit.name, unit.lanes, beats, min(beats, word // unit.lanes), places, unit.layers)


def _reads(plan: Plan) -> list[_Read]:
    reads = []
    for run in plan.runs:
        engine, number = run.engine, run.number
        unit = _unit(plan, engine, engine.tile.columns)
        reads.append(_Read(unit, "operand", number, number - 1, run.last_operand))
        unit = _unit(plan, engine, engine.tile.lanes)
        for port, skips in enumerate(engine.work.skip_ports):
            if number in skips:
                reads.append(_Read(unit, f"skip{port}", number, skips[number][0], run.last_skip))
    sender = _Unit("sender", plan.output.lanes)
    return [*reads, _Read(sender, "result", 0, len(plan.runs), plan.finish + plan.output.beats)]


def _frame_bits(life: Life, interval: int) -> int:
    return count_bits(ceil_div(life[1] - life[0] + 1, interval))


def _places(plan: Plan, reads: list[_Read]) -> dict[int, Place]:
    if reads[0].signal == 0:
        return {0: Place(0, input_frame_bits(plan))}
    if reads[0].port == "result":
        # Claimed as the vector is admitted, so that a stalled sink never stalls an engine.
        return {reads[0].signal: Place(0, _frame_bits((-1, reads[0].last), plan.interval))}
    lives = {read.signal: (plan.runs[read.signal - 1].first_write, read.last) for read in reads}
    return dict(sorted(_allocate(lives, plan.interval).items()))


def _allocate(lives: dict[int, Life], interval: int) -> dict[int, Place]:
    """Longest first, which aligns each block of slots. Lives that never meet share a slot."""
    places: dict[int, Place] = {}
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
