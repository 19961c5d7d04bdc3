"""A Unit: the pipelined hardware of one kind of operation, which several steps may share."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

from lutsmith.graph.operations import Operation
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.folded.netlist.arithmetic import product, product_cycles
from lutsmith.hardware.folded.netlist.blocks import Block
from lutsmith.hardware.folded.netlist.expressions import Expression, Net, quotient
from lutsmith.hardware.folded.pipeline import Pipeline
from lutsmith.hardware.folded.steps import Step
from lutsmith.hardware.folded.words import Words

MULTIPLY_CYCLES = 2  # a DSP block gets registers of its own on both sides

Kind = TypeVar("Kind", bound=Operation)


class Layout(NamedTuple):
    """A signal's shape, but for its length."""

    snapshots: int
    is_streamed: bool  # otherwise it has a single entry
    parts: int

    @classmethod
    def of(cls, shape: Shape) -> "Layout":
        return cls(shape.snapshots, shape.entries > 1, shape.parts)

    def beat(self, entries: int) -> Shape:
        """What one cycle carries. On a bus the snapshot varies fastest, and then the part."""
        return Shape(self.snapshots, entries if self.is_streamed else 1, self.parts)


@dataclass(frozen=True)
class Task:
    """What a unit does in one step."""

    signal: str
    operation: Operation
    operands: tuple[str, ...]  # one for each of the unit's first slots
    positions: tuple[int, ...]  # where each stands among those that the operation reads

    @property
    def is_own(self) -> bool:
        """Otherwise the signal only passes through."""
        return self.signal not in self.operands


class Unit(ABC):
    """It takes each operand in a *slot*, and gives the result at the stage that it is told."""

    kind: ClassVar[str]
    formula: ClassVar[str]
    slot_names: ClassVar[tuple[str, ...]] = ("source",)
    is_costly: ClassVar[bool] = False  # worth sharing even if a result must then wait

    def __init__(self, tasks: Mapping[Step, Task], entries: int, words: Words) -> None:
        """It handles `entries` entries a cycle."""
        self.tasks, self.words = tasks, words
        first = next(iter(tasks.values()))
        self.beat = Layout.of(words.graph.shapes[first.signal]).beat(entries)
        self.operand_beat = self.operand_layout(first, words).beat(entries)
        self.slots = range(max(len(task.operands) for task in tasks.values()))
        self.bits = max(words.signal(task.signal) for task in tasks.values())

    @classmethod
    def task(cls, signal: str, words: Words, depths: Mapping[str, int]) -> Task:
        """`depths` says how far down the pipeline each earlier signal of the step lies."""
        operation = words.graph.operations[signal]
        return Task(signal, operation, operation.reads, tuple(range(len(operation.reads))))

    @classmethod
    def operand_layout(cls, task: Task, words: Words) -> Layout:
        """The layout that operands are broadcast to."""
        return Layout.of(words.graph.shapes[task.signal])

    @classmethod
    def variant(cls, task: Task) -> Hashable:
        """Only tasks that agree on this can share a unit."""
        return None

    @property
    @abstractmethod
    def latencies(self) -> Sequence[int]:
        """For each slot, the cycles from the operand to the result."""

    @property
    def lead(self) -> int:
        """The most cycles before the result that it needs a tag."""
        return max(self.latencies) + 1

    @property
    def multipliers(self) -> int:
        return 0

    def multiplications(self, task: Task) -> int:
        """For one vector, without those of padding."""
        return self.multipliers // self.beat.size * self.words.graph.shapes[task.signal].size

    @abstractmethod
    def lower(self, module: Pipeline, stage: int) -> None:
        """Builds the logic that gives the result at `stage`."""

    def slot_name(self, slot: int) -> str:
        return self.slot_names[slot]

    def operands(self, slot: int) -> dict[Step, str]:
        return {step: t.operands[slot] for step, t in self.tasks.items() if slot < len(t.operands)}

    @cached_property
    def operand_bits(self) -> list[int]:
        return [max(map(self.words.signal, self.operands(slot).values())) for slot in self.slots]

    def operations(self, kind: type[Kind]) -> dict[Step, Kind]:
        return {s: t.operation for s, t in self.tasks.items() if isinstance(t.operation, kind)}

    def operand_port(self, module: Pipeline, slot: int, stage: int) -> Net:
        name = _bus_name(self.slot_name(slot), self.operand_beat, stage - self.latencies[slot])
        return module.input(name, self.operand_beat.size * self.operand_bits[slot])


class Lane:
    """The loop over a unit's results, in which each lane computes one."""

    def __init__(self, unit: Unit, module: Pipeline, stage: int) -> None:
        self.unit, self.module, self.stage = unit, module, stage
        module.paragraph()
        name = _bus_name("result", unit.beat, stage)
        self.results = module.output(module.net(name, unit.beat.size * unit.bits))
        self.block, self.index = module.loop("lane", unit.beat.size)
        self.value_index = quotient(self.index, unit.beat.snapshots)

    def operand(self, slot: int = 0) -> Expression:
        unit = self.unit
        bus = unit.operand_port(self.module, slot, self.stage)
        if unit.beat.size == 1:
            return bus
        name = f"{unit.slot_name(slot)}_s{self.stage - unit.latencies[slot]}"
        return self.block.wire(name, bus.field(self.index, unit.operand_bits[slot]))

    def give(self, value: Expression) -> None:
        bits = self.unit.bits
        self.block.drive(self.results.field(self.index, bits), value.resized(bits))


def multiplied(
    block: Block, name: str, stage: int, source: Expression, factor: Expression, most_bits: int
) -> Net:
    """`source` comes MULTIPLY_CYCLES before `stage`, and `factor` comes `product_cycles` before."""
    if product_cycles(source.bits, factor.bits) < MULTIPLY_CYCLES:
        source = block.register(f"{name}_source_s{stage - 1}", source, is_signed=True)
    return product(block, name, stage, source, factor, most_bits)


def _bus_name(name: str, beat: Shape, stage: int) -> str:
    return f"{name}_lanes_s{stage}" if beat.size > 1 else f"{name}_s{stage}"
