"""Expressions over nets. Every one knows its width, and none is widened or narrowed in silence."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import ClassVar


@dataclass(frozen=True)
class Expression:
    kind: ClassVar[str]
    bits: int  # 0 for an integer that is known at elaboration, such as a loop's index

    @property
    def children(self) -> tuple["Expression", ...]:
        return ()

    def walk(self) -> Iterator["Expression"]:
        yield self
        for child in self.children:
            yield from child.walk()

    def __add__(self, other: "Expression | int") -> "Expression":
        return _arithmetic("add", self, other)

    def __sub__(self, other: "Expression | int") -> "Expression":
        return _arithmetic("subtract", self, other)

    def __neg__(self) -> "Expression":
        return Operator(self.bits, "negate", (self,))

    def __and__(self, other: "Expression") -> "Expression":
        return _logical("and", self, other, TRUE, FALSE)

    def __or__(self, other: "Expression") -> "Expression":
        if self.bits > 1:
            return Operator(self.bits, "merge", (self, other))
        return _logical("or", self, other, FALSE, TRUE)

    def __xor__(self, other: "Expression") -> "Expression":
        return Operator(self.bits, "xor", (self, other))

    def __invert__(self) -> "Expression":
        if isinstance(self, Constant):
            return FALSE if self.value else TRUE
        return Operator(1, "not", (self,))

    def equals(self, other: "Expression | int") -> "Expression":
        return Operator(1, "equal", (self, _like(self, other)))

    def differs(self, other: "Expression | int") -> "Expression":
        return Operator(1, "unequal", (self, _like(self, other)))

    def part(self, low: int, bits: int) -> "Expression":
        assert low + bits <= self.bits
        return self if bits == self.bits else Part(bits, self, low)

    def above(self, low: int) -> "Expression":
        return self.part(low, self.bits - low)

    @property
    def sign(self) -> "Expression":
        return self.part(self.bits - 1, 1)

    def field(self, index: "Expression", bits: int) -> "Expression":
        """Field `index` of a bus of equal fields."""
        if isinstance(index, Constant) or bits == self.bits:
            return self.part(bits * index.value if isinstance(index, Constant) else 0, bits)
        whole, low = (self.whole, self.low) if isinstance(self, Part) else (self, 0)
        return Part(bits, whole, low, index, bits, self.bits // bits)

    def resized(self, bits: int) -> "Expression":
        """Sign-extended, or cut to its low bits."""
        if bits <= self.bits:
            return self.part(0, bits)
        return joined(repeated(self.sign, bits - self.bits), self)

    def declared_as(self, bits: int) -> "Expression":
        """As `resized`, but a named constant that has no other use keeps its name."""
        return self.resized(bits)

    def padded(self, bits: int) -> "Expression":
        """Zero-extended, or cut to its low bits."""
        return self.part(0, bits) if bits <= self.bits else joined(zeros(bits - self.bits), self)

    def scaled(self, places: int, bits: int) -> "Expression":
        """Times 2^places, in a signed word of `bits` bits."""
        return joined(self.resized(bits - places), zeros(places)) if places < bits else zeros(bits)


@dataclass(frozen=True)
class Net(Expression):
    kind = "net"
    name: str
    is_signed: bool = False
    count: int = 1  # above 1: an array

    def __getitem__(self, index: Expression | int) -> Expression:
        return self if self.count == 1 else Element(self.bits, self, _like(integer(0), index))


@dataclass(frozen=True)
class Constant(Expression):
    kind = "constant"
    value: int
    is_signed: bool = False
    name: str = ""  # makes it a local parameter

    def resized(self, bits: int) -> "Constant":
        half = 1 << (bits - 1)
        value = (self.value + half) % (2 * half) - half
        return self if bits == self.bits else Constant(bits, value, is_signed=True)

    def declared_as(self, bits: int) -> "Constant":
        return replace(self.resized(bits), name=self.name)

    def part(self, low: int, bits: int) -> "Constant":
        return self if bits == self.bits else Constant(bits, self.value >> low & (1 << bits) - 1)


@dataclass(frozen=True)
class Element(Expression):
    kind = "element"
    array: Net
    index: Expression

    @property
    def children(self) -> tuple[Expression, ...]:
        return self.array, self.index


@dataclass(frozen=True)
class Part(Expression):
    """The bits from `low`, or from `stride · index + low`, of a net or an element."""

    kind = "part"
    whole: Expression
    low: int
    index: Expression | None = None
    stride: int = 0
    count: int = 1  # of the values that the index takes

    @property
    def children(self) -> tuple[Expression, ...]:
        return (self.whole,) if self.index is None else (self.whole, self.index)

    def part(self, low: int, bits: int) -> "Part":
        assert low + bits <= self.bits
        return replace(self, bits=bits, low=self.low + low)


@dataclass(frozen=True)
class Operator(Expression):
    kind = "operator"
    name: str
    operands: tuple[Expression, ...]

    @property
    def children(self) -> tuple[Expression, ...]:
        return self.operands

    def part(self, low: int, bits: int) -> Expression:
        assert bits == self.bits, "only a net has parts"
        return self


TRUE, FALSE = Constant(1, 1), Constant(1, 0)


def integer(value: int) -> Constant:
    return Constant(0, value)


def zeros(bits: int) -> Constant:
    return Constant(bits, 0)


def joined(*parts: Expression) -> Expression:
    """The most significant first. Parts of no bits are left out."""
    nested = (p.operands if isinstance(p, Operator) and p.name == "join" else (p,) for p in parts)
    kept = tuple(part for group in nested for part in group if part.bits)
    return kept[0] if len(kept) == 1 else Operator(sum(p.bits for p in kept), "join", kept)


def repeated(part: Expression, count: int) -> Expression:
    return part if count == 1 else Operator(count * part.bits, "repeat", (integer(count), part))


def either(condition: Expression, if_true: Expression, if_false: Expression) -> Expression:
    assert if_true.bits == if_false.bits
    if condition in (TRUE, FALSE) or if_true == if_false:
        return if_true if condition == TRUE else if_false
    return Operator(if_true.bits, "either", (condition, if_true, if_false))


def any_of(conditions: list[Expression]) -> Expression:
    return reduce(Expression.__or__, conditions) if conditions else FALSE


def total(terms: list[Expression]) -> Expression:
    return reduce(Expression.__add__, terms)


def signed(value: Expression) -> Expression:
    is_signed = isinstance(value, Net | Constant) and value.is_signed
    return value if is_signed else Operator(value.bits, "signed", (value,))


def shifted_right(value: Expression, places: Expression) -> Expression:
    return Operator(value.bits, "shift_right", (signed(value), places))


def shifted_left(value: Expression, places: Expression) -> Expression:
    return Operator(value.bits, "shift_left", (value, places))


def times(index: Expression, factor: int) -> Expression:
    """This and the next two compute with the index of a loop."""
    if isinstance(index, Constant):
        return integer(index.value * factor)
    return index if factor == 1 else Operator(0, "multiply", (integer(factor), index))


def quotient(index: Expression, divisor: int) -> Expression:
    if isinstance(index, Constant):
        return integer(index.value // divisor)
    return index if divisor == 1 else Operator(0, "divide", (index, integer(divisor)))


def remainder(index: Expression, divisor: int) -> Expression:
    if isinstance(index, Constant):
        return integer(index.value % divisor)
    return integer(0) if divisor == 1 else Operator(0, "remainder", (index, integer(divisor)))


def at_least(value: Expression, limit: Expression | int) -> Expression:
    """Compares without signs."""
    limit = _like(value, limit)
    if isinstance(value, Constant) and isinstance(limit, Constant):
        return TRUE if value.value >= limit.value else FALSE
    return Operator(1, "at_least", (value, limit))


def _like(model: Expression, other: Expression | int) -> Expression:
    return other if isinstance(other, Expression) else Constant(model.bits, other)


def _arithmetic(name: str, left: Expression, other: Expression | int) -> Expression:
    right = _like(left, other)
    assert left.bits == right.bits
    if right == zeros(right.bits):
        return left
    if name == "add" and left == zeros(left.bits):
        return right
    if (
        name == "add"
        and not left.bits
        and isinstance(left, Constant)
        and isinstance(right, Constant)
    ):
        return integer(left.value + right.value)
    return Operator(left.bits, name, (left, right))


def _logical(
    name: str, left: Expression, right: Expression, neutral: Constant, decisive: Constant
) -> Expression:
    if decisive in (left, right):
        return decisive
    if neutral in (left, right):
        return right if left == neutral else left
    return Operator(1, name, (left, right))
