"""When each step runs. Vectors enter a whole number of intervals apart, so two steps of one
engine never meet if their cycles differ modulo the interval."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.hardware.folded.schedule.engines import Access, Engine, Rhythm
from lutsmith.hardware.folded.schedule.steps import Step

Gap = tuple[int, int]  # the first cycle and the length of an engine's idle time in the interval


@dataclass(frozen=True, eq=False)
class StepRun:
    """One step's time on its engine, in cycles since its vector was admitted."""

    step: Step
    engine: Engine
    start: int

    @property
    def end(self) -> int:
        """The first cycle in which the engine can start another step."""
        return self.start + self.engine.cycles(self.step)


def reads(step: Step, engine: Engine) -> Iterator[Access]:
    if step.front:
        yield engine.operand(step)
    for inlet in engine.datapath.inlets:
        if step in inlet.signals:
            rhythm, beat = (
                engine.rhythm(step, inlet.stage),
                inlet.layout.beat(engine.datapath.entries),
            )
            last = engine.last_beat(step, rhythm)
            yield Access(inlet.signals[step], beat.values, rhythm, last, inlet)


def write(step: Step, engine: Engine, signal: str) -> Access:
    """How a step writes a signal. A signal of one entry is written in every beat, and has its final
    value after the last. Likewise, one without snapshots is written in every batch."""
    datapath = engine.datapath
    node = datapath.binding.homes[signal]
    rhythm = engine.rhythm(step, datapath.stages[node])
    lanes = datapath.units[node].beat.values if node in datapath.units else engine.lanes
    return Access(signal, lanes, rhythm, engine.last_beat(step, rhythm))


def timetable(
    steps: Sequence[Step], engines: Sequence[Engine], interval: int | None
) -> tuple[StepRun, ...]:
    """Starts each step as early as its operands allow, leaving room for the steps after it.

    With no interval, a vector has the engines to itself."""
    owners = {step: engine for engine in engines for step in engine.work.steps}
    written: dict[str, tuple[StepRun, Access]] = {}
    gaps: dict[Engine, list[Gap]] = {}
    ends: dict[Engine, int] = {}
    runs = []
    for step in steps:
        engine = owners[step]
        start = _ready(step, engine, written)
        if interval is None:
            start = max(start, ends.get(engine, 0))
        else:
            own = engine.work.steps
            cycles, *later = map(engine.cycles, own[own.index(step) :])
            free = gaps.get(engine, [(start, interval)])
            start, gaps[engine] = _place(cycles, start, free, later, interval)
        runs.append(StepRun(step, engine, start))
        ends[engine] = runs[-1].end
        written |= {signal: (runs[-1], write(step, engine, signal)) for signal in step.stored}
    return tuple(runs)


def _ready(step: Step, engine: Engine, written: Mapping[str, tuple[StepRun, Access]]) -> int:
    """The first cycle in which the step's operands let it start. The input is ready in cycle 0."""
    ready, words = 0, engine.work.words
    for read in reads(step, engine):
        if read.signal in written:
            (writer, made), shape = written[read.signal], words.graph.shapes[read.signal]
            if shape.entries == 1:
                lag = made.rhythm.last + 1 - read.rhythm.first
            elif read.reach is None:
                lag = _lag_in_order(made.rhythm, made.lanes, read.rhythm, read.lanes, shape.values)
            else:
                lag = _lag(made.rhythm, made.lanes, read.rhythm, read.reach)
            # The writer's last batch is needed by the reader's last, or else already by its first.
            needed = engine.last_batch_start(step) if words.batches(read.signal) > 1 else 0
            lag += max(0, writer.engine.last_batch_start(writer.step) - needed)
            ready = max(ready, writer.start + lag)
    return ready


@lru_cache(maxsize=1024)
def _lag_in_order(
    writer: Rhythm, write_lanes: int, reader: Rhythm, read_lanes: int, values: int
) -> int:
    reach = np.minimum(values, read_lanes * np.arange(1, reader.beats + 1))
    return _lag(writer, write_lanes, reader, reach)


def _lag(writer: Rhythm, write_lanes: int, reader: Rhythm, reach: IntArray) -> int:
    """How long after the writer the reader must start, never to overtake it."""
    written = writer.at((reach - 1) // write_lanes)
    return int((written + 1 - reader.at(np.arange(reader.beats))).max())


def _place(
    cycles: int, ready: int, gaps: list[Gap], later: list[int], interval: int
) -> tuple[int, list[Gap]]:
    """The earliest start, and the gaps that it leaves.

    There always is one: the head of the gap that `_fit` chose for this step the last time.
    """
    options = []
    for position, (first, length) in enumerate(gaps):
        due = (ready - first) % interval
        # Besides the head and the earliest cycle: those that leave room for whole steps like it.
        for wait in {0, due, due + -due % cycles, due + (length - due) % cycles}:
            if wait + cycles <= length:
                rest = [(first, wait), (first + wait + cycles, length - wait - cycles)]
                left = [gap for gap in gaps[:position] + rest + gaps[position + 1 :] if gap[1]]
                options.append((ready + (first + wait - ready) % interval, left))
    return next(option for option in sorted(options) if _fit(later, option[1]))


def _fit(durations: list[int], gaps: list[Gap]) -> bool:
    """Whether steps of these lengths fit the gaps, if the longest take the first gap with room."""
    room = [length for _, length in gaps]
    for duration in sorted(durations, reverse=True):
        position = next((i for i, length in enumerate(room) if length >= duration), None)
        if position is None:
            return False
        room[position] -= duration
    return True
