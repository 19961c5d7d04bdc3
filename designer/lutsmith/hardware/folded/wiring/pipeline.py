"""What an engine offers its units: the tags of each stage, and constants that change by step.

Tags travel down an engine's pipeline beside the data. They say whether a beat is `valid`, its
`step`, its `frame` (which vector it is of), and whether it is its step's `first` or `last`.
Where snapshots take turns, those two are of the beat's `batch`, and `first_batch` and `last_batch`
say where in the step that batch stands.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import TypeVar

from lutsmith.graph.formats import signed_bits
from lutsmith.graph.shapes import Shape
from lutsmith.hardware import netlist
from lutsmith.hardware.arithmetic import ceil_div, index_bits
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.wiring.memories import Memories, Memory
from lutsmith.hardware.folded.words import LEAST_BITS, Words
from lutsmith.hardware.images.contents import (
    LaneValues,
    ParameterElement,
    StepValue,
    StepValues,
    value_of,
)
from lutsmith.hardware.lanes import Axes, Lanes, delay, for_copies
from lutsmith.hardware.netlist import LOW, RESET, Expression, Netlist, Section, constant, joined

ROM_CYCLES = 3  # from a tag to a ROM's word: the address, the read, and a register behind it
TAGS = ("valid", "step", "frame", "first", "last")
BATCH_TAGS = ("batch", "first_batch", "last_batch")
Value = TypeVar("Value")


def bus_axes(beat: Shape) -> Axes:
    """On an engine's buses the snapshot varies fastest, and then the part."""
    return beat.entries, beat.parts, beat.snapshots


def for_every_step(steps: Sequence[Step], values: Mapping[Step, Value]) -> list[Value]:
    """A step that has no value takes the commonest, which keeps the logic small."""
    ((commonest, _),) = Counter(values.values()).most_common(1)
    return [values.get(step, commonest) for step in steps]


class Tags:
    """The tags of one engine. Each is delayed only as far as some unit asks for it."""

    def __init__(self, steps: Sequence[Step], frame_bits: int) -> None:
        self.steps, self.batches = steps, max(step.batches for step in steps)
        widths = {"step": index_bits(len(steps)), "frame": frame_bits}
        widths["batch"] = index_bits(self.batches)
        tags = TAGS + BATCH_TAGS if self.batches > 1 else TAGS
        self.announced = {tag: netlist.wire(f"{tag}_s0", widths.get(tag, 1)) for tag in tags}
        self._last_stages: dict[str, int] = {}

    def at(self, tag: str, stage: int) -> Expression:
        assert stage >= 0
        if tag == "step" and len(self.steps) == 1:
            return LOW
        if stage == 0:
            return self.announced[tag]
        self._last_stages[tag] = max(stage, self._last_stages.get(tag, 0))
        return netlist.word(f"{tag}_at", stage, self.announced[tag].width)

    def place_delays(self, section: Section) -> None:
        for tag, early in self.announced.items():
            if cycles := self._last_stages.get(tag):
                line = netlist.wire(f"{tag}_at", (cycles + 1) * early.width)
                delay(section, early, line, cycles, RESET if tag == "valid" else LOW)


class UnitWiring:
    """The place of one unit in its engine's module. Its wires are named `name_role_sSTAGE`."""

    def __init__(
        self, module: Netlist, comment: str, name: str, tags: Tags, words: Words, memories: Memories
    ) -> None:
        self.section, self.name = module.section(comment), name
        self.tags, self.words, self.memories = tags, words, memories

    def named(self, role: str, stage: int | None = None) -> str:
        return "_".join([self.name, *[role] * bool(role), *[f"s{stage}"] * (stage is not None)])

    def new_wire(self, role: str, stage: int, width: int) -> Expression:
        return self.section.netlist.new_wire(self.named(role, stage), width)

    def select(
        self, role: str, stage: int, index: Expression, choices: Sequence[Expression]
    ) -> Expression:
        """A register that holds, at `stage`, the choice that `index` made a stage before."""
        parameters = {"WIDTH": choices[0].width, "COUNT": len(choices)}
        ports = {"index": index, "choices": joined(*choices)}
        ports["chosen"] = chosen = self.new_wire(role, stage, choices[0].width)
        self.section.place("select", self.named(role), parameters, ports)
        self.section.count(register_bits=chosen.width)
        return chosen

    def by_step(self, role: str, stage: int, choices: Mapping[Step, Expression]) -> Expression:
        """A constant for each step, due at `stage`."""
        listed = for_every_step(self.tags.steps, choices)
        if len(set(listed)) == 1:
            return listed[0]
        return self.select(role, stage, self.tags.at("step", stage - 1), listed)

    def unsigned(self, role: str, stage: int, values: Mapping[Step, int], bits: int) -> Expression:
        return self.by_step(role, stage, {step: constant(n, bits) for step, n in values.items()})

    def choice(
        self, role: str, stage: int, options: Mapping[Step, Value]
    ) -> tuple[Expression, list[Value]]:
        """The index of each step's option among the distinct ones, and those options."""
        distinct = list(dict.fromkeys(options.values()))
        indices = {step: distinct.index(option) for step, option in options.items()}
        return self.unsigned(role, stage, indices, index_bits(len(distinct))), distinct

    def setting(
        self, role: str, stage: int, values: Mapping[Step, StepValue], writable_bits: int = 0
    ) -> Expression:
        """A signed constant for each step. With `writable_bits`, software can replace it."""
        if writable_bits:
            contents = StepValues(tuple(values.get(s, 0) for s in self.tags.steps), writable_bits)
            memory = self.memories.new(self.named(role), contents, is_writable=True)
            data = self.new_wire(role, stage, writable_bits)
            return self.memories.read(self.section, memory, self.tags.at("step", stage - 1), data)
        known = {step: value_of(value, self.words.graph) for step, value in values.items()}
        bits = max(LEAST_BITS, signed_bits(min(known.values()), max(known.values())))
        return self.by_step(role, stage, {s: constant(n, bits, True) for s, n in known.items()})

    def address(
        self, role: str, stage: int, walks: Mapping[Step, tuple[int, int]], bits: int
    ) -> Expression:
        """An address, due at `stage`, that has each step's start and moves by its stride a beat."""
        starts, strides = zip(*for_every_step(self.tags.steps, walks), strict=True)
        if not any(strides):
            return self.unsigned(role, stage, {s: start for s, (start, _) in walks.items()}, bits)
        lists = {"STARTS": netlist.listed(starts, bits), "STRIDES": netlist.listed(strides, bits)}
        ports = {tag: self.tags.at(tag, stage - 1) for tag in ("valid", "first", "step")}
        ports["address"] = self.new_wire(role, stage, bits)
        sizes = {"BITS": bits, "STEPS": len(starts)}
        self.section.place("address_counter", self.named(role), {**sizes, **lists}, ports)
        self.section.count(register_bits=bits)
        return ports["address"]

    def for_each_value(
        self, role: str, stage: int, parameters: Mapping[Step, str | None], beat: Shape
    ) -> Lanes:
        """Each step's parameter, or zero, for the words of a beat. It may be one word for all."""
        words, names = self.words, [name for name in parameters.values() if name]
        writable_bits = words.shared_writable_bits(names)
        lengths = {name: words.list_length(name, writable_bits) for name in parameters.values()}
        if max(lengths.values()) == 1:
            values = {s: ParameterElement(name) if name else 0 for s, name in parameters.items()}
            return Lanes(self.setting(role, stage, values, writable_bits))
        bits = max(map(words.parameter, names))
        if len(lengths) == 1 and lengths[names[0]] == beat.values and not writable_bits:
            every = reversed(words.values(names[0]).tolist())
            bus = joined(*(constant(value, bits, is_signed=True) for value in every))
        else:
            contents = LaneValues(tuple(lengths.items()), beat.values, bits)
            bus = self._read_lists(role, stage, parameters, contents, bool(writable_bits))
        lanes = Lanes(bus, (beat.entries, beat.parts, 1))
        return for_copies(self.section, self.named(f"{role}_lanes"), lanes, bus_axes(beat), bits)

    def _read_lists(
        self,
        role: str,
        stage: int,
        parameters: Mapping[Step, str | None],
        contents: LaneValues,
        is_writable: bool,
    ) -> Expression:
        memory = self.memories.new(self.named(role), contents, is_writable)
        depths = {name: ceil_div(length, contents.lanes) for name, length in contents.lists}
        starts = dict(zip(depths, accumulate(depths.values(), initial=0), strict=False))
        walks = {step: (starts[name], int(depths[name] > 1)) for step, name in parameters.items()}
        return self.walk_through(role, stage, memory, walks)

    def walk_through(
        self, role: str, stage: int, memory: Memory, walks: Mapping[Step, tuple[int, int]]
    ) -> Expression:
        """The memory's words, due at `stage`, from each step's start and by its stride."""
        address = self.address(f"{role}_address", stage - 2, walks, memory.address_bits)
        data, late = (self.new_wire(role, at, memory.contents.width) for at in (stage - 1, stage))
        return delay(self.section, self.memories.read(self.section, memory, address, data), late, 1)
