"""Weighted sums."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Sum
from lutsmith.hardware.folded.netlist.arithmetic import ceil_div, product_cycles
from lutsmith.hardware.folded.netlist.expressions import Expression, total, zeros
from lutsmith.hardware.folded.pipeline import ROM_CYCLES, Pipeline
from lutsmith.hardware.folded.steps import Step
from lutsmith.hardware.folded.units.base import MULTIPLY_CYCLES, Lane, Task, Unit, multiplied
from lutsmith.hardware.folded.words import LEAST_BITS, Words

_TERMS_A_CYCLE = 3  # a carry-save step and one carry chain


@dataclass(frozen=True)
class _Gains:
    """Those of one slot."""

    values: dict[Step, int]
    writable_bits: int

    @property
    def multiplies(self) -> bool:
        return bool(self.writable_bits) or any(g.bit_count() > 1 for g in self.values.values())

    @property
    def cycles(self) -> int:
        """One positive power of two is only wiring."""
        first, *others = set(self.values.values())
        return MULTIPLY_CYCLES if self.multiplies else int(bool(others) or first <= 0)

    @property
    def places(self) -> int:
        """The zeros at the low end of every gain, which the multiplier can leave out."""
        lowest = [(gain & -gain).bit_length() - 1 for gain in self.values.values() if gain]
        return 0 if self.writable_bits else min(lowest, default=0)

    @property
    def factors(self) -> dict[Step, int]:
        return {step: gain >> self.places for step, gain in self.values.items()}

    @property
    def bits(self) -> int:
        factors = self.factors.values()
        return self.writable_bits or max(LEAST_BITS, signed_bits(min(factors), max(factors)))


class SumUnit(Unit):
    """The first slot takes the operand that comes last. The others and the bias are added up
    beforehand, so that it passes one adder. A task that is no Sum passes its operand through."""

    kind, formula = "sum", "the sum of gain * term over the terms, plus a bias"

    @classmethod
    def task(cls, signal: str, words: Words, depths: Mapping[str, int]) -> Task:
        operation = words.graph.operations[signal]
        assert isinstance(operation, Sum)
        sources, gains = operation.sources, words.values(operation.gains).tolist()

        def is_shift(position: int) -> bool:
            is_writable = words.writable_bits(operation.gains, position)
            return not is_writable and gains[position].bit_count() <= 1

        main = max(range(len(sources)), key=lambda position: depths.get(sources[position], -1))
        order = main, *sorted((p for p in range(len(sources)) if p != main), key=is_shift)
        return Task(signal, operation, tuple(sources[position] for position in order), order)

    def slot_name(self, slot: int) -> str:
        return f"term{slot}"

    @cached_property
    def latencies(self) -> Sequence[int]:
        main, *sides = (gains.cycles for gains in self._gains)
        return [main + 1, *(cycles + self._side_levels + 1 for cycles in sides)]

    @property
    def lead(self) -> int:
        return max(*self.latencies, 1 + self._side_levels + ROM_CYCLES) + 1

    @property
    def multipliers(self) -> int:
        return self.beat.size * sum(gains.multiplies for gains in self._gains)

    def multiplications(self, task: Task) -> int:
        used = self._gains[: len(task.operands)]
        return sum(gains.multiplies for gains in used) * self.words.graph.shapes[task.signal].size

    def lower(self, module: Pipeline, stage: int) -> None:
        side_stage = stage - 1 - self._side_levels
        stages = [stage - 1] + [side_stage] * (len(self.slots) - 1)
        factors = {
            slot: module.setting(
                f"gain{slot}",
                stages[slot] - product_cycles(self.operand_bits[slot], gains.bits),
                gains.factors,
                gains.writable_bits,
            )
            for slot, gains in enumerate(self._gains)
            if gains.multiplies
        }
        bias = self._bias(module, side_stage) if self._biases else None
        lane = Lane(self, module, stage)
        main, *sides = (self._term(lane, s, stages[s], factors.get(s)) for s in self.slots)
        if bias:
            sides.append(bias[0].field(lane.value_index, bias[1]).declared_as(self.bits))
        lane.block.count("adders", len(sides))
        for at in range(side_stage + 1, stage):
            groups = [sides[n : n + _TERMS_A_CYCLE] for n in range(0, len(sides), _TERMS_A_CYCLE)]
            names = [f"offset{n}" for n in range(len(groups))] if groups[1:] else ["offset"]
            sides = [
                lane.block.register(f"{name}_s{at}", total(group))
                for name, group in zip(names, groups, strict=True)
            ]
        lane.give(lane.block.register(f"sum_s{stage}", total([main, *sides])))

    @cached_property
    def _gains(self) -> list[_Gains]:
        slots = []
        for slot in self.slots:
            values, writable_bits = dict.fromkeys(self.operands(slot), 1), 0
            for step, operation in self._sums.items():
                if step in values:
                    position = self.tasks[step].positions[slot]
                    values[step] = int(self.words.values(operation.gains)[position])
                    own = self.words.writable_bits(operation.gains, position)
                    writable_bits = max(writable_bits, own)
            if writable_bits:
                fixed = (signed_bits(gain, gain) for gain in values.values())
                writable_bits = max(writable_bits, *fixed)
            slots.append(_Gains(values, writable_bits))
        return slots

    @cached_property
    def _sums(self) -> dict[Step, Sum]:
        return self.operations(Sum)

    @cached_property
    def _biases(self) -> dict[Step, str]:
        return {step: sum_.bias for step, sum_ in self._sums.items() if sum_.bias}

    @cached_property
    def _side_levels(self) -> int:
        count, levels = len(self.slots) - 1 + bool(self._biases), 0
        while count > 1:
            count, levels = ceil_div(count, _TERMS_A_CYCLE), levels + 1
        return levels

    def _bias(self, module: Pipeline, stage: int) -> tuple[Expression, int]:
        parameters = dict.fromkeys(self.tasks, ("", np.zeros(1, np.int64)))
        parameters |= {step: (name, self.words.values(name)) for step, name in self._biases.items()}
        bits = self.words.shared_writable_bits(self._biases.values())
        return module.for_each_value("bias", stage, parameters, self.beat.values, bits)

    def _term(self, lane: Lane, slot: int, stage: int, factor: Expression | None) -> Expression:
        gains, source, name = self._gains[slot], lane.operand(slot), f"weighted{slot}"
        if factor is not None:
            term = multiplied(lane.block, name, stage, source, factor, self.bits - gains.places)
            return term.scaled(gains.places, self.bits)
        if not gains.cycles:
            return source.scaled(gains.places, self.bits)
        choices = {step: _shifted(source, gain, self.bits) for step, gain in gains.values.items()}
        return lane.module.by_step(lane.block, name, stage, choices)


def _shifted(source: Expression, gain: int, bits: int) -> Expression:
    if not gain:
        return zeros(bits)
    term = source.scaled(gain.bit_length() - 1, bits)
    return term if gain > 0 else -term
