"""Operations that measure a vector's level, and apply what was measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import log
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, StrictInt

from lutsmith import limits
from lutsmith.graph.integers import (
    Bounds,
    exact_product,
    held,
    leading_bits,
    magnitude,
    product_bounds,
)
from lutsmith.graph.operations.base import (
    Operation,
    Parameters,
    Signals,
    Traced,
    Unary,
    rising_bounds,
)
from lutsmith.graph.operations.traits import Trait
from lutsmith.graph.shapes import SCALAR, Shape, Signal, broadcast, require

Amount = Annotated[StrictInt, Field(ge=-limits.MAX_SIGNAL_BITS, le=limits.MAX_SIGNAL_BITS)]


@dataclass(frozen=True)
class Reduce(Unary):
    """A sum over the whole vector, or over each entry's snapshots and parts."""

    kind = "reduce"
    measure: Literal["value", "magnitude", "square"]
    over: Literal["vector", "entry"]

    @property
    def traits(self) -> Trait:
        linear = Trait.LINEAR if self.measure == "value" else Trait(0)
        return linear | Trait.SUMMARISES if self.over == "vector" else linear

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        return SCALAR if self.over == "vector" else Shape(1, shapes[self.source].entries)

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        source = signals[self.source]

        def to_source(grad_output: Signal) -> Signal:
            if self.measure == "value":
                return np.broadcast_to(grad_output, source.shape)
            if self.measure == "magnitude":
                return np.asarray(grad_output * np.sign(source))
            return np.asarray(2 * grad_output * source)

        return Traced(self._summed(self._measured(source)), ((self.source, to_source),))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        return self._summed(self._measured(self._widened(signals[self.source])))

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        low, high = (end.astype(object) for end in bounds[self.source])
        if self.measure != "value":
            low, high = np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
        return Bounds(self._summed(self._measured(low)), self._summed(self._measured(high)))

    def _widened(self, source: Signal) -> Signal:
        """The operand, in a type in which the sum cannot overflow."""
        power = 2 if self.measure == "square" else 1
        return held(source, magnitude(source) ** power * Shape(*source.shape[:3]).size)

    def _measured(self, source: Signal) -> Signal:
        if self.measure == "value":
            return source
        return np.asarray(np.abs(source) if self.measure == "magnitude" else source * source)

    def _summed(self, terms: Signal) -> Signal:
        axes = (0, 1, 2) if self.over == "vector" else (0, 2)
        long = tuple(axis for axis in axes if terms.shape[axis] > 1)
        return np.asarray(terms.sum(axis=long, keepdims=True)) if long else terms


@dataclass(frozen=True)
class Exponent(Unary):
    """log₂. In integers it is the position of the leading one, followed by the next
    `mantissa_bits` bits. An operand of 0 or less counts as the least positive number."""

    kind = "exponent"
    traits = Trait.LOGARITHM | Trait.ROUNDS
    mantissa_bits: Annotated[StrictInt, Field(ge=0, le=limits.MAX_FRACTION_BITS)] = 0

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        source = signals[self.source]
        floor = np.finfo(source.dtype).tiny
        positive = np.maximum(source, floor)

        def to_source(grad_output: Signal) -> Signal:
            return np.asarray(grad_output * (source > floor) / (log(2) * positive))

        return Traced(np.log2(positive), ((self.source, to_source),))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        source, bits = np.maximum(signals[self.source], 1), self.mantissa_bits
        places, source = leading_bits(source), held(source, magnitude(source) << bits)
        mantissas = (source << bits) >> places.astype(source.dtype)
        return np.asarray(((places - 1) << bits) + mantissas, np.int64)

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        return rising_bounds(self, bounds, parameters)


@dataclass(frozen=True)
class Shift(Unary):
    """A signal times 2^amount ("left") or 2^−amount ("right"), for a whole amount. In integers the
    amount is clipped from `least` to `most`, and the result keeps every bit."""

    kind = "shift"
    traits = Trait.MULTIPLIES_SIGNALS
    writable_settings = ("least", "most")
    amount: str
    direction: Literal["left", "right"]
    least: Amount = 0
    most: Amount = 0

    @property
    def reads(self) -> tuple[str, ...]:
        return self.source, self.amount

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        require(self.least <= self.most, "its least amount is above its most")
        return broadcast(shapes[name] for name in self.reads)

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        octaves = np.floor(signals[self.amount])
        factors = np.exp2(octaves if self.direction == "left" else -octaves)
        to_source = self.source, lambda grad_output: grad_output * factors
        return Traced(signals[self.source] * factors, (to_source,))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        return exact_product(signals[self.source], self._factors(signals[self.amount]))

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        factors = Bounds(*map(self._factors, bounds[self.amount]))
        return product_bounds(bounds[self.source], factors)

    def bounds_at_any_setting(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        ends = (np.full(bounds[self.amount].low.shape, end) for end in (self.least, self.most))
        return product_bounds(bounds[self.source], Bounds(*map(self._factors, ends)))

    def _factors(self, amounts: Signal) -> Signal:
        clipped = held(amounts.clip(self.least, self.most), 1 << self.most - self.least)
        places = clipped - self.least if self.direction == "left" else self.most - clipped
        return np.asarray(1 << places)


@dataclass(frozen=True)
class Multiply(Operation):
    """A signal times a signal."""

    kind = "multiply"
    traits = Trait.MULTIPLIES_SIGNALS
    sources: tuple[str, str]

    @property
    def reads(self) -> tuple[str, ...]:
        return self.sources

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        return broadcast(shapes[name] for name in self.sources)

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        left, right = (signals[name] for name in self.sources)
        partials = (
            (self.sources[0], lambda grad_output: grad_output * right),
            (self.sources[1], lambda grad_output: grad_output * left),
        )
        return Traced(left * right, partials)

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        return exact_product(*(signals[name] for name in self.sources))

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        return product_bounds(*(bounds[name] for name in self.sources))
