"""A signal times constants, or times another signal."""

from collections.abc import Mapping, Sequence

from lutsmith.graph.operations import Scale
from lutsmith.hardware.folded.netlist.arithmetic import product_cycles
from lutsmith.hardware.folded.pipeline import ROM_CYCLES, Pipeline
from lutsmith.hardware.folded.units.base import MULTIPLY_CYCLES, Lane, Task, Unit, multiplied
from lutsmith.hardware.folded.words import Words


class ScaleUnit(Unit):
    kind, formula = "scale", "the source times a gain for each value"
    is_costly = True

    @property
    def latencies(self) -> Sequence[int]:
        return [MULTIPLY_CYCLES]

    @property
    def lead(self) -> int:
        return MULTIPLY_CYCLES + ROM_CYCLES

    @property
    def multipliers(self) -> int:
        return self.beat.size

    def lower(self, module: Pipeline, stage: int) -> None:
        names = {step: scale.gains for step, scale in self.operations(Scale).items()}
        cycles = product_cycles(
            self.operand_bits[0], max(map(self.words.parameter, names.values()))
        )
        gains, bits = module.for_each_value(
            "gain",
            stage - cycles,
            {step: (name, self.words.values(name)) for step, name in names.items()},
            self.beat.values,
            self.words.shared_writable_bits(names.values()),
        )
        lane = Lane(self, module, stage)
        gain = gains.field(lane.value_index, bits)
        lane.give(multiplied(lane.block, "product", stage, lane.operand(), gain, self.bits))


class MultiplyUnit(Unit):
    kind, formula = "multiply", "left * right"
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
        return [MULTIPLY_CYCLES] * 2

    @property
    def multipliers(self) -> int:
        return self.beat.size

    def lower(self, module: Pipeline, stage: int) -> None:
        lane = Lane(self, module, stage)
        left, right = lane.operand(0), lane.operand(1)
        if product_cycles(left.bits, right.bits) < MULTIPLY_CYCLES:
            right = lane.block.register(f"factor_s{stage - 1}", right, is_signed=True)
        lane.give(multiplied(lane.block, "product", stage, left, right, self.bits))
