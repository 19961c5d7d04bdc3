"""A floating-point graph becomes an integer one, operation by operation, at one price of error."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from lutsmith import limits
from lutsmith.arrays import IntArray
from lutsmith.fixedpoint import choices, words
from lutsmith.fixedpoint.costs import digit_counts, logic_cells
from lutsmith.fixedpoint.pricing import Pricing
from lutsmith.fixedpoint.rounding import nearest_codes
from lutsmith.fixedpoint.scaled import NO_OFFSET, ScaledBuilder, integers
from lutsmith.fixedpoint.sensitivity import Sensitivity
from lutsmith.fixedpoint.tabulation import TableShape, Tabulator
from lutsmith.graph.formats import Format, code_range, signed_bits
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import (
    Exponent,
    Input,
    Lookup,
    Multiply,
    Operation,
    Product,
    Reduce,
    Requantise,
    Scale,
    Shift,
    Sum,
)
from lutsmith.spec.model import FixedPointSpec

# A level that steers a shift is then within a tenth of an octave of the floating-point one.
_SCALAR_MANTISSA_BITS = 3
_CLIPPED_ENTRY_LSBS = 2 ** -(np.arange(12) / 4)  # of the LSB with which pinned entries just fit


@dataclass(frozen=True, eq=False)
class Analysis:
    """What is known of a graph before any price is."""

    graph: Graph
    sensitivity: Sensitivity
    pricing: Pricing
    tabulators: Mapping[str, Tabulator]  # by Lookup
    pins: FixedPointSpec
    # Every LSB that can be chosen is a power of two, so that products of signals and the gains
    # 1 and −1 between them are exact.
    is_binary: bool


class Conversion:
    def __init__(
        self,
        analysis: Analysis,
        port: Format,
        constants: Mapping[str, tuple[IntArray, float]],
        price: float,
    ) -> None:
        """`constants` are the codes and the LSB of each matrix, and of each Scale's gains."""
        self._analysis, self._port, self._constants, self._price = analysis, port, constants, price
        self._graph, self._sensitivity = analysis.graph, analysis.sensitivity
        self._pricing, self._pins = analysis.pricing, analysis.pins
        self._digits = {name: float(digit_counts(c).sum()) for name, (c, _) in constants.items()}
        self._built = ScaledBuilder(self._graph, self._sensitivity.centres)

    def run(self) -> tuple[Graph, dict[str, float]]:
        """The integer graph, and its signals' LSBs."""
        for name, operation in self._graph.operations.items():
            self._convert(name, operation)
        return self._built.finished()

    def _convert(self, name: str, operation: Operation) -> None:
        built, graph = self._built, self._graph
        match operation:
            case Input():
                port = self._port
                built.add(name, replace(operation, bits=port.bits, coding=port.coding), port.lsb)
            case Product() | Scale():
                codes, lsb = self._constants[operation.names[0]]
                built.parameter(operation.names[0], codes)
                built.add_linear(name, operation, lsb * built.signals[operation.source].lsb)
            case Sum():
                self._sum(name, operation)
            case Requantise() if words.is_amount(graph, name):
                self._amount(name, operation.source)
            case Requantise() if not words.is_index(graph, name):
                self._word(name, operation.source)
            case Lookup():
                self._lookup(name, operation.source)
            case Reduce():
                source = built.moved(operation.source, name)
                lsb = source.lsb ** (2 if operation.measure == "square" else 1)
                built.add(name, replace(operation, source=source.name), lsb)
            case Exponent():
                self._exponent(name, operation.source)
            case Shift():
                self._shift(name, operation)
            case Multiply():
                moved = {s: built.moved(s, name) for s in dict.fromkeys(operation.sources)}
                left, right = (moved[source] for source in operation.sources)
                built.add(name, Multiply((left.name, right.name)), left.lsb * right.lsb)

    def _sum(self, name: str, operation: Sum) -> None:
        gains = choices.choose_gains(
            np.asarray(self._graph.parameters[operation.gains], np.float64),
            np.array([self._built.signals[source].lsb for source in operation.sources]),
            self._sensitivity.grams[name],
            self._pricing.digit(name),
            self._price,
            self._analysis.is_binary,
        )
        terms = list(zip(operation.sources, gains.codes, strict=True))
        # A term whose gain rounds to 0 goes, unless the result has its shape from that one.
        shapes = self._graph.shapes
        if any(code and shapes[source] == shapes[name] for source, code in terms):
            terms = [(source, code) for source, code in terms if code]
        codes = self._built.parameter(f"{name}_gains", integers([code for _, code in terms]))
        self._built.add_linear(name, Sum(tuple(source for source, _ in terms), codes), gains.lsb)

    def _word(self, name: str, source: str) -> None:
        graph, built, scaled = self._graph, self._built, self._built.signals[source]
        is_input = name == words.narrowed_input(graph)
        cost = self._pricing.input(name) if is_input else self._pricing.word(name, self._digits)
        pinned = self._pins.output_bits if name == graph.output else None
        samples = self._sensitivity.words[name]
        shift, bits = choices.choose_word(samples, scaled.lsb, cost, self._price, pinned)
        if is_input and bits >= self._port.bits - 1:  # one bit does not pay for the rounding
            built.signals[name] = scaled
            return
        centre = self._sensitivity.centres.get(name) if words.may_keep_offset(graph, name) else None
        moved = built.moved(source, name, NO_OFFSET if centre is None else centre, _half(shift))
        # Ties round up, which adds half of the source's LSB on average.
        offset = NO_OFFSET if centre is None else moved.offset - bool(shift) * scaled.lsb / 2
        built.add(name, Requantise(moved.name, shift, bits), scaled.lsb * 2.0**shift, offset)

    def _amount(self, name: str, source: str) -> None:
        """Whole octaves, rounded down."""
        moved, bounds = self._built.moved(source, name), self._sensitivity.amounts[name]
        shift = round(-np.log2(moved.lsb))
        if shift < 0:
            gain = self._built.parameter(f"{name}_whole_gains", integers([1 << -shift]))
            self._built.add(f"{name}_whole", Sum((moved.name,), gain), 1.0)
            moved, shift = self._built.signals[f"{name}_whole"], 0
        self._built.add(name, Requantise(moved.name, shift, max(2, signed_bits(*bounds))), 1.0)

    def _shift(self, name: str, operation: Shift) -> None:
        source = self._built.moved(operation.source, name)
        least, most = self._sensitivity.amounts[operation.amount]
        lsb = source.lsb * 2.0 ** (least if operation.direction == "left" else -most)
        self._built.add(name, replace(operation, source=source.name, least=least, most=most), lsb)

    def _exponent(self, name: str, source: str) -> None:
        moved = self._built.moved(source, name)
        bits = choices.choose_mantissa_bits(
            self._sensitivity.exponents[name],
            self._pricing.shifter(name),
            self._price,
            _SCALAR_MANTISSA_BITS if self._graph.shapes[name].size == 1 else 0,
        )
        offset = NO_OFFSET + np.log2(moved.lsb) + choices.exponent_error(bits)[0]
        self._built.add(name, Exponent(moved.name, bits), 2.0**-bits, offset)

    def _lookup(self, name: str, index: str) -> None:
        built, tabulator = self._built, self._analysis.tabulators[name]
        (source,) = self._graph.operations[index].reads
        is_free = not (self._pins.address_bits or self._analysis.is_binary)
        if is_free and words.may_keep_offset(self._graph, name) and tabulator.rectifier_slope:
            self._rectifier(name, index, source, tabulator.rectifier_slope)
            return
        lanes, lsb = self._pricing.lanes(name), built.signals[source].lsb
        shape = tabulator.choose_shape(lsb, lanes, self._price, self._pins.address_bits)
        half = _half(shape.shift) if shape.fraction_bits else 0
        moved = built.moved(source, index, NO_OFFSET + shape.middle, half)
        if moved.offset.size == 1:
            shape = replace(shape, middle=moved.offset.item())
        built.add(index, Requantise(moved.name, shape.shift, shape.index_bits), shape.step)
        self._entries(name, index, shape)

    def _entries(self, name: str, index: str, shape: TableShape) -> None:
        tabulator = self._analysis.tabulators[name]
        values = tabulator.entries(shape)
        peak = float(np.abs(values).max()) or 1.0
        pinned = self._pins.output_bits if name == self._graph.output else None
        lsbs = np.array(
            [peak / code_range(n)[1] for n in [pinned] * bool(pinned) or choices.WORD_BITS]
        )
        cost = self._pricing.word(name, self._digits)
        table_cells = self._pricing.lanes(name) * logic_cells(shape.address_bits)
        cost = cost._replace(cells_a_bit=cost.cells_a_bit + table_cells)
        if pinned:
            lsbs, cost = lsbs * _CLIPPED_ENTRY_LSBS, choices.WordCost(0.0)
        elif unit := self._exact_unit(name):
            lsbs = np.unique(unit * 2 ** np.ceil(np.log2(lsbs / unit)))[::-1]
        bits = pinned or limits.MAX_WORD_BITS
        lsb = tabulator.choose_entry_lsb(shape, lsbs.tolist(), bits, cost, self._price)
        entries = nearest_codes(values / lsb, bits)
        bits = pinned or max(2, signed_bits(entries.min(), entries.max()))
        lookup = Lookup(index, self._built.table(name, entries), shape.fraction_bits, bits)
        self._built.add(name, lookup, lsb)

    def _exact_unit(self, name: str) -> float | None:
        """An LSB for a table's entries with which, times any power of two, a later Sum needs only
        a shift. The residual y − A·x is the small difference of large terms, and needs that."""
        if self._analysis.is_binary:
            return 1.0
        graph, known = self._graph, self._built.signals
        for user in graph.users[name]:
            product = graph.operations[user]
            for total in words.readers(graph, user) if isinstance(product, Product) else ():
                terms = dict(total.terms(graph.parameters)) if isinstance(total, Sum) else {}
                for source, gain in terms.items():
                    if source in known and gain and terms[user]:
                        weight_lsb = self._constants[product.names[0]][1]
                        return abs(gain * known[source].lsb / (terms[user] * weight_lsb))
        return None

    def _rectifier(self, name: str, index: str, source: str, slope: float) -> None:
        """max(t, 0) needs no table: a word whose least code stands for 0 saturates there."""
        built, samples = self._built, self._analysis.tabulators[name].samples
        samples = replace(
            samples, points=np.maximum(samples.points, 0), weights=samples.weights * slope**2
        )
        cost, lsb = self._pricing.word(name, self._digits), built.signals[source].lsb
        shift, bits = choices.choose_word(samples, lsb, cost, self._price, coding="unsigned")
        middle = NO_OFFSET + lsb * 2.0 ** (shift + bits - 1)
        moved = built.moved(source, index, middle, _half(shift))
        built.add(
            name, Requantise(moved.name, shift, bits), slope * lsb * 2.0**shift, slope * middle
        )


def _half(shift: int) -> int:
    """What makes a shift round to nearest."""
    return 1 << shift >> 1
