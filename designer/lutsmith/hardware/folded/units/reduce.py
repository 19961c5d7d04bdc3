"""Sums over each entry, or over the whole vector."""

from collections.abc import Hashable, Sequence
from functools import cached_property

from lutsmith.graph.operations import Reduce
from lutsmith.hardware.folded.netlist.arithmetic import (
    adder_tree,
    count_bits,
    product,
    product_cycles,
)
from lutsmith.hardware.folded.netlist.blocks import Block
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    Constant,
    Expression,
    either,
    quotient,
    times,
    zeros,
)
from lutsmith.hardware.folded.pipeline import Pipeline
from lutsmith.hardware.folded.units.base import Lane, Layout, Task, Unit
from lutsmith.hardware.folded.words import Words


class ReduceUnit(Unit):
    """A sum over the vector is whole in the step's last beat."""

    kind, formula = "reduce", "the sum of the source's values, magnitudes or squares"
    is_costly = True

    @classmethod
    def operand_layout(cls, task: Task, words: Words) -> Layout:
        return Layout.of(words.graph.shapes[task.operands[0]])

    @classmethod
    def variant(cls, task: Task) -> Hashable:
        assert isinstance(task.operation, Reduce)
        return task.operation.measure, task.operation.over

    @cached_property
    def latencies(self) -> Sequence[int]:
        return [self._measuring_cycles + count_bits(self._members) + self._accumulates]

    @property
    def multipliers(self) -> int:
        return self.operand_beat.size if self._reduce.measure == "square" else 0

    def multiplications(self, task: Task) -> int:
        return self.words.graph.shapes[task.operands[0]].size if self.multipliers else 0

    def lower(self, module: Pipeline, stage: int) -> None:
        start, bits = stage - self.latencies[0], self.operand_bits[0]
        measured = start + self._measuring_cycles
        padding = self._padding(module, start)
        lane = Lane(self, module, stage)
        term_bits = {"value": bits, "magnitude": bits + 1, "square": 2 * bits}[self._reduce.measure]
        terms = lane.block.net(
            f"terms_s{measured}", min(term_bits, self.bits), self._members, is_signed=True
        )
        member, index = lane.block.loop("member", self._members)
        place = times(lane.index, self._members) + index
        operand = self.operand_port(module, 0, stage).field(place, bits)
        source = member.wire(f"member_s{start}", operand)
        is_padding: Expression = FALSE
        if padding is not None:
            entry = quotient(index, self._members // self.operand_beat.entries)
            is_padding = module.tag("last", start) & padding.field(entry, 1)
        term = self._measure(member, source, is_padding, start)
        member.drive(terms[index], term.resized(terms.bits))
        result = adder_tree(lane.block, terms, measured, self.bits)
        if self._accumulates:
            module.paragraph()
            total = module.state(f"total_s{stage}", self.bits)
            earlier = either(module.tag("first", stage - 1), zeros(self.bits), total)
            rule = module.tag("valid", stage - 1), earlier + result.resized(self.bits)
            result = module.update(total, rule)
            module.count("adders")
        lane.give(result)

    @cached_property
    def _reduce(self) -> Reduce:
        return next(iter(self.operations(Reduce).values()))

    @property
    def _members(self) -> int:
        """The terms of one sum in one beat."""
        return self.operand_beat.size // self.beat.size

    @cached_property
    def _accumulates(self) -> bool:
        lengths = (self.words.graph.shapes[name].entries for name in self.operands(0).values())
        return self._reduce.over == "vector" and max(lengths) > self.operand_beat.entries

    @property
    def _measuring_cycles(self) -> int:
        bits = self.operand_bits[0]
        return 1 + (product_cycles(bits, bits) if self._reduce.measure == "square" else 0)

    def _padding(self, module: Pipeline, stage: int) -> Expression | None:
        """A bit for each entry of the last beat, set if it lies beyond the vector."""
        width = self.operand_beat.entries
        spare = {step: -step.entries % width for step in self.tasks}
        if self._reduce.over == "entry" or not any(spare.values()):
            return None
        masks = {step: Constant(width, (1 << n) - 1 << width - n) for step, n in spare.items()}
        return module.by_step(module, "padding", stage, masks)

    def _measure(
        self, block: Block, source: Expression, is_padding: Expression, stage: int
    ) -> Expression:
        if self._reduce.measure == "magnitude":
            wider = source.resized(source.bits + 1)
            source = either(source.sign, -wider, wider)
        is_squared = self._reduce.measure == "square"
        kept = either(is_padding, zeros(source.bits), source)
        term = block.register(f"term_s{stage + 1}", kept, is_signed=is_squared)
        if is_squared:
            return product(block, "square", stage + self._measuring_cycles, term, term, self.bits)
        return term
