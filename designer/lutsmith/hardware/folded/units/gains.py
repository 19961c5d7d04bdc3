"""Multiplying a signal by a constant of each step: by wiring, by adders, or by a multiplier."""

from dataclasses import dataclass
from functools import cached_property

from lutsmith.designs.costs import digit_count
from lutsmith.graph.formats import signed_bits
from lutsmith.hardware.arithmetic import Multiplier
from lutsmith.hardware.folded.schedule.steps import Step
from lutsmith.hardware.folded.wiring.pipeline import UnitWiring
from lutsmith.hardware.folded.words import LEAST_BITS
from lutsmith.hardware.lanes import Lanes
from lutsmith.hardware.netlist import Expression, constant, joined

MULTIPLY_CYCLES = 2  # a DSP block gets registers of its own on both sides
_MOST_DIGITS = 3  # signed powers of two in a gain that is formed by adders: two of them


@dataclass(frozen=True)
class StepGains:
    values: dict[Step, int]
    writable_bits: int = 0

    @cached_property
    def digits(self) -> int:
        return max(1, *map(digit_count, self.values.values()))

    @property
    def needs_multiplier(self) -> bool:
        return bool(self.writable_bits) or self.digits > _MOST_DIGITS

    @property
    def cycles(self) -> int:
        """One positive power of two for all steps is only wiring."""
        if self.writable_bits or self.digits > 1:
            return MULTIPLY_CYCLES
        first, *others = set(self.values.values())
        return int(bool(others) or first <= 0)

    @cached_property
    def places(self) -> int:
        """The zeros at the low end of every gain. Wiring adds them after the product."""
        lowest = [(gain & -gain).bit_length() - 1 for gain in self.values.values() if gain]
        return 0 if self.writable_bits else min(lowest, default=0)

    @property
    def factors(self) -> dict[Step, int]:
        return {step: gain >> self.places for step, gain in self.values.items()}

    @property
    def bits(self) -> int:
        factors = self.factors.values()
        return self.writable_bits or max(LEAST_BITS, signed_bits(min(factors), max(factors)))


def product_cycles(multiplier: Multiplier) -> int:
    return max(MULTIPLY_CYCLES, multiplier.cycles)


def by_adders(
    wiring: UnitWiring, role: str, stage: int, source: Lanes, gains: dict[Step, int], bits: int
) -> Lanes:
    """The source times each step's gain, modulo 2^bits, at `stage`."""
    digits = StepGains(gains).digits
    start = stage - min(digits, MULTIPLY_CYCLES)
    choice, distinct = wiring.choice(f"{role}_gain".lstrip("_"), start, gains)
    gain_bits = signed_bits(0, max(1, *map(abs, distinct))) + 1  # 3/2 of a gain must fit
    bits = max(LEAST_BITS, min(bits, source.bits + max(map(abs, distinct)).bit_length()))
    listed = joined(*(constant(gain, gain_bits, is_signed=True) for gain in distinct))
    sizes = {"IN_BITS": source.bits, "OUT_BITS": bits, "DIGITS": digits, "COUNT": len(distinct)}
    result = wiring.new_wire(role, stage, source.size * bits)
    wiring.section.place(
        "gain",
        wiring.named(role),
        {**sizes, "GAIN_BITS": gain_bits, "GAINS": listed},
        {"value": source.bus, "choice": choice, "result": result},
        source.size,
    )
    registers = bits * (digits + (digits > 1))
    wiring.section.count(source.size, adders=digits - 1, register_bits=registers)
    return Lanes(result, source.axes)


def by_multipliers(
    wiring: UnitWiring,
    role: str,
    stage: int,
    operands: tuple[Lanes, Lanes],
    copies: int,
    needed_bits: int,
    delays_both: bool = False,
) -> Expression:
    """Products at `stage`. The first operand is due `product_cycles` before that, and the second
    the multiplier's own cycles before, or with `delays_both` together with the first."""
    a, b = operands
    multiplier = wiring.words.multiplier(a.bits, b.bits)
    bits = multiplier.result_bits(needed_bits)
    waits = product_cycles(multiplier) - multiplier.cycles
    sizes = {"A_BITS": a.bits, "A_DELAY": waits, "B_BITS": b.bits, "B_DELAY": waits * delays_both}
    product = wiring.new_wire(role, stage, copies * bits)
    parameters = {**sizes, "OUT_BITS": bits, **multiplier.parameters}
    ports = {"a": a.bus, "b": b.bus, "product": product}
    wiring.section.place("multiply", wiring.named(role), parameters, ports, copies)
    wiring.section.count(copies, **multiplier.resources(bits))
    wiring.section.count(register_bits=waits * (a.bus.width + delays_both * b.bus.width))
    return product
