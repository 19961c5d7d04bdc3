"""The image layout of a core made by lutsmith 0.2.0, whose bundles have no layout.json.

That release wrote a module for each unit. A module's header names the signals that it computes and
its lanes, and its text gives each memory's size and number. What the text leaves open is settled by
the memory files, which must hold exactly the design's constants.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from lutsmith.designs.design import Design
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup, Product, Scale, Shift, Sum
from lutsmith.graph.operations.base import array
from lutsmith.hardware.folded.schedule.steps import Step, cut
from lutsmith.hardware.images.contents import (
    Contents,
    LaneValues,
    OperationSetting,
    ParameterElement,
    StepValue,
    StepValues,
    TableRows,
    WeightTiles,
    memory_words,
)
from lutsmith.hardware.images.layout import ImageLayout, WritableMemory

_LOADABLE = re.compile(r'_loadable #\(\s*\.WIDTH\((\d+)\).*?"/(\w+\.hex)"', re.DOTALL)


def released_layout(design: Design, rtl: Mapping[str, str]) -> ImageLayout:
    """Raises a ValueError that names the file which is not as that release wrote it."""
    top, graph = design.name, design.graph
    steps, memories = {step.name: step for step in cut(graph)}, {}
    for file, text in rtl.items():
        for width, memory_file in _LOADABLE.findall(text):
            name = memory_file.removeprefix(f"{top}_").removesuffix(".hex")
            engine, unit, role = name.split("_", 2)
            own = [steps[run] for run in _listed(rtl, f"{top}_{engine}.v", "Runs")]
            number = _found(rtl, file, rf"MEMORY_{name.upper()} =\s+\d+'[bd](\d+)")
            words = memory_words(rtl.get(memory_file, ""))
            memory = _ReleasedMemory(graph, design.writable, rtl, file, own, int(width), words)
            fitting = {c for c in memory.candidates(unit, role) if c.words(graph) == words}
            if len(fitting) != 1:
                raise ValueError(f"rtl/{memory_file} does not hold the constants of design.json")
            memories[int(number)] = WritableMemory(memory_file, fitting.pop())
    if sorted(memories) != list(range(len(memories))) or not memories:
        raise ValueError("rtl/ lacks a module with a memory")
    identity = _found(rtl, f"{top}_control.v", r"\bIDENTITY = 32'(\w+)")
    ordered = tuple(memories[number] for number in sorted(memories))
    return ImageLayout(int(identity[1:], 16 if identity[0] == "h" else 10), ordered)


def _found(rtl: Mapping[str, str], file: str, pattern: str) -> str:
    """The pattern's group, in a text whose comments have their lines joined."""
    if not (match := re.search(pattern, re.sub(r"\s*\n// ", " ", rtl.get(file, "")))):
        raise ValueError(f"rtl/{file} is not as lutsmith wrote it")
    return match[1]


def _listed(rtl: Mapping[str, str], file: str, verb: str) -> list[str]:
    return _found(rtl, file, rf"\b{verb} (\w+\.\w+(?:, \w+\.\w+)*)\.").split(", ")


@dataclass(frozen=True)
class _ReleasedMemory:
    graph: Graph
    writable: Mapping[str, tuple[int, ...]]
    rtl: Mapping[str, str]
    file: str  # of the module that holds it
    steps: Sequence[Step]  # of its engine
    width: int
    words: Sequence[int]

    def candidates(self, unit: str, role: str) -> Iterator[Contents]:
        """Every meaning that the text allows."""
        if unit == "matvec":
            yield from self._weights()
        elif role.startswith("tables"):
            yield self._tables(int(role.removeprefix("tables") or 0))
        elif role in ("bias", "gain"):
            yield from self._lists()
        elif role.startswith("gain"):
            yield from self._gains(int(role.removeprefix("gain")))
        else:
            yield self._for_steps({signal: self._setting(signal) for signal in self._signals})

    def _number(self, pattern: str) -> int:
        return int(_found(self.rtl, self.file, pattern))

    @property
    def _signals(self) -> list[str]:
        return _listed(self.rtl, self.file, "Computes")

    @property
    def _copies(self) -> int:
        return self._number(r"(\d+) x \d+ bits a cycle")

    @property
    def _lanes(self) -> int:
        return self._copies // self.graph.shapes[self._signals[0]].snapshots

    def _for_steps(self, values: Mapping[str, StepValue]) -> StepValues:
        """In a step that has none of these signals, the word is a constant."""
        listed = (
            next((values[signal] for signal in step.signals if signal in values), word)
            for step, word in zip(self.steps, self.words, strict=True)
        )
        return StepValues(tuple(listed), self.width)

    def _setting(self, signal: str) -> OperationSetting:
        operation = self.graph.operations[signal]
        if isinstance(operation, Shift):
            return OperationSetting(signal, "least" if operation.direction == "left" else "most")
        source_bits = (self._number(r"input +wire +\[(\d+):0\] +source_") + 1) // self._copies
        return OperationSetting(signal, "shift", source_bits - 1)

    def _weights(self) -> Iterator[WeightTiles]:
        """A transpose either has words of its own, or is read from those of its matrix."""
        products = [self.graph.of_kind(Product)[s.front] for s in self.steps if s.front]
        uses = tuple(dict.fromkeys((each.matrix, each.transposed) for each in products))
        mirrored = tuple(use for use in uses if not (use[1] and (use[0], False) in uses))
        rows, columns = self._number(r"tile of (\d+) x"), self._number(r"tile of \d+ x (\d+)")
        for matrices in (uses, mirrored):
            yield WeightTiles(matrices, rows, columns, self._number(r"Weights have (\d+) bits"))

    def _tables(self, lane: int) -> TableRows:
        lookups = (self.graph.of_kind(Lookup)[signal] for signal in self._signals)
        tables = {lookup.table: lookup.tabulated(self.graph.parameters) for lookup in lookups}
        names = tuple(sorted(tables, key=lambda name: -tables[name].address_bits))
        interpolates = any(table.fraction_bits for table in tables.values())
        entry_bits = self.width // 2 if interpolates else self.width
        lanes = self._lanes if any(table.per_output for table in tables.values()) else 1
        return TableRows(names, entry_bits, self.width - entry_bits, lane, lanes)

    def _lists(self) -> Iterator[Contents]:
        """A sum's biases, or a scale's gains."""
        names: dict[str, str | None] = {}
        for signal in self._signals:
            operation = self.graph.operations[signal]
            assert isinstance(operation, Sum | Scale)
            names[signal] = operation.bias if isinstance(operation, Sum) else operation.gains
        lengths = {n: len(array(self.graph.parameters, n, 1)) for n in names.values() if n}
        if max(lengths.values()) == 1:
            yield self._for_steps({s: ParameterElement(n) for s, n in names.items() if n})
            return
        # A word of zeros serves the steps that add no bias. The header does not name them all.
        lists: list[tuple[str | None, int]] = list(lengths.items())
        orders = [lists, *([*lists[:at], (None, 1), *lists[at:]] for at in range(len(lists) + 1))]
        for order in orders:
            yield LaneValues(tuple(order), self._lanes, self.width // self._lanes)

    def _gains(self, slot: int) -> Iterator[StepValues]:
        orders = [self._orders(signal) for signal in self._signals]
        for chosen in product(*orders):
            sums = (self.graph.of_kind(Sum)[signal] for signal in self._signals)
            values = {
                signal: ParameterElement(total.gains, order[slot])
                for signal, total, order in zip(self._signals, sums, chosen, strict=True)
                if slot < len(order)
            }
            yield self._for_steps(values)

    def _orders(self, signal: str) -> list[list[int]]:
        """The orders in which a sum's terms may have been given to the slots: first the one that
        was computed last in its step, then those that take a multiplier, then the rest."""
        total = self.graph.of_kind(Sum)[signal]
        (step,) = (step for step in self.steps if signal in step.signals)
        inside = [source for source in total.sources if source in step.signals]
        earlier = {name for s in inside for name in self.graph.up_to(s).operations if name != s}
        firsts = {total.sources.index(source) for source in inside if source not in earlier}
        gains = array(self.graph.parameters, total.gains, 1).tolist()
        widths = self.writable.get(total.gains, [0] * len(gains))

        def is_shift(position: int) -> bool:
            return not widths[position] and gains[position].bit_count() <= 1

        rest = sorted(range(len(gains)), key=is_shift)
        return [[first, *(p for p in rest if p != first)] for first in firsts or {0}]
