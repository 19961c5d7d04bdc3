"""Weighted sums."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Sum
from lutsmith.hardware.arithmetic import Multiplier, ceil_div
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.units.base import Task, Unit
from lutsmith.hardware.folded.units.gains import (
    StepGains,
    by_adders,
    by_multipliers,
    product_cycles,
)
from lutsmith.hardware.folded.wiring.pipeline import ROM_CYCLES, UnitWiring
from lutsmith.hardware.folded.words import Words
from lutsmith.hardware.images.contents import ParameterElement, StepValue, value_of
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import LOW, Expression

_PORTS = "abc"  # of lib/sum.v: three terms take a carry-save step and one carry chain


class _Addend(NamedTuple):
    lanes: Lanes
    shift: int = 0


class SumUnit(Unit):
    """The first slot takes the operand that comes last. The others and the bias are added up
    beforehand, so that this operand passes only one adder. A task that is no Sum passes its
    operand through."""

    kind = "sum"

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
        """The role of the first signal that the slot takes."""
        return next(iter(self.operands(slot).values())).partition(".")[2]

    @cached_property
    def latencies(self) -> Sequence[int]:
        main, *sides = (
            product_cycles(self._multiplier(slot)) if gains.needs_multiplier else gains.cycles
            for slot, gains in enumerate(self._gains)
        )
        return [main + 1, *(cycles + self._side_levels + 1 for cycles in sides)]

    @property
    def lead(self) -> int:
        return max(*self.latencies, 1 + self._side_levels + ROM_CYCLES) + 1

    @property
    def products(self) -> list[tuple[Multiplier, int]]:
        slots = (slot for slot, gains in enumerate(self._gains) if gains.needs_multiplier)
        return [(self._multiplier(slot), self.beat.size) for slot in slots]

    def multiplications(self, task: Task) -> int:
        used = sum(gains.needs_multiplier for gains in self._gains[: len(task.operands)])
        return used * self.words.graph.shapes[task.signal].size

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        side_stage = stage - 1 - self._side_levels
        main, *sides = (
            self._weighted(wiring, slot, side_stage if slot else stage - 1, operands[slot])
            for slot in self.slots
        )
        if any(self._biases.values()):
            sides.append(
                _Addend(wiring.for_each_value("bias", side_stage, self._biases, self.beat))
            )
        for at in range(side_stage + 1, stage):
            groups = [sides[n : n + len(_PORTS)] for n in range(0, len(sides), len(_PORTS))]
            sides = [self._added(wiring, "offset", at, group) for group in groups]
        return self._added(wiring, "", stage, [main, *sides]).lanes.bus

    def _added(self, wiring: UnitWiring, role: str, stage: int, terms: list[_Addend]) -> _Addend:
        if role and len(terms) == 1 and not terms[0].lanes.bus.bits:
            return terms[0]  # a constant need not wait in a register
        copies = max(term.lanes.size for term in terms) if role else self.beat.size
        parameters, ports = {"BITS": self.bits}, dict.fromkeys(_PORTS, LOW)
        for port, (lanes, shift) in zip(_PORTS, terms, strict=False):
            parameters |= {f"{port.upper()}_BITS": lanes.bits, f"{port.upper()}_SHIFT": shift}
            ports[port] = lanes.bus
        ports["result"] = result = wiring.new_wire(role, stage, copies * self.bits)
        wiring.section.place("sum", wiring.named(role), parameters, ports, copies)
        wiring.section.count(copies, adders=len(terms) - 1, register_bits=self.bits)
        return _Addend(self.lanes(result) if copies > 1 else Lanes(result))

    def _weighted(self, wiring: UnitWiring, slot: int, stage: int, source: Lanes) -> _Addend:
        gains, role = self._gains[slot], f"weighted_{self.slot_name(slot)}"
        needed_bits = self.bits - gains.places
        if gains.needs_multiplier:
            due = stage - self._multiplier(slot).cycles
            values = self._gain_values(slot) if gains.writable_bits else gains.factors
            gain = wiring.setting(f"{self.slot_name(slot)}_gain", due, values, gains.writable_bits)
            factors, copies = (source, Lanes(gain)), self.beat.size
            source = self.lanes(by_multipliers(wiring, role, stage, factors, copies, needed_bits))
        elif gains.cycles:
            source = by_adders(wiring, role, stage, source, gains.factors, needed_bits)
        return _Addend(source, gains.places)

    def _multiplier(self, slot: int) -> Multiplier:
        return self.words.multiplier(self.operand_bits[slot], self._gains[slot].bits)

    def _gain_values(self, slot: int) -> dict[Step, StepValue]:
        return {
            step: ParameterElement(self._sums[step].gains, self.tasks[step].positions[slot])
            if step in self._sums
            else 1
            for step in self.operands(slot)
        }

    @cached_property
    def _gains(self) -> list[StepGains]:
        slots, words = [], self.words
        for sources in map(self._gain_values, self.slots):
            values = {step: value_of(source, words.graph) for step, source in sources.items()}
            elements = [each for each in sources.values() if isinstance(each, ParameterElement)]
            bits = max((words.writable_bits(e.parameter, e.position) for e in elements), default=0)
            bits = bits and max(bits, *(signed_bits(gain, gain) for gain in values.values()))
            slots.append(StepGains(values, bits))
        return slots

    @cached_property
    def _sums(self) -> dict[Step, Sum]:
        return self.operations(Sum)

    @cached_property
    def _biases(self) -> dict[Step, str | None]:
        return {step: self._sums[step].bias if step in self._sums else None for step in self.tasks}

    @cached_property
    def _side_levels(self) -> int:
        count, levels = len(self.slots) - 1 + any(self._biases.values()), 0
        while count > 1:
            count, levels = ceil_div(count, len(_PORTS)), levels + 1
        return levels
