"""A floating-point graph becomes an integer one, operation by operation."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.graph import word_roles
from lutsmith.graph.formats import Coding, Format, signed_bits
from lutsmith.graph.graph import Graph
from lutsmith.graph.logarithms import exponent_error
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
from lutsmith.quantise.analysis.graph_analysis import GraphAnalysis
from lutsmith.quantise.analysis.weighted_samples import WeightedSamples
from lutsmith.quantise.formats.integer_builder import (
    NO_OFFSET,
    BiasRule,
    IntegerBuilder,
    ScaledSignal,
    integers,
)
from lutsmith.quantise.formats.options import Gains
from lutsmith.quantise.formats.rounding import nearest_codes
from lutsmith.quantise.formats.tabulation import TableShape


class FormatPolicy(BiasRule, ABC):
    """Decides each format. Signals and parameters go by their names in the floating-point graph."""

    is_reloadable = False  # then no constant's value may decide which operations there are

    @abstractmethod
    def port(self) -> Format: ...

    @abstractmethod
    def constants(self, parameter: str) -> tuple[IntArray, float]:
        """The codes and the LSB of a matrix, or of the gains of a Scale."""

    @abstractmethod
    def gains(self, name: str, lsbs: FloatArray) -> Gains: ...

    @abstractmethod
    def word(
        self, name: str, samples: WeightedSamples, source_lsb: float, coding: Coding = "signed"
    ) -> tuple[int, int] | None:
        """A Requantise's shift and width. None leaves the input as it is."""

    @abstractmethod
    def mantissa_bits(self, name: str) -> int: ...

    @abstractmethod
    def amounts(self, name: str) -> tuple[int, int]:
        """The least and the most octaves of the shifts by this signal."""

    @abstractmethod
    def table_shape(self, name: str, source_lsb: float) -> TableShape | None:
        """None for a rectifier that is to have no table."""

    @abstractmethod
    def entry_format(
        self, name: str, shape: TableShape, known: Mapping[str, ScaledSignal]
    ) -> tuple[float, int | None]:
        """The entries' LSB, and their width unless that is to be just what they need."""


class Conversion:
    def __init__(self, analysis: GraphAnalysis, policy: FormatPolicy) -> None:
        self._analysis, self._graph, self._policy = analysis, analysis.graph, policy
        self._built = IntegerBuilder(self._graph, analysis.sensitivity.centres, policy)

    def run(self) -> tuple[Graph, dict[str, float]]:
        """The integer graph, and its signals' LSBs."""
        for name, operation in self._graph.operations.items():
            self._convert(name, operation)
        return self._built.finished()

    def _convert(self, name: str, operation: Operation) -> None:
        built, graph = self._built, self._graph
        match operation:
            case Input():
                port = self._policy.port()
                built.add(name, replace(operation, bits=port.bits, coding=port.coding), port.lsb)
            case Product() | Scale():
                codes, lsb = self._policy.constants(operation.names[0])
                built.parameter(operation.names[0], codes)
                built.add_linear(name, operation, lsb * built.signals[operation.source].lsb)
            case Sum():
                self._sum(name, operation)
            case Requantise() if word_roles.is_amount(graph, name):
                self._amount(name, operation.source)
            case Requantise() if word_roles.is_index(graph, name):
                pass  # chosen with its table
            case Requantise():
                self._word(name, operation.source)
            case Lookup():
                self._lookup(name, operation.source)
            case Reduce():
                source = built.moved(operation.source, name)
                lsb = source.lsb ** (2 if operation.measure == "square" else 1)
                built.add(name, replace(operation, source=source.name), lsb)
            case Exponent():
                source, bits = (
                    built.moved(operation.source, name),
                    self._policy.mantissa_bits(name),
                )
                offset = NO_OFFSET + np.log2(source.lsb) + exponent_error(bits)[0]
                built.add(name, Exponent(source.name, bits), 2.0**-bits, offset)
            case Shift():
                source = built.moved(operation.source, name)
                least, most = self._policy.amounts(operation.amount)
                lsb = source.lsb * 2.0 ** (least if operation.direction == "left" else -most)
                built.add(name, replace(operation, source=source.name, least=least, most=most), lsb)
            case Multiply():
                moved = {s: built.moved(s, name) for s in dict.fromkeys(operation.sources)}
                left, right = (moved[source] for source in operation.sources)
                built.add(name, Multiply((left.name, right.name)), left.lsb * right.lsb)
            case _:
                raise NotImplementedError(f"{name}: no conversion of {operation.kind}")

    def _sum(self, name: str, operation: Sum) -> None:
        built, shapes = self._built, self._graph.shapes
        lsbs = np.array([built.signals[source].lsb for source in operation.sources])
        gains = self._policy.gains(name, lsbs)
        terms = list(zip(operation.sources, gains.codes, strict=True))
        # A term whose gain rounds to 0 goes, unless the result has its shape from that one.
        keeps_shape = any(code and shapes[source] == shapes[name] for source, code in terms)
        if keeps_shape and not self._policy.is_reloadable:
            terms = [(source, code) for source, code in terms if code]
        codes = built.parameter(f"{name}_gains", integers([code for _, code in terms]))
        built.add_linear(name, Sum(tuple(source for source, _ in terms), codes), gains.lsb)

    def _word(self, name: str, source: str) -> None:
        built, scaled, sensitivity = (
            self._built,
            self._built.signals[source],
            self._analysis.sensitivity,
        )
        if (chosen := self._policy.word(name, sensitivity.words[name], scaled.lsb)) is None:
            built.signals[name] = scaled
            return
        shift, bits = chosen
        centre = (
            sensitivity.centres.get(name) if word_roles.may_keep_offset(self._graph, name) else None
        )
        moved = built.moved(source, name, NO_OFFSET if centre is None else centre, _half(shift))
        # Ties round up, which adds half of the source's LSB on average.
        offset = NO_OFFSET if centre is None else moved.offset - bool(shift) * scaled.lsb / 2
        if centre is not None and centre.size == 1:  # or each later bias would need a memory
            offset = offset.mean(keepdims=True)
        built.add(name, Requantise(moved.name, shift, bits), scaled.lsb * 2.0**shift, offset)

    def _amount(self, name: str, source: str) -> None:
        """Whole octaves, rounded down."""
        built = self._built
        moved, bits = built.moved(source, name), max(2, signed_bits(*self._policy.amounts(name)))
        shift = round(-np.log2(moved.lsb))
        if shift < 0:
            gain = built.parameter(f"{name}_whole_gains", integers([1 << -shift]))
            built.add(f"{name}_whole", Sum((moved.name,), gain), 1.0)
            moved, shift = built.signals[f"{name}_whole"], 0
        built.add(name, Requantise(moved.name, shift, bits), 1.0)

    def _lookup(self, name: str, index: str) -> None:
        built, policy, (source,) = self._built, self._policy, self._graph.operations[index].reads
        if (shape := policy.table_shape(name, built.signals[source].lsb)) is None:
            self._rectifier(name, index, source)
            return
        half = _half(shape.shift) if shape.fraction_bits else 0
        moved = built.moved(source, index, NO_OFFSET + shape.middle, half)
        if moved.offset.size == 1:
            shape = replace(shape, middle=moved.offset.item())
        built.add(index, Requantise(moved.name, shape.shift, shape.index_bits), shape.step)
        lsb, bits = policy.entry_format(name, shape, built.signals)
        values = self._analysis.tabulators[name].entries(shape)
        entries = nearest_codes(values / lsb, bits or limits.MAX_WORD_BITS)
        table = built.table(name, entries, may_share=not policy.is_reloadable)
        bits = bits or max(2, signed_bits(entries.min(), entries.max()))
        built.add(name, Lookup(index, table, shape.fraction_bits, bits), lsb)

    def _rectifier(self, name: str, index: str, source: str) -> None:
        """max(t, 0) needs no table: a word whose least code stands for 0 saturates there."""
        built, tabulator = self._built, self._analysis.tabulators[name]
        slope, lsb = tabulator.rectifier_slope or 1.0, built.signals[source].lsb
        samples = WeightedSamples(
            np.maximum(tabulator.samples.points, 0), tabulator.samples.weights * slope**2
        )
        chosen = self._policy.word(name, samples, lsb, "unsigned")
        assert chosen is not None
        shift, bits = chosen
        middle = NO_OFFSET + lsb * 2.0 ** (shift + bits - 1)
        moved = built.moved(source, index, middle, _half(shift))
        word = Requantise(moved.name, shift, bits)
        built.add(name, word, slope * lsb * 2.0**shift, slope * middle)


def _half(shift: int) -> int:
    """What makes a shift round to nearest."""
    return 1 << shift >> 1
