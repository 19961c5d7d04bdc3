"""Sums over each entry, or over the whole vector."""

from collections.abc import Hashable, Sequence
from functools import cached_property

from lutsmith.graph.operations import Reduce
from lutsmith.hardware.arithmetic import Multiplier, adder_tree_registers, ceil_div, count_bits
from lutsmith.hardware.folded.units.base import BeatLayout, Task, Unit
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring
from lutsmith.hardware.folded.words import Words
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import HIGH, LOW, Expression, constant, joined

_BATCH_SUM_LEAD = 4  # cycles from the tags of lib/batch_sum.v to its results
_RECENT_BEATS = 3  # that it keeps in registers; a longer batch needs its memory


class ReduceUnit(Unit):
    """A sum over the vector is complete in the step's last beat, and a sum over snapshots in its
    last batch."""

    kind = "reduce"
    is_costly = True

    @classmethod
    def operand_layout(cls, task: Task, words: Words) -> BeatLayout:
        return BeatLayout.of(words.batch_shapes[task.operands[0]])

    @classmethod
    def variant(cls, task: Task, words: Words) -> Hashable:
        assert isinstance(task.operation, Reduce)
        return task.operation.measure, task.operation.over, words.batches(task.operands[0])

    @cached_property
    def latencies(self) -> Sequence[int]:
        squaring = self._squarer.cycles if self._squarer else 0
        return [1 + squaring + count_bits(self._terms) + self._accumulates + self._is_batched]

    @property
    def lead(self) -> int:
        if not self._is_batched:
            return super().lead
        return max(super().lead + bool(self._spare_snapshots), _BATCH_SUM_LEAD)

    @property
    def products(self) -> list[tuple[Multiplier, int]]:
        return [(self._squarer, self.operand_beat.size)] if self._squarer else []

    def multiplications(self, task: Task) -> int:
        return self.words.graph.shapes[task.operands[0]].size if self._squarer else 0

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        (source,), start = operands, stage - self.latencies[0]
        sums = self._of_a_batch(wiring, source, start, stage - self._is_batched)
        return self._of_all_batches(wiring, sums, stage) if self._is_batched else sums

    def _of_a_batch(self, wiring: UnitWiring, source: Lanes, start: int, stage: int) -> Expression:
        terms = self._terms
        bits, copies, tags = max(self.bits, source.bits), self.beat.size, wiring.tags
        parameters = {"TERMS": terms, "IN_BITS": source.bits, "OUT_BITS": bits}
        parameters["MAGNITUDES"] = self._reduce.measure == "magnitude"
        parameters["ACCUMULATES"] = self._accumulates
        ports = {
            "values": source.bus,
            **self._padding(wiring, start),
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

    def _padding(self, wiring: UnitWiring, start: int) -> dict[str, Expression]:
        """The words that must not count: those of the last beat that lie beyond the vector, and
        those of the last batch that lie beyond the snapshots."""
        terms, tags, size = self._terms, wiring.tags, self.operand_beat.snapshots
        entries = self.operand_beat.entries if self._reduce.over == "vector" else 1
        spare = {step: -step.entries % entries * (terms // entries) for step in self.tasks}
        masks = {step: (1 << count) - 1 << terms - count for step, count in spare.items()}
        if not self._spare_snapshots:
            last = tags.at("last", start) if any(masks.values()) else LOW
            return {"last": last, "padding": wiring.unsigned("padding", start, masks, terms)}
        of_batch = sum(1 << n for n in range(terms) if n % size >= size - self._spare_snapshots)
        of_both = {step: mask | of_batch for step, mask in masks.items()}
        choices = (
            constant(0, terms),
            wiring.unsigned("beat_padding", start - 1, masks, terms),
            constant(of_batch, terms),
            wiring.unsigned("final_padding", start - 1, of_both, terms),
        )
        index = joined(tags.at("last_batch", start - 1), tags.at("last", start - 1))
        return {"last": HIGH, "padding": wiring.select("padding", start, index, choices)}

    def _of_all_batches(self, wiring: UnitWiring, sums: Expression, stage: int) -> Expression:
        lanes, shapes = self.beat.size, self.words.graph.shapes
        beats = {s: ceil_div(shapes[task.signal].entries, lanes) for s, task in self.tasks.items()}
        recent = {step: count if count <= _RECENT_BEATS else 0 for step, count in beats.items()}
        depth, names = max(beats.values()), ("valid", "first", "last", "first_batch")
        parameters = {"LANES": lanes, "BITS": sums.width // lanes, "DEPTH": depth}
        parameters["LAST_ONLY"] = all(shapes[t.signal].entries == 1 for t in self.tasks.values())
        ports = {tag: wiring.tags.at(tag, stage - _BATCH_SUM_LEAD) for tag in names}
        ports |= {"beats_s3": wiring.unsigned("beats", stage - 1, recent, 2), "values_s3": sums}
        ports["results_s4"] = wiring.new_wire("", stage, sums.width)
        wiring.section.place("batch_sum", wiring.named("batches"), parameters, ports)
        has_memory = depth > _RECENT_BEATS
        registers = (max(1, *recent.values()) + has_memory) * sums.width + 4 * count_bits(depth)
        wiring.section.count(
            adders=lanes, register_bits=registers, memory_bits=has_memory * depth * sums.width
        )
        return ports["results_s4"]

    @cached_property
    def _is_batched(self) -> bool:
        return any(self.words.batches(name) > 1 for name in self.operands(0).values())

    @property
    def _spare_snapshots(self) -> int:
        return self.words.batching.spare if self._is_batched else 0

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
