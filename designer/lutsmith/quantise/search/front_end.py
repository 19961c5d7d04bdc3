"""The front end: from the port's codes to the few bits of y that a cheap core needs."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.designs.costs import narrowing_cells
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.formats import Format, code_range
from lutsmith.graph.operations import Input, Requantise
from lutsmith.graph.shapes import Shape
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

Codes = NDArray[np.int32]

_CLIP_STEP = 2 ** (1 / 8)  # between the LSBs that are tried, where no converter fixes the LSB


@dataclass(frozen=True)
class FrontEnd:
    """Gives the port's codes >> `shift`, saturated to `bits` bits."""

    port: Format
    bits: int
    shift: int = 0
    truncates: bool = False  # rounds down, which saves an adder but leaves an offset
    has_fixed_lsb: bool = False
    has_fixed_bits: bool = False

    @classmethod
    def near(cls, bits: int, lsb: float, problem: Problem, pins: FixedPointSpec) -> "FrontEnd":
        """The front end whose word is as close to this one as the user's converter allows."""
        if problem.converter is None:
            return cls(Format(bits, lsb, pins.input_format), bits)
        fixed = cls(problem.converter, bits, 0, False, True, bool(pins.input_bits))
        return fixed.with_lsb(lsb)

    @property
    def lsb(self) -> float:
        return float(self.port.lsb * 2**self.shift)

    @property
    def offset(self) -> float:
        """By how many of its LSBs a code falls short of y, on average."""
        return (1 - 2.0**-self.shift) / 2 if self.truncates else 0.0

    @property
    def cells(self) -> int:
        """The cost for one value of y."""
        rounds = bool(self.shift) and not self.truncates
        return narrowing_cells(self.port.bits - self.shift, self.bits, rounds)

    def with_word(self, bits: int, shift: int) -> "FrontEnd":
        """A copy with this width and shift, as far as the port has the bits."""
        most = self.port.bits if self.has_fixed_bits else limits.MAX_WORD_BITS
        bits = min(bits, most)
        shift = int(np.clip(shift, 0, most - bits)) if self.has_fixed_lsb else 0
        port = self.port if self.has_fixed_bits else replace(self.port, bits=bits + shift)
        return replace(self, port=port, bits=bits, shift=shift)

    def with_lsb(self, lsb: float) -> "FrontEnd":
        """A copy whose LSB is as near to this one as the port allows."""
        if self.has_fixed_lsb:
            return self.with_word(self.bits, round(np.log2(lsb / self.port.lsb)))
        return replace(self, port=replace(self.port, lsb=lsb))

    def coarser(self, steps: int) -> "FrontEnd":
        """A copy with a larger LSB, which clips less."""
        return self.with_lsb(self.lsb * (2.0 if self.has_fixed_lsb else _CLIP_STEP) ** steps)

    def encode(self, measurements: AnyArray, unit: float) -> Codes:
        """The narrowed codes. `measurements` is y in units of `unit`, behind the converter."""
        scaled = measurements * np.float32(unit / self.lsb)
        # Half a step of the port keeps its codes clear of the edges, in any precision.
        scaled += np.float32(
            2.0**-self.shift / 2 + (0.5 if self.shift and not self.truncates else 0)
        )
        return np.asarray(np.floor(scaled, out=scaled).clip(*code_range(self.bits)), np.int32)

    def started(self, shape: Shape) -> tuple[Builder, str, dict[str, float]]:
        """A graph that holds the front end, the name of its result, and its signals' LSBs."""
        builder = Builder(Input(shape, self.port.bits, self.port.coding))
        source, lsbs = INPUT, {INPUT: self.port.lsb}
        if self.shift and not self.truncates:
            source = builder.sum(
                "input.narrowed_biased", [(source, 1)], np.array([1 << self.shift - 1])
            )
            lsbs[source] = self.port.lsb
        if self.shift or self.bits < self.port.bits:
            source = builder.add("input.narrowed", Requantise(source, self.shift, self.bits))
            lsbs[source] = self.lsb
        return builder, source, lsbs
