"""Logarithms, and shifts by a signal."""

from collections.abc import Hashable, Sequence
from functools import cached_property

from lutsmith.graph.operations import Exponent, Shift
from lutsmith.hardware.arithmetic import ceil_div, index_bits
from lutsmith.hardware.folded.units.base import Task, Unit
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring
from lutsmith.hardware.folded.words import Words
from lutsmith.hardware.images.contents import OperationSetting
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Expression

_HALVINGS_A_CYCLE = 2  # each is a test for zero and a multiplexer
_SHIFT_BITS_A_CYCLE = 3  # of the distance: a multiplexer of eight inputs


class ExponentUnit(Unit):
    kind = "exponent"

    @classmethod
    def variant(cls, task: Task, words: Words) -> Hashable:
        assert isinstance(task.operation, Exponent)
        return task.operation.mantissa_bits

    @property
    def latencies(self) -> Sequence[int]:
        return [ceil_div(index_bits(self.operand_bits[0] - 1), _HALVINGS_A_CYCLE)]

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        (source,), (cycles,) = operands, self.latencies
        parameters = {
            "IN_BITS": source.bits,
            "OUT_BITS": self.bits,
            "MANTISSA_BITS": next(iter(self.operations(Exponent).values())).mantissa_bits,
            "CAN_BE_NEGATIVE": any(map(self.words.can_be_negative, self.operands(0).values())),
            "HALVINGS_A_CYCLE": _HALVINGS_A_CYCLE,
        }
        result = wiring.new_wire("", stage, self.beat.size * self.bits)
        ports = {"value": source.bus, "result": result}
        wiring.section.place("logarithm", wiring.name, parameters, ports, self.beat.size)
        windows = sum(1 << _HALVINGS_A_CYCLE * cycle for cycle in range(1, cycles))
        wiring.section.count(self.beat.size, register_bits=cycles * (self.bits - 2) + windows)
        return result


class ShiftUnit(Unit):
    kind = "shift"
    slot_names = "source", "amount"
    is_costly = True

    @classmethod
    def variant(cls, task: Task, words: Words) -> Hashable:
        assert isinstance(task.operation, Shift)
        return task.operation.direction

    @property
    def latencies(self) -> Sequence[int]:
        cycles = ceil_div(self._distance_bits, _SHIFT_BITS_A_CYCLE)
        return [cycles, cycles + 2]  # the amount becomes a distance, which is then clipped

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        (source, amount), (cycles, amount_cycles) = operands, self.latencies
        shifts, start = self.operations(Shift), stage - amount_cycles
        is_right = next(iter(shifts.values())).direction == "right"
        end = "most" if is_right else "least"
        origins = {step: OperationSetting(task.signal, end) for step, task in self.tasks.items()}
        origin = wiring.setting("origin", start, origins, self.words.writable_amount_bits)
        spans = {step: shift.most - shift.least for step, shift in shifts.items()}
        span = wiring.unsigned("span", start + 1, spans, self._distance_bits)
        # Lanes that have one amount share the logic that turns it into a distance.
        lanes = source.size if amount.size == 1 else 1
        copies, bits = self.beat.size // lanes, max(self.bits, source.bits)
        parameters = {
            "LANES": lanes,
            "IN_BITS": source.bits,
            "OUT_BITS": bits,
            "AMOUNT_BITS": amount.bits,
            "ORIGIN_BITS": origin.width,
            "DISTANCE_BITS": span.width,
            "TO_THE_RIGHT": is_right,
            "BITS_A_CYCLE": _SHIFT_BITS_A_CYCLE,
        }
        ports = {"amount": amount.bus, "origin": origin, "span": span, "values": source.bus}
        ports["results"] = wiring.new_wire("", stage, self.beat.size * bits)
        wiring.section.place("shifter", wiring.name, parameters, ports, copies)
        registers = cycles * (lanes * bits + span.width) + amount.bits + 1
        wiring.section.count(copies, register_bits=registers)
        return ports["results"]

    @cached_property
    def _distance_bits(self) -> int:
        spans = (shift.most - shift.least for shift in self.operations(Shift).values())
        return index_bits(max(spans) + 1)
