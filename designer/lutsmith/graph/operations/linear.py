"""Operations that multiply signals by constants, and add."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field, StrictBool

from lutsmith.arrays import AnyArray
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.integers import (
    Bounds,
    exact_matmul,
    exact_product,
    exact_sum,
    held,
    magnitude,
    product_bounds,
)
from lutsmith.graph.operations.base import (
    Operation,
    Parameters,
    Signals,
    Traced,
    Unary,
    array,
    require_each_value,
)
from lutsmith.graph.operations.traits import Caption, Role, Trait
from lutsmith.graph.shapes import (
    Shape,
    Signal,
    broadcast,
    by_snapshot,
    for_each_value,
    require,
    summed_to,
)


@dataclass(frozen=True)
class Product(Unary):
    """A matrix, or its transpose, times each snapshot."""

    kind = "product"
    traits = Trait.LINEAR | Trait.MIXES_ENTRIES
    matrix: str
    transposed: StrictBool = False

    @property
    def roles(self) -> Mapping[str, Role]:
        return {self.matrix: Role.WEIGHTS}

    def weights(self, parameters: Parameters) -> AnyArray:
        """The matrix as it is applied: a row for each value of the result."""
        matrix = array(parameters, self.matrix, 2)
        return matrix.T if self.transposed else matrix

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        (rows, columns), source = self.weights(parameters).shape, shapes[self.source]
        require(
            columns == source.values and not rows % source.parts,
            f"a {rows}×{columns} matrix does not fit the shape {list(source)}",
        )
        return source._replace(entries=rows // source.parts)

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        source, weights = signals[self.source], self.weights(parameters)

        def to_matrix(grad_output: Signal) -> AnyArray:
            each = by_snapshot(grad_output) @ by_snapshot(source).swapaxes(1, 2)
            total: AnyArray = each[0] if len(each) == 1 else each.sum(axis=0)
            return total.T if self.transposed else total

        to_source = partial(_applied, np.matmul, weights.T)
        output = _applied(np.matmul, weights, source)
        return Traced(output, ((self.source, to_source), (self.matrix, to_matrix)))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        return _applied(exact_matmul, self.weights(parameters), signals[self.source])

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        weights, ends = self.weights(parameters), np.concatenate(bounds[self.source], axis=3)
        rising = _applied(exact_matmul, np.maximum(weights, 0), ends)
        falling = _applied(exact_matmul, np.minimum(weights, 0), ends[..., ::-1])
        return Bounds(*np.split(exact_sum([rising, falling]), 2, axis=3))

    def products(self, shapes: Mapping[str, Shape], parameters: Parameters) -> int:
        return self.weights(parameters).size * shapes[self.source].snapshots

    def caption(self, parameters: Parameters) -> Caption | None:
        weights = self.weights(parameters)
        (rows, columns), bits = weights.shape, max(2, signed_bits(weights.min(), weights.max()))
        return Caption(f"{rows}×{columns} matrix", f"{bits}-bit weights")


@dataclass(frozen=True)
class Sum(Operation):
    """Signals times one gain each, plus a bias for each value."""

    kind = "sum"
    traits = Trait.LINEAR
    sources: Annotated[tuple[str, ...], Field(min_length=1)]
    gains: str
    bias: str | None = None

    @property
    def reads(self) -> tuple[str, ...]:
        return self.sources

    @property
    def roles(self) -> Mapping[str, Role]:
        bias = {} if self.bias is None else {self.bias: Role.BIAS}
        return {self.gains: Role.OPERAND_GAINS} | bias

    def terms(self, parameters: Parameters) -> list[tuple[str, int]]:
        """Each source with its gain, as a Python number."""
        return list(zip(self.sources, array(parameters, self.gains, 1).tolist(), strict=True))

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        count, shape = len(self.sources), broadcast(shapes[name] for name in self.sources)
        require(len(array(parameters, self.gains, 1)) == count, f"it needs {count} gains")
        if self.bias is not None:
            require_each_value(len(array(parameters, self.bias, 1)), self.bias, shape)
        return shape

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        terms, sources = self.terms(parameters), [signals[name] for name in self.sources]
        first, *rest = (_times(gain, signals[name]) for name, gain in terms)
        output = sum(rest, first)

        def to_gains(grad_output: Signal) -> AnyArray:
            return np.array([np.vdot(summed_to(grad_output, s.shape), s) for s in sources])

        partials = [(name, partial(_times, gain)) for name, gain in terms]
        if self.bias is None:
            return Traced(output, (*partials, (self.gains, to_gains)))
        bias = for_each_value(array(parameters, self.bias, 1), output.shape[2])
        to_bias = self.bias, lambda grad_output: summed_to(grad_output, bias.shape).ravel()
        return Traced(output + bias, (*partials, (self.gains, to_gains), to_bias))

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        terms = [(gain, signals[name]) for name, gain in self.terms(parameters)]
        return self._total(terms, parameters)

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        terms = self.terms(parameters)
        low = [(gain, bounds[name][gain < 0]) for name, gain in terms]
        high = [(gain, bounds[name][gain >= 0]) for name, gain in terms]
        return Bounds(self._total(low, parameters), self._total(high, parameters))

    def caption(self, parameters: Parameters) -> Caption | None:
        return None

    def _total(self, terms: list[tuple[int, Signal]], parameters: Parameters) -> Signal:
        if self.bias is not None:
            parts = max(signal.shape[2] for _, signal in terms)
            terms = [*terms, (1, for_each_value(array(parameters, self.bias, 1), parts))]
        largest = sum(max(abs(gain), 1) * max(magnitude(signal), 1) for gain, signal in terms)
        first, *rest = (_times(gain, held(signal, largest)) for gain, signal in terms)
        return sum(rest, first)


@dataclass(frozen=True)
class Scale(Unary):
    """A signal times a gain for each value."""

    kind = "scale"
    traits = Trait.LINEAR
    gains: str

    @property
    def roles(self) -> Mapping[str, Role]:
        return {self.gains: Role.VALUE_GAINS}

    def shape_of(self, shapes: Mapping[str, Shape], parameters: Parameters) -> Shape:
        require_each_value(len(array(parameters, self.gains, 1)), self.gains, shapes[self.source])
        return shapes[self.source]

    def real(self, signals: Signals, parameters: Parameters) -> Traced:
        source = signals[self.source]
        gains = self._gains(source, parameters)
        partials = (
            (self.source, lambda grad_output: grad_output * gains),
            (self.gains, lambda grad_output: summed_to(grad_output * source, gains.shape).ravel()),
        )
        return Traced(source * gains, partials)

    def integer(self, signals: Signals, parameters: Parameters) -> Signal:
        return exact_product(signals[self.source], self._gains(signals[self.source], parameters))

    def bounds(self, bounds: Mapping[str, Bounds], parameters: Parameters) -> Bounds:
        gains = self._gains(bounds[self.source].low, parameters)
        return product_bounds(bounds[self.source], Bounds(gains, gains))

    def _gains(self, source: Signal, parameters: Parameters) -> Signal:
        return for_each_value(array(parameters, self.gains, 1), source.shape[2])


def _times(gain: float, signal: Signal) -> Signal:
    return signal if gain == 1 else gain * signal


def _applied(
    matmul: Callable[[AnyArray, AnyArray], AnyArray], weights: AnyArray, source: Signal
) -> Signal:
    snapshots, _, parts, vectors = source.shape
    result = matmul(weights, by_snapshot(source))
    return result.reshape(snapshots, len(weights) // parts, parts, vectors)
