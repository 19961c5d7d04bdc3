"""Shifting right, and saturating."""

from collections.abc import Sequence
from functools import cached_property

from lutsmith.graph.formats import code_range
from lutsmith.graph.operations import Requantise
from lutsmith.hardware.folded.netlist.arithmetic import count_bits
from lutsmith.hardware.folded.netlist.expressions import (
    Constant,
    Expression,
    Net,
    either,
    integer,
    repeated,
    shifted_right,
)
from lutsmith.hardware.folded.pipeline import Pipeline
from lutsmith.hardware.folded.steps import Step
from lutsmith.hardware.folded.units.base import Lane, Unit


class RequantiseUnit(Unit):
    kind, formula = "requantise", "the source shifted right, and saturated"

    @property
    def latencies(self) -> Sequence[int]:
        return [2 if self._shift_varies else 1]

    def lower(self, module: Pipeline, stage: int) -> None:
        places = None
        if self.words.is_reloadable:
            bits = count_bits(self.operand_bits[0])
            places = module.setting("shift", stage - 2, self._shifts, bits)
        lane = Lane(self, module, stage)
        scaled = self._scaled(lane, places, stage - 1)
        choices = {step: self._saturated(scaled, step) for step in self.tasks}
        lane.give(module.by_step(lane.block, "word", stage, choices))

    @cached_property
    def _shifts(self) -> dict[Step, int]:
        """No shift does more than one that leaves only the sign."""
        most = self.operand_bits[0] - 1
        return {step: min(op.shift, most) for step, op in self.operations(Requantise).items()}

    @property
    def _shift_varies(self) -> bool:
        return self.words.is_reloadable or len(set(self._shifts.values())) > 1

    def _scaled(self, lane: Lane, places: Expression | None, stage: int) -> Net:
        source = lane.operand()
        if places is not None:
            return lane.block.register(f"scaled_s{stage}", shifted_right(source, places))
        if not self._shift_varies:
            return lane.block.wire(f"scaled_s{stage}", source.above(min(self._shifts.values())))
        choices = {
            step: shifted_right(source, integer(shift)) if shift else source
            for step, shift in self._shifts.items()
        }
        return lane.module.by_step(lane.block, "scaled", stage, choices)

    def _saturated(self, scaled: Net, step: Step) -> Expression:
        """A value fits if the bits that it loses repeat its sign."""
        kept = self.operations(Requantise)[step].bits
        reach = self.words.signal(self.tasks[step].operands[0])
        if reach - (0 if self.words.is_reloadable else self._shifts[step]) <= kept:
            return scaled.resized(self.bits)
        lost = scaled.bits - kept
        fits = scaled.part(kept - 1, lost).equals(repeated(scaled.sign, lost))
        least, greatest = (
            Constant(self.bits, end, True, f"{name}_OF_{kept}_BITS")
            for name, end in zip(("LEAST", "GREATEST"), code_range(kept), strict=True)
        )
        return either(fits, scaled.resized(self.bits), either(scaled.sign, least, greatest))
