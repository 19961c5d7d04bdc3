"""Buses, their names, and which of their bits each copy of a module reads."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from lutsmith.graph.shapes import Shape
from lutsmith.spec.names import module_name


class Names:
    """Hands out identifiers of one scope, none of them a keyword or taken."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken = set(taken)

    def claim(self, wanted: str) -> str:
        name, numbers = (legal := module_name(wanted)), count(2)
        while name in self._taken:
            name = f"{legal}_{next(numbers)}"
        self._taken.add(name)
        return name


@dataclass(frozen=True)
class Bits:
    """`signs` copies of the top bit, then `count` bits from `bottom` up, then `zeros` zeros."""

    name: str
    whole: int  # the named signal's width
    signs: int
    bottom: int
    count: int
    zeros: int = 0

    @classmethod
    def resized(cls, name: str, whole: int, bits: int) -> "Bits":
        """Sign-extended, or cut."""
        return cls(name, whole, max(0, bits - whole), 0, min(whole, bits))

    @property
    def top(self) -> int:
        return self.bottom + self.count - 1

    @property
    def sign(self) -> int:
        return self.whole - 1


@dataclass(frozen=True)
class Bus:
    """A wire of the top module: a word for each integer of a shape, the first one lowest."""

    name: str
    shape: Shape
    bits: int

    @property
    def lanes(self) -> int:
        return self.shape.size

    @property
    def width(self) -> int:
        return self.lanes * self.bits


class IndexTerm(NamedTuple):
    """stride · (i / divisor % modulus), for copy i. With no modulus, nothing wraps."""

    stride: int
    divisor: int = 1
    modulus: int | None = None


@dataclass(frozen=True)
class Read:
    """A module's input port: `bits` bits of a bus, from bit `offset` + Σ `terms` up."""

    port: str
    bus: Bus
    bits: int
    terms: tuple[IndexTerm, ...] = ()
    offset: int = 0
    dropped: int = 0  # bits of each lane that the port leaves out

    @classmethod
    def of_lanes(cls, port: str, bus: Bus, copies: Shape, bits: int, shift: int = 0) -> "Read":
        """At most `bits` bits of word >> shift, with the bus broadcast over the copies."""
        offset = min(shift, bus.bits - 1)
        bits = min(bits, bus.bits - offset)
        terms = _index_terms(bus.shape, copies, bus.bits)
        return cls(port, bus, bits, terms, offset, bus.bits - bits)

    @classmethod
    def of_snapshots(cls, port: str, bus: Bus, copies: int) -> "Read":
        """A snapshot for each copy, or the whole bus for a single one."""
        if copies == 1 or bus.shape.snapshots == 1:
            return cls(port, bus, bus.width)
        return cls(port, bus, bus.width // copies, (IndexTerm(bus.width // copies),))

    @property
    def is_whole(self) -> bool:
        return self.bits == self.bus.width


def _index_terms(source: Shape, copies: Shape, stride: int) -> tuple[IndexTerm, ...]:
    """One term for each run of neighbouring axes that are not broadcast."""
    terms, divisor, run = [], 1, 1
    for own, full in zip(reversed(source), reversed(copies), strict=True):
        if own == full:
            run *= full
            continue
        if run > 1:
            terms.append(IndexTerm(stride, divisor, run))
        stride, divisor, run = stride * run, divisor * run * full, 1
    if run > 1:
        terms.append(IndexTerm(stride, divisor))
    return tuple(reversed(terms))
