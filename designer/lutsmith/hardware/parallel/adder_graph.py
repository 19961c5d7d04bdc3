"""Shift-and-add graphs. Every node knows which multiple of which inputs it holds."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lutsmith.graph.formats import signed_bits

Range = tuple[int, int]


@dataclass(frozen=True)
class WeightedSum:
    """Σ weight · input + bias."""

    weights: Mapping[int, int]  # by input; none is zero
    bias: int = 0


class Term(NamedTuple):
    """sign · (node << shift)."""

    node: int
    shift: int = 0
    sign: int = 1


@dataclass(frozen=True, slots=True)
class AdderNode:
    """An input, a constant, or the sum of two terms, of which the first is positive."""

    value: WeightedSum
    low: int
    high: int
    bits: int
    depth: int = 0
    operands: tuple[Term, ...] = ()

    @property
    def is_constant(self) -> bool:
        return not self.value.weights

    @property
    def split(self) -> int:
        return passed_bits(*self.operands) if self.operands else 0


def passed_bits(left: Term, right: Term) -> int:
    """How many low bits of a sum are those of one operand. A subtracted one's are negated."""
    return right.shift if right.sign < 0 else max(left.shift, right.shift)


class AdderGraph:
    """Nodes in topological order. The first are the inputs."""

    def __init__(self, inputs: Sequence[Range]) -> None:
        self.inputs = inputs
        self.nodes = [
            AdderNode(WeightedSum({index: 1}), low, high, signed_bits(low, high))
            for index, (low, high) in enumerate(inputs)
        ]
        self._sums: dict[tuple[Term, Term], int] = {}

    def constant(self, value: int) -> Term:
        shift = trailing_zeros(value)
        value >>= shift
        self.nodes.append(
            AdderNode(WeightedSum({}, value), value, value, signed_bits(value, value))
        )
        return Term(len(self.nodes) - 1, shift)

    def add(self, first: Term, second: Term, positive: bool = False) -> Term:
        """A term for first + second. With `positive` it is negative only if both are."""
        if positive and first.sign != second.sign:
            left, right = (first, second) if first.sign > 0 else (second, first)
        else:
            # Leading with the less shifted term lets its low bits bypass the adder.
            left, right = sorted((first, second), key=lambda term: (term.shift, term.node))
        shift = min(left.shift, right.shift)
        operands = (
            Term(left.node, left.shift - shift),
            Term(right.node, right.shift - shift, right.sign * left.sign),
        )
        if operands not in self._sums:
            self._sums[operands] = len(self.nodes)
            self.nodes.append(self._sum(*operands))
        return Term(self._sums[operands], shift, left.sign)

    def mirrored(self, term: Term) -> Term | None:
        """A negative term as a positive one of the same depth, if a subtraction can be turned."""
        operands = [
            Term(node, shift + term.shift, -sign)
            for node, shift, sign in self.nodes[term.node].operands
        ]
        for turned, other in zip(operands, operands[::-1], strict=True):
            if other.sign > 0:
                return self.add(turned, other, positive=True)
        for turned, other in zip(operands, operands[::-1], strict=True):
            if positive := self.mirrored(turned):
                return self.add(positive, other, positive=True)
        return None

    def ancestry(self, terms: Iterable[Term]) -> list[int]:
        """The nodes that these terms need, in topological order."""
        needed = {term.node for term in terms}
        for index in range(max(needed), -1, -1):
            if index in needed:
                needed.update(term.node for term in self.nodes[index].operands)
        return sorted(needed)

    def _sum(self, left: Term, right: Term) -> AdderNode:
        first, second = self.nodes[left.node], self.nodes[right.node]
        weights = {index: weight << left.shift for index, weight in first.value.weights.items()}
        factor = right.sign << right.shift
        for index, weight in second.value.weights.items():
            if total := weights.pop(index, 0) + factor * weight:
                weights[index] = total
        low = high = bias = (first.value.bias << left.shift) + factor * second.value.bias
        for index, weight in weights.items():
            least, greatest = self.inputs[index]
            low += weight * (least if weight > 0 else greatest)
            high += weight * (greatest if weight > 0 else least)
        bits = max(signed_bits(low, high), passed_bits(left, right) + 1)
        depth = 1 + max(first.depth, second.depth)
        return AdderNode(WeightedSum(weights, bias), low, high, bits, depth, (left, right))


def trailing_zeros(value: int) -> int:
    return (value & -value).bit_length() - 1 if value else 0


def signed_digits(value: int) -> list[tuple[int, int]]:
    """The canonical signed digits, as (shift, sign): the fewest powers of two that sum to it."""
    digits = []
    while value:
        shift = trailing_zeros(value)
        sign = 2 - (value >> shift) % 4
        digits.append((shift, sign))
        value -= sign << shift
    return digits
