"""Operations whose result is a word of a stated width."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, StrictInt

from lutsmith import limits
from lutsmith.graph.curves import Curve
from lutsmith.graph.formats import Coding, code_range, signed_bits, zero_code
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations.base import (
    Operation,
    Parameters,
    Signals,
    Traced,
    Unary,
    WordBits,
    array,
    require_each_value,
    rising_bounds,
)
from lutsmith.graph.operations.traits import Caption, Role, Trait
from lutsmith.graph.shapes import Shape, Signal, by_snapshot, require
from lutsmith.graph.tables import Table

PORT = "port"  # the name under which the Input operation finds the caller's vectors
_INT64_SHIFT = 63  # shifts any int64 down to its sign


@dataclass(frozen=True)
class Input(Operation):
    """The measurements. In integers, each code minus the code that stands for zero."""

    kind = "input"
    traits = Trait.LINEAR | Trait.WORD
    shape: Shape
    bits: WordBits = limits.MAX_WORD_BITS
    coding: Coding = "signed"

    @property
    def reads(self) -> tuple[str, ...]:
        return ()

    @property
    def word_bits(self) -> int:
        return self.bits

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        fits = min(self.shape) > 0 and self.shape.parts <= 2
        require(fits and self.shape.size <= limits.MAX_SIGNAL_SIZE, "its shape is out of range")
        return self.shape

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        return Traced(signals[PORT])

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        zero = zero_code(self.bits, self.coding)
        return signals[PORT] - zero if zero else signals[PORT]

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        ends = (np.full((*self.shape, 1), code) for code in code_range(self.bits, self.coding))
        return Bounds(*(self.integer({PORT: end}, parameters) for end in ends))

    def caption(self, parameters: Parameters) -> Caption | None:
        return None


@dataclass(frozen=True)
class Requantise(Unary):
    """Shifts right, which rounds down, and saturates. In floating point it changes nothing, and
    only marks where the hardware narrows a word."""

    kind = "requantise"
    traits = Trait.LINEAR | Trait.ROUNDS | Trait.WORD
    writable_settings = ("shift",)
    shift: Annotated[StrictInt, Field(ge=0, lt=limits.MAX_SIGNAL_BITS)] = 0
    bits: Annotated[StrictInt, Field(ge=2, le=limits.MAX_INDEX_BITS)] = limits.MAX_WORD_BITS

    @property
    def word_bits(self) -> int:
        return self.bits

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        return Traced(signals[self.source], ((self.source, lambda grad_output: grad_output),))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        source = signals[self.source]
        shift = self.shift if source.dtype == object else min(self.shift, _INT64_SHIFT)
        return np.asarray((source >> shift).clip(*code_range(self.bits)), np.int64)

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        return rising_bounds(self, bounds, parameters)

    def bounds_at_any_setting(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        shape = bounds[self.source].low.shape
        return Bounds(*(np.full(shape, code) for code in code_range(self.bits)))

    def caption(self, parameters: Parameters) -> Caption | None:
        return None


@dataclass(frozen=True)
class Lookup(Unary):
    """A curve in floating point, and a table of `bits`-bit entries in integers."""

    kind = "lookup"
    traits = Trait.ROUNDS | Trait.WORD
    table: str
    fraction_bits: Annotated[StrictInt, Field(ge=0, le=limits.MAX_FRACTION_BITS)] = 0
    bits: WordBits = limits.MAX_WORD_BITS

    @property
    def roles(self) -> Mapping[str, Role]:
        return {self.table: Role.TABLE}

    @property
    def word_bits(self) -> int:
        return self.bits

    def curve(self, parameters: Parameters) -> Curve:
        curve = parameters[self.table]
        assert isinstance(curve, Curve)
        return curve

    def tabulated(self, parameters: Parameters) -> Table:
        return Table(array(parameters, self.table, 2), self.fraction_bits)

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        if not isinstance(parameters[self.table], Curve):
            table = self.tabulated(parameters)
            entries, address_bits = table.entries, table.address_bits
            require(
                entries.shape[1] == 2**address_bits + bool(self.fraction_bits)
                and 2 <= address_bits <= limits.MAX_ADDRESS_BITS,
                f"{self.table} has the wrong shape for a table",
            )
            require_each_value(len(entries), self.table, shapes[self.source])
            needed = signed_bits(entries.min(), entries.max())
            require(needed <= self.bits, f"{self.table} exceeds {self.bits} bits")
        return shapes[self.source]

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        output, to_source, to_curve = self.curve(parameters).traced(signals[self.source])
        partials = [(self.source, to_source)]
        return Traced(output, [*partials, (self.table, to_curve)] if to_curve else partials)

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        source, table = (
            signals[self.source].astype(np.int64, copy=False),
            self.tabulated(parameters),
        )
        if not table.per_output:
            return table(source)
        return table(by_snapshot(source).swapaxes(1, 2)).swapaxes(1, 2).reshape(source.shape)

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        source, table = bounds[self.source], self.tabulated(parameters)
        require(source.bits <= table.index_bits, f"{self.source} can leave its table")
        firsts, lasts = (table.positions(end.astype(np.int64)).ravel().tolist() for end in source)
        extra = 2 if self.fraction_bits else 1
        spans = [
            (place % len(table.entries), first, last + extra)
            for place, (first, last) in enumerate(zip(firsts, lasts, strict=True))
        ]
        reached = {(row, a, b): table.entries[row, a:b] for row, a, b in set(spans)}
        ends = {span: (entries.min(), entries.max()) for span, entries in reached.items()}
        low, high = np.array([ends[span] for span in spans]).T
        return Bounds(low.reshape(source.low.shape), high.reshape(source.low.shape))

    def caption(self, parameters: Parameters) -> Caption | None:
        detail = f"{self.bits} bits" + ", interpolated" * bool(self.fraction_bits)
        return Caption(f"table of {2 ** self.tabulated(parameters).address_bits}", detail)
