"""A sum of convolutions as one FIR filter in transposed form.

Each new sample is multiplied by every tap at once, in one adder graph, so the taps share their
adders. That gives a *term* for each delay. A chain of registers then adds each term to the sum of
the older ones. The chain is the only place that remembers earlier samples.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from lutsmith.designs.costs import MULTIPLIER_BITS
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.graph import Graph
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations import Convolution
from lutsmith.hardware.lanes import Lanes, reshaped
from lutsmith.hardware.netlist import Expression, Section, constant, joined
from lutsmith.hardware.parallel.adder_graph import WeightedSum, signed_digits, trailing_zeros
from lutsmith.hardware.parallel.blocks import Block, Cost
from lutsmith.hardware.parallel.linear import LinearGroup

_DSP_BITS = MULTIPLIER_BITS - 2  # of either operand: the DSP blocks of an iCE40 take 16


class DspProduct(NamedTuple):
    """One value of a channel times an odd, positive factor."""

    source: str
    value: int
    factor: int


class Span(NamedTuple):
    """What an integer can be, and what it is while the input is at rest."""

    low: int
    high: int
    rest: int

    def plus(self, other: "Span") -> "Span":
        return Span(*(a + b for a, b in zip(self, other, strict=True)))

    def times(self, factor: int) -> "Span":
        low, high = sorted((self.low * factor, self.high * factor))
        return Span(low, high, self.rest * factor)

    @property
    def bits(self) -> int:
        return signed_bits(self.low, self.high)


class FilterTerm(NamedTuple):
    """A lane of the result includes `sign` times this row's sum, from so many instants ago."""

    lane: int
    delay: int
    sign: int
    row: WeightedSum
    span: Span


def products_of(root: str) -> str:
    """Names the bus of the products that DSP blocks form for the filter of this name."""
    return f"{root}_on_dsps"


def dsp_products(graph: Graph, most: int) -> dict[str, list[DspProduct]]:
    """By convolution, the products that save the most adders: at most `most` for a channel."""
    saved = Counter[tuple[str, DspProduct]]()
    for name, each in graph.of_kind(Convolution).items():
        values, fits = graph.shapes[each.source].values, graph.bounds[each.source].bits <= _DSP_BITS
        for (_, column), weight in np.ndenumerate(each.weights(graph.parameters)):
            factor = _odd_part(int(weight))
            if fits and 1 < factor < 1 << _DSP_BITS - 1:
                product = DspProduct(each.source, column % values, factor)
                saved[name, product] += len(signed_digits(factor)) - 1
    chosen = defaultdict(list)
    for (name, product), _ in saved.most_common(most):
        chosen[name].append(product)
    return chosen


@dataclass(frozen=True, eq=False)
class FilterGroup(LinearGroup):
    """To its adders, the rows are the terms. `products` are operands too, in a bus of their own."""

    products: Sequence[DspProduct] = ()

    @cached_property
    def sources(self) -> list[str]:
        return [source for source in self._all_sources if self._is_read(source)]

    def rows(self, first_columns: dict[str, int]) -> list[WeightedSum]:
        moved = {c: first_columns.get(source, 0) + k for c, (source, k) in enumerate(self._columns)}
        rows = (term.row.weights.items() for term in self.terms)
        return [WeightedSum({moved[column]: weight for column, weight in row}) for row in rows]

    @cached_property
    def terms(self) -> list[FilterTerm]:
        """Each lane's, by rising delay. A lane that reads nothing has one term of 0."""
        terms, nothing = [], Span(0, 0, 0)
        for lane, rows in enumerate(self._by_lane):
            used = {delay: row for delay, row in sorted(rows.items()) if row.weights}
            for delay, row in used.items() or [(0, WeightedSum({}))]:
                # A positive first weight lets terms that differ only in sign share their adders.
                sign = 1 if next(iter(row.weights.values()), 1) > 0 else -1
                weights, span = defaultdict[int, int](int), nothing
                for column, weight in row.weights.items():
                    column, weight = self._through_dsp(column, sign * weight)
                    weights[column] += weight
                    span = span.plus(self._spans[column].times(weight))
                terms.append(FilterTerm(lane, delay, sign, WeightedSum(dict(weights)), span))
        return terms

    def bias(self, lane: int) -> int:
        return sum(row.bias for row in self._by_lane[lane].values())

    @property
    def product_bounds(self) -> Bounds:
        ends = np.array([span[:2] for span in self._spans[-len(self.products) :]]).T
        return Bounds(*(np.tile(end[:, None, None], (self.copies, 1, 1, 1)) for end in ends))

    @property
    def _all_sources(self) -> list[str]:
        return [*self.signals_read, products_of(self.root)]

    def _is_read(self, source: str) -> bool:
        read = {self._columns[column][0] for term in self.terms for column in term.row.weights}
        return source in (read or self._all_sources[:1])

    @cached_property
    def _columns(self) -> list[tuple[str, int]]:
        """Every operand of one channel: its source, and its place there."""
        counts = [*(self.graph.shapes[s].values for s in self.signals_read), len(self.products)]
        return [(s, k) for s, n in zip(self._all_sources, counts, strict=True) for k in range(n)]

    @cached_property
    def _by_lane(self) -> list[Mapping[int, WeightedSum]]:
        firsts = accumulate((self.graph.shapes[s].values for s in self.signals_read), initial=0)
        columns = dict(zip(self.signals_read, firsts, strict=False))
        return [self.by_delay(lane, columns) for lane in range(self.graph.shapes[self.root].values)]

    @cached_property
    def _spans(self) -> list[Span]:
        """Of each column."""
        graph = self.graph
        assert graph.stream is not None
        rests = graph.integer(np.array([graph.stream.rest]))

        def span(source: str, value: int) -> Span:
            return Span(*(int(a.ravel()[value]) for a in (*graph.bounds[source], rests[source])))

        plain = self._columns[: len(self._columns) - len(self.products)]
        products = (span(each.source, each.value).times(each.factor) for each in self.products)
        return [*(span(*column) for column in plain), *products]

    def _through_dsp(self, column: int, weight: int) -> tuple[int, int]:
        product = DspProduct(*self._columns[column], _odd_part(weight))
        if product not in self.products:
            return column, weight
        place = products_of(self.root), self.products.index(product)
        return self._columns.index(place), weight // product.factor


@dataclass(frozen=True, eq=False)
class DspProducts(Block):
    """Has a read for each product, in which the product's value is one of a channel's."""

    purpose = "values times constants, in DSP blocks"
    products: Sequence[DspProduct]

    @property
    def copies(self) -> int:
        return self.result.shape.snapshots

    def cost(self) -> Cost:
        return Cost(0, self.result.width // self.copies, multipliers=len(self.products))

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        words = []
        for number, (each, lanes) in enumerate(zip(self.products, operands, strict=True)):
            name, factor_bits = f"{self.result.name}{number}", signed_bits(0, each.factor)
            bits = max(self.result.bits, lanes.bits, factor_bits)
            value = _of_each_copy(section, f"{name}_value", lanes, self.copies, each.value)
            parameters = {"A_BITS": lanes.bits, "B_BITS": factor_bits, "OUT_BITS": bits}
            ports: dict[str, Expression | str] = {
                "a": value,
                "b": constant(each.factor, factor_bits),
            }
            instance = section.place(
                "multiply", name, parameters, ports | {"product": name}, self.copies
            )
            words.append(instance.connections["product"])
        _interleave(section, self, words)


class ChainTap(NamedTuple):
    term: int  # its number in the group
    depth: int
    inverts: bool
    kept: Span


@dataclass(frozen=True, eq=False)
class TapChain(Block):
    """Reads `terms` and `valid`. Its result is each lane's sum, from bit `shift` up."""

    purpose = "a filter's chain, which adds each term to the older ones"
    group: FilterGroup
    shift: int
    turns: int  # so many channels take turns in it

    @property
    def copies(self) -> int:
        return self.group.copies

    def cost(self) -> Cost:
        taps = [tap for _, chain in self._chains for tap in chain]
        bits = sum(tap.depth * tap.kept.bits for tap in taps)
        return Cost(bits, bits, adders=len(taps))

    def place(self, section: Section, operands: Sequence[Lanes]) -> None:
        (terms, valid), sums = operands, []
        for lane, (first, chain) in enumerate(self._chains):
            older = constant(first, max(signed_bits(first, first), 2), is_signed=True)
            older_bits = older.width
            for number, depth, inverts, kept in chain:
                term = self.group.terms[number]
                name, bits = f"{self.result.name}_lane{lane}_tap{term.delay}", term.span.bits
                value = _of_each_copy(section, f"{name}_term", terms, self.copies, number, bits)
                parameters = {"TERM_BITS": bits, "OLDER_BITS": older_bits, "BITS": kept.bits}
                parameters |= {"DEPTH": depth, "INVERTS": inverts}
                rest = {"REST": constant(kept.rest, kept.bits, is_signed=True)}
                ports: dict[str, Expression | str] = {"valid": valid.bus, "term": value}
                ports |= {"older": older, "sum": name}
                instance = section.place(
                    "filter_tap", name, {**parameters, **rest}, ports, self.copies
                )
                older, older_bits = instance.connections["sum"], kept.bits
            sums.append(older)
        _interleave(section, self, sums, self.shift)

    @cached_property
    def _chains(self) -> list[tuple[int, list[ChainTap]]]:
        """For each lane: the constant that its oldest tap starts from, and its taps from there."""
        chains = []
        for lane in range(self.result.shape.values):
            numbers = [n for n, term in enumerate(self.group.terms) if term.lane == lane][::-1]
            terms = [self.group.terms[number] for number in numbers]
            # Each inversion takes 1 away. The constant makes up for that, and adds the bias.
            wanted = self.group.bias(lane) + sum(term.sign * term.span.rest for term in terms)
            first = terms[0].sign * (wanted - self._chain(numbers, 0)[-1].kept.rest)
            chains.append((first, self._chain(numbers, first)))
        return chains

    def _chain(self, numbers: Sequence[int], first: int) -> list[ChainTap]:
        """A tap only adds. So each keeps its sum with the sign of the next tap's term."""
        terms, taps, kept = self.group.terms, [], Span(first, first, first)
        for number, younger in zip(numbers, [*(terms[n] for n in numbers[1:]), None], strict=True):
            term = terms[number]
            inverts, kept = term.sign != (younger.sign if younger else 1), kept.plus(term.span)
            if inverts:
                kept = kept.times(-1).plus(Span(-1, -1, -1))
            instants = term.delay - (younger.delay if younger else 0)
            taps.append(ChainTap(number, instants * self.turns + (not younger), inverts, kept))
        return taps


def _odd_part(weight: int) -> int:
    return abs(weight) >> trailing_zeros(weight)


def _of_each_copy(
    section: Section, name: str, lanes: Lanes, copies: int, place: int, bits: int | None = None
) -> Expression:
    """The low bits of one of the words that each copy has."""
    whole = Lanes(lanes.bus, (1, 1, copies))
    return reshaped(section, name, whole, whole.axes, bits or lanes.bits, place * lanes.bits).bus


def _interleave(
    section: Section, block: Block, words: Sequence[Expression], shift: int = 0
) -> None:
    """Drives the block's result from one wire for each lane, which has a word for each copy."""
    result, copies, fitted = block.result, block.copies, []
    for lane, each in enumerate(Lanes(word, (1, 1, copies)) for word in words):
        name, offset = f"{result.name}_lane{lane}", min(shift, each.bits - 1)
        fitted.append(reshaped(section, name, each, each.axes, result.bits, offset).bus)
    width = len(words) * result.bits
    for copy in range(copies):
        parts = (word.part(copy * result.bits, result.bits) for word in reversed(fitted))
        section.assign(result.wire.part(copy * width, width), joined(*parts))
