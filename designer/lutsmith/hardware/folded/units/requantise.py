"""Shifting right, and saturating."""

from collections.abc import Sequence
from functools import cached_property

from lutsmith.graph.operations import Requantise
from lutsmith.hardware.arithmetic import count_bits, index_bits
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.units.base import Unit
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring
from lutsmith.hardware.images.contents import OperationSetting
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Expression


class RequantiseUnit(Unit):
    kind = "requantise"

    @property
    def latencies(self) -> Sequence[int]:
        return [1 + self._shift_varies]

    def lower(self, wiring: UnitWiring, operands: Sequence[Lanes], stage: int) -> Expression:
        (source,) = operands
        if self.words.is_reloadable:
            least = 0
            shift = wiring.setting("shift", stage - 2, self._settings, count_bits(source.bits))
        else:
            least = min(self._shifts.values())
            more = {step: places - least for step, places in self._shifts.items()}
            shift = wiring.unsigned("shift", stage - 2, more, index_bits(max(more.values()) + 1))
        widths = {s: min(op.bits, self.bits) for s, op in self.operations(Requantise).items()}
        limits = {step: (1 << bits - 1) - 1 for step, bits in widths.items()}
        greatest = wiring.unsigned("greatest", stage - 1, limits, self.bits - 1)
        result = wiring.new_wire("", stage, self.beat.size * self.bits)
        parameters = {"IN_BITS": source.bits, "OUT_BITS": self.bits, "SHIFT": least}
        parameters |= {"SHIFT_BITS": shift.width, "SHIFT_CYCLES": self._shift_varies}
        ports = {"value": source.bus, "shift": shift, "greatest": greatest, "result": result}
        wiring.section.place("saturate", wiring.name, parameters, ports, self.beat.size)
        registers = self.bits + self._shift_varies * (source.bits - least)
        wiring.section.count(self.beat.size, register_bits=registers)
        return result

    @cached_property
    def _settings(self) -> dict[Step, OperationSetting]:
        """No shift does more than one that leaves only the sign."""
        most = self.operand_bits[0] - 1
        return {step: OperationSetting(t.signal, "shift", most) for step, t in self.tasks.items()}

    @cached_property
    def _shifts(self) -> dict[Step, int]:
        return {step: setting.value(self.words.graph) for step, setting in self._settings.items()}

    @property
    def _shift_varies(self) -> bool:
        return self.words.is_reloadable or len(set(self._shifts.values())) > 1
