"""A signal times constants, or times another signal."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from lutsmith.graph.operations import Scale
from lutsmith.hardware.arithmetic import Multiplier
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
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Expression


class ScaleUnit(Unit):
    kind = "scale"
    is_costly = True

    @property
    def latencies(self) -> Sequence[int]:
        if self._simple_gains:
            return [max(1, self._simple_gains.cycles)]
        return [product_cycles(self._multiplier)]

    @property
    def lead(self) -> int:
        return product_cycles(self._multiplier) + ROM_CYCLES

    @property
    def products(self) -> list[tuple[Multiplier, int]]:
        return [] if self._simple_gains else [(self._multiplier, self.beat.size)]

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        (source,) = operands
        if self._simple_gains:
            return by_adders(wiring, "", stage, source, self._simple_gains.values, self.bits).bus
        cycles = self._multiplier.cycles
        gains = wiring.for_each_value("gain", stage - cycles, self._names, self.beat)
        return by_multipliers(wiring, "", stage, (source, gains), self.beat.size, self.bits)

    @cached_property
    def _multiplier(self) -> Multiplier:
        gain_bits = max(map(self.words.parameter, self._names.values()))
        return self.words.multiplier(self.operand_bits[0], gain_bits)

    @cached_property
    def _names(self) -> dict[Step, str]:
        return {step: scale.gains for step, scale in self.operations(Scale).items()}

    @cached_property
    def _simple_gains(self) -> StepGains | None:
        """Each step's one gain for all values, if adders can form them."""
        words, names = self.words, self._names.values()
        if words.shared_writable_bits(names) or max(map(words.list_length, names)) > 1:
            return None
        gains = StepGains({step: int(words.values(n)[0]) for step, n in self._names.items()})
        return None if gains.needs_multiplier else gains


class MultiplyUnit(Unit):
    kind = "multiply"
    slot_names = "left", "right"
    is_costly = True

    @classmethod
    def task(cls, signal: str, words: Words, depths: Mapping[str, int]) -> Task:
        """The longer word goes left in every step, which keeps a shared multiplier small."""
        operation = words.graph.operations[signal]
        order = tuple(sorted((0, 1), key=lambda side: -words.signal(operation.reads[side])))
        return Task(signal, operation, tuple(operation.reads[side] for side in order), order)

    @property
    def latencies(self) -> Sequence[int]:
        return [product_cycles(self.words.multiplier(*self.operand_bits))] * 2

    @property
    def products(self) -> list[tuple[Multiplier, int]]:
        return [(self.words.multiplier(*self.operand_bits), self.beat.size)]

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        factors = operands[0], operands[1]
        return by_multipliers(wiring, "", stage, factors, self.beat.size, self.bits, True)
