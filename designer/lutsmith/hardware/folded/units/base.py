"""A Unit: the pipelined hardware of one kind of operation, which several steps may share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

from lutsmith.graph.operations import Operation
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.arithmetic import Multiplier
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring, bus_axes
from lutsmith.hardware.folded.words import Words
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Expression

Kind = TypeVar("Kind", bound=Operation)


class BeatLayout(NamedTuple):
    """The shape of a signal's batch, without its length. Signals of one layout can share a bus."""

    snapshots: int
    is_streamed: bool  # otherwise it has a single entry
    parts: int

    @classmethod
    def of(cls, shape: Shape) -> "BeatLayout":
        return cls(shape.snapshots, shape.entries > 1, shape.parts)

    def beat(self, entries: int) -> Shape:
        """What one cycle carries, in an engine that handles so many entries a cycle."""
        return Shape(self.snapshots, entries if self.is_streamed else 1, self.parts)


@dataclass(frozen=True)
class Task:
    """What a unit does in one step."""

    signal: str
    operation: Operation
    operands: tuple[str, ...]  # one for each of the unit's first slots
    positions: tuple[int, ...]  # where each stands among the signals that the operation reads

    @property
    def is_own(self) -> bool:
        """Whether the unit computes the signal. Otherwise the signal only passes through."""
        return self.signal not in self.operands


class Unit(ABC):
    """A unit takes each operand at an input of its own, called a slot."""

    kind: ClassVar[str]
    slot_names: ClassVar[tuple[str, ...]] = ("source",)
    is_costly: ClassVar[bool] = False  # worth sharing even if a result must then wait

    def __init__(self, tasks: Mapping[Step, Task], entries: int, words: Words) -> None:
        """It handles `entries` entries a cycle."""
        self.tasks, self.words = tasks, words
        first = next(iter(tasks.values()))
        self.beat = BeatLayout.of(words.batch_shapes[first.signal]).beat(entries)
        self.operand_beat = self.operand_layout(first, words).beat(entries)
        self.slots = range(max(len(task.operands) for task in tasks.values()))
        self.bits = max(words.signal(task.signal) for task in tasks.values())

    @classmethod
    def task(cls, signal: str, words: Words, depths: Mapping[str, int]) -> Task:
        """`depths` says how far down the pipeline each earlier signal of the step lies."""
        operation = words.graph.operations[signal]
        return Task(signal, operation, operation.reads, tuple(range(len(operation.reads))))

    @classmethod
    def operand_layout(cls, task: Task, words: Words) -> BeatLayout:
        """The layout that operands are broadcast to."""
        return BeatLayout.of(words.batch_shapes[task.signal])

    @classmethod
    def variant(cls, task: Task, words: Words) -> Hashable:
        """Only tasks that agree on this can share a unit."""
        return None

    @property
    @abstractmethod
    def latencies(self) -> Sequence[int]:
        """For each slot, the cycles from the operand to the result."""

    @property
    def lead(self) -> int:
        """How many cycles before its result the unit first needs a tag."""
        return max(self.latencies) + 1

    @cached_property
    def multipliers(self) -> int:
        return sum(count for kind, count in self.products if not kind.is_adder)

    @property
    def products(self) -> list[tuple[Multiplier, int]]:
        """Each kind of multiplier that it has, and how many."""
        return []

    def multiplications(self, task: Task) -> int:
        """The products that a task forms for one vector, without those of padding."""
        return self.multipliers // self.beat.size * self.words.graph.shapes[task.signal].size

    @abstractmethod
    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        """Places the instances that give the result at `stage`, and returns its bus.

        Each operand has `operand_bits`, and either `operand_beat` or a single word for all."""

    def slot_name(self, slot: int) -> str:
        return self.slot_names[slot]

    def operands(self, slot: int) -> dict[Step, str]:
        return {step: t.operands[slot] for step, t in self.tasks.items() if slot < len(t.operands)}

    @cached_property
    def operand_bits(self) -> list[int]:
        return [max(map(self.words.signal, self.operands(slot).values())) for slot in self.slots]

    def operations(self, kind: type[Kind]) -> dict[Step, Kind]:
        return {s: t.operation for s, t in self.tasks.items() if isinstance(t.operation, kind)}

    def lanes(self, bus: Expression) -> Lanes:
        """A bus that has a word for each of its results."""
        return Lanes(bus, bus_axes(self.beat))
