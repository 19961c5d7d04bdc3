"""What every engine is: a *front* that mixes a vector's entries, and the units behind it.

The front is a matrix-vector unit (matrix_engine.py), or a transform pipeline or a gather
(lane_engines.py). Some engines have none, and only go through stored signals.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import ClassVar, NamedTuple, TypeVar

from lutsmith.arrays import IntArray
from lutsmith.graph.operations import Operation
from lutsmith.hardware.arithmetic import ceil_div
from lutsmith.hardware.folded.schedule.binding import Binding
from lutsmith.hardware.folded.schedule.datapath import Datapath, Inlet
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.words import Words

Kind = TypeVar("Kind", bound=Operation)
Beats = TypeVar("Beats", int, IntArray)


class Rhythm(NamedTuple):
    """When the beats of a step's first batch pass a point: in bursts of `turns`, one burst every
    `period`."""

    first: int  # cycles after the step's start
    beats: int
    turns: int = 1
    period: int = 1

    def at(self, beat: Beats) -> Beats:
        return self.first + beat // self.turns * self.period + beat % self.turns

    @property
    def last(self) -> int:
        return self.at(self.beats - 1)


@dataclass(frozen=True, eq=False)
class Access:
    """A step's pass over a stored signal, `lanes` values a beat."""

    signal: str
    lanes: int
    rhythm: Rhythm
    last: int  # the last cycle, after the step's start, in which its last batch touches the signal
    inlet: Inlet | None = None  # of a read; None for the front's operand
    # Of a read that is not in order: for each beat, how many values must have been written.
    reach: IntArray | None = None


class Workload:
    """The steps that share an engine. Their fronts agree in kind, in snapshots and in parts."""

    def __init__(self, steps: Sequence[Step], words: Words) -> None:
        self.steps, self.words, graph = tuple(steps), words, words.graph
        self.operands = {s: graph.operations[s.front].reads[0] for s in steps if s.front}
        shapes = [words.batch_shapes[operand] for operand in self.operands.values()]
        # Only the snapshots of one batch count here.
        self.snapshots, _, self.parts = shapes[0] if shapes else (1, 1, 1)
        self.binding = Binding(steps, words)
        self.datapath = cache(lambda entries: Datapath(self.binding, steps, entries))

    def fronts(self, kind: type[Kind]) -> dict[Step, Kind]:
        """The operation of each step whose front is of this kind."""
        every = self.words.graph.of_kind(kind)
        return {step: every[step.front] for step in self.steps if step.front in every}

    @cached_property
    def operand_bits(self) -> int:
        return max(map(self.words.signal, self.operands.values()), default=0)


class Engine(ABC):
    """The sequencer issues each batch of a step in *groups*. A group takes a cycle for each *chunk*
    of the operand, and then up to `turns` *beats* leave the front, one a cycle."""

    front_kind: ClassVar[str]  # for the comment at the head of its module

    @property
    @abstractmethod
    def work(self) -> Workload: ...

    @property
    @abstractmethod
    def entries(self) -> int:
        """How many entries a beat holds."""

    @property
    @abstractmethod
    def front_multipliers(self) -> int: ...

    @abstractmethod
    def operand(self, step: Step) -> Access:
        """How the front reads its operand, in a step that has one."""

    @abstractmethod
    def describe(self, step: Step) -> str:
        """The size of the front's task, in a step that has one."""

    @property
    def turns(self) -> int:
        return 1

    @property
    def delay(self) -> int:
        """The cycles that a group's tags wait for its beats, in the sequencer's registers."""
        return 0

    @property
    def long_delay(self) -> int:
        """A wait too long for registers. A second sequencer, so much later, announces the beats."""
        return 0

    def chunks(self, step: Step) -> int:
        return self.turns

    def multiplications(self, step: Step) -> int:
        """The products that the front forms for one vector, without those of padding."""
        snapshots = self.work.words.graph.shapes[step.front].snapshots if step.front else 0
        return snapshots * self._multiplications_a_snapshot(step)

    def _multiplications_a_snapshot(self, step: Step) -> int:
        return self.front_multipliers // self.work.snapshots * self.batch_cycles(step)

    @property
    def datapath(self) -> Datapath:
        return self.work.datapath(self.entries)

    @property
    def lanes(self) -> int:
        """How many values of each snapshot leave the front in a beat."""
        return self.entries * self.work.parts

    @property
    def multipliers(self) -> int:
        return self.front_multipliers + self.datapath.multipliers

    def beats(self, step: Step) -> int:
        return ceil_div(step.entries, self.entries)

    def groups(self, step: Step) -> int:
        return ceil_div(self.beats(step), self.turns)

    def batch_cycles(self, step: Step) -> int:
        return self.groups(step) * self.chunks(step)

    def cycles(self, step: Step) -> int:
        return step.batches * self.batch_cycles(step)

    def last_batch_start(self, step: Step) -> int:
        """The cycles from the step's start to that of its last batch."""
        return (step.batches - 1) * self.batch_cycles(step)

    def last_beat(self, step: Step, rhythm: Rhythm) -> int:
        """When the last beat of the step's last batch passes the point that has this rhythm."""
        return self.last_batch_start(step) + rhythm.last

    def rhythm(self, step: Step, stage: int) -> Rhythm:
        chunks = self.chunks(step)
        announced = chunks + self.delay + self.long_delay + 1
        return Rhythm(announced + stage, self.beats(step), self.turns, chunks)

    @cached_property
    def busy_cycles(self) -> int:
        return sum(map(self.cycles, self.work.steps))
