"""Sums over each entry, or over the whole vector."""

from collections.abc import Hashable, Sequence
from functools import cached_property

from lutsmith.graph.operations import Reduce
from lutsmith.hardware.arithmetic import Multiplier, adder_tree_registers, count_bits
from lutsmith.hardware.folded.units.base import BeatLayout, Task, Unit
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring
from lutsmith.hardware.folded.words import Words
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import LOW, Expression


class ReduceUnit(Unit):
    """A sum over the vector is complete in the step's last beat."""

    kind = "reduce"
    is_costly = True

    @classmethod
    def operand_layout(cls, task: Task, words: Words) -> BeatLayout:
        return BeatLayout.of(words.graph.shapes[task.operands[0]])

    @classmethod
    def variant(cls, task: Task) -> Hashable:
        assert isinstance(task.operation, Reduce)
        return task.operation.measure, task.operation.over

    @cached_property
    def latencies(self) -> Sequence[int]:
        squaring = self._squarer.cycles if self._squarer else 0
        return [1 + squaring + count_bits(self._terms) + self._accumulates]

    @property
    def products(self) -> list[tuple[Multiplier, int]]:
        return [(self._squarer, self.operand_beat.size)] if self._squarer else []

    def multiplications(self, task: Task) -> int:
        return self.words.graph.shapes[task.operands[0]].size if self._squarer else 0

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        (source,), start, terms = operands, stage - self.latencies[0], self._terms
        bits, copies, tags = max(self.bits, source.bits), self.beat.size, wiring.tags
        parameters = {"TERMS": terms, "IN_BITS": source.bits, "OUT_BITS": bits}
        parameters["MAGNITUDES"] = self._reduce.measure == "magnitude"
        parameters["ACCUMULATES"] = self._accumulates
        # The lanes of the last beat that lie beyond the vector must not count.
        entries = self.operand_beat.entries if self._reduce.over == "vector" else 1
        spare = {step: -step.entries % entries * (terms // entries) for step in self.tasks}
        masks = {step: (1 << count) - 1 << terms - count for step, count in spare.items()}
        ports = {
            "values": source.bus,
            "last": tags.at("last", start) if any(masks.values()) else LOW,
            "padding": wiring.unsigned("padding", start, masks, terms),
            "valid": tags.at("valid", stage - 1) if self._accumulates else LOW,
            "first": tags.at("first", stage - 1) if self._accumulates else LOW,
            "result": wiring.new_wire("", stage, copies * bits),
        }
        term_bits = source.bits
        if self._squarer:
            term_bits = min(2 * source.bits, bits)
            parameters |= {"SQUARES": 1, **self._squarer.parameters}
            wiring.section.count(source.size, **self._squarer.resources(term_bits))
        wiring.section.place("reduce", wiring.name, parameters, ports, copies)
        registers = terms * source.bits + adder_tree_registers(terms, term_bits, bits)
        registers += self._accumulates * bits
        wiring.section.count(copies, adders=terms - 1 + self._accumulates, register_bits=registers)
        return ports["result"]

    @cached_property
    def _reduce(self) -> Reduce:
        return next(iter(self.operations(Reduce).values()))

    @property
    def _squarer(self) -> Multiplier | None:
        bits = self.operand_bits[0]
        return self.words.multiplier(bits, bits) if self._reduce.measure == "square" else None

    @property
    def _terms(self) -> int:
        """How many words one sum takes in a beat."""
        return self.operand_beat.size // self.beat.size

    @cached_property
    def _accumulates(self) -> bool:
        lengths = (self.words.graph.shapes[name].entries for name in self.operands(0).values())
        return self._reduce.over == "vector" and max(lengths) > self.operand_beat.entries
