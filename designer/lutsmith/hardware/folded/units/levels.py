"""Exponents, and shifts by a signal."""

from collections.abc import Hashable, Sequence
from functools import cached_property

from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Exponent, Shift
from lutsmith.hardware.folded.netlist.arithmetic import ceil_div, count_bits
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    Constant,
    Expression,
    at_least,
    either,
    joined,
    shifted_left,
    zeros,
)
from lutsmith.hardware.folded.pipeline import Pipeline
from lutsmith.hardware.folded.units.base import Lane, Task, Unit

_HALVINGS_A_CYCLE = 2  # each is a test for zero and a multiplexer
_SHIFT_BITS_A_CYCLE = 3  # of the distance: a multiplexer of eight inputs


class ExponentUnit(Unit):
    """Finds the leading one by halving a window, which keeps the mantissa's bits below it."""

    kind, formula = "exponent", "the place of the source's leading one, and the bits below it"

    @classmethod
    def variant(cls, task: Task) -> Hashable:
        assert isinstance(task.operation, Exponent)
        return task.operation.mantissa_bits

    @property
    def latencies(self) -> Sequence[int]:
        return [ceil_div(self._halvings, _HALVINGS_A_CYCLE)]

    def lower(self, module: Pipeline, stage: int) -> None:
        lane, at = Lane(self, module, stage), stage - self.latencies[0]
        block, source = lane.block, lane.operand()
        mantissa_bits = next(iter(self.operations(Exponent).values())).mantissa_bits
        digits = source.part(0, source.bits - 1)
        if any(map(self.words.can_be_negative, self.operands(0).values())):
            digits = either(source.sign, zeros(digits.bits), digits)
        whole = joined(digits.padded(1 << self._halvings), zeros(mantissa_bits))
        window: Expression = block.wire(f"digits_s{at}", whole)
        place: Expression = zeros(0)
        for level in reversed(range(self._halvings)):
            half, kept = 1 << level, (1 << level) + mantissa_bits
            is_high = block.wire(f"is_above{half}_s{at}", window.above(kept).differs(0))
            window = either(is_high, window.above(half), window.part(0, kept))
            place = joined(place, is_high)
            if level % _HALVINGS_A_CYCLE:
                window = block.wire(f"window{half}_s{at}", window)
            else:
                at += 1
                window = block.register(f"window{half}_s{at}", window)
                place = block.register(f"place_s{at}", place)
                block.paragraph()
        mantissa = window.part(0, mantissa_bits) if mantissa_bits else zeros(0)
        lane.give(block.wire(f"level_s{at}", joined(FALSE, place, mantissa)).padded(self.bits))

    @property
    def _halvings(self) -> int:
        return max(1, count_bits(self.operand_bits[0] - 1))


class ShiftUnit(Unit):
    kind, formula = "shift", "the source shifted left by a distance that follows the amount"
    slot_names = "source", "amount"
    is_costly = True

    @classmethod
    def variant(cls, task: Task) -> Hashable:
        assert isinstance(task.operation, Shift)
        return task.operation.direction

    @property
    def latencies(self) -> Sequence[int]:
        cycles = ceil_div(self._distance_bits, _SHIFT_BITS_A_CYCLE)
        return [cycles, cycles + 2]  # the amount becomes a distance, which is then clipped

    def lower(self, module: Pipeline, stage: int) -> None:
        at, shifts = stage - self.latencies[0], self.operations(Shift)
        is_left = next(iter(shifts.values())).direction == "left"
        origins = {step: shift.least if is_left else shift.most for step, shift in shifts.items()}
        origin = module.setting("origin", at - 2, origins, self.words.writable_amount_bits)
        lane = Lane(self, module, stage)
        block, width = lane.block, self._distance_bits
        bits = max(self.operand_bits[1], origin.bits, signed_bits(0, (1 << width) - 1)) + 1
        amount, origin = lane.operand(1).resized(bits), origin.declared_as(bits)
        reach = block.register(f"reach_s{at - 1}", amount - origin if is_left else origin - amount)
        choices = {}
        for step, shift in shifts.items():
            span = shift.most - shift.least
            is_beyond = at_least(reach, Constant(bits, span + 1))
            clipped = either(is_beyond, Constant(width, span), reach.part(0, width))
            choices[step] = either(reach.sign, zeros(width), clipped)
        distance: Expression = module.by_step(block, "distance", at, choices)
        value = lane.operand(0)
        for low in range(0, width, _SHIFT_BITS_A_CYCLE):
            at, used = at + 1, min(_SHIFT_BITS_A_CYCLE, width - low)
            wider = value.resized(min(self.bits, value.bits + ((1 << used) - 1 << low)))
            places = joined(distance.part(0, used), zeros(low))
            value = block.register(f"shifted_s{at}", shifted_left(wider, places))
            if at < stage:
                distance = block.register(f"distance_s{at}", distance.above(used))
        lane.give(value)

    @cached_property
    def _distance_bits(self) -> int:
        spans = (shift.most - shift.least for shift in self.operations(Shift).values())
        return max(1, max(spans).bit_length())
