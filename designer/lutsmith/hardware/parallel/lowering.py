"""From the graph's operations to blocks: one lowering for each kind."""

from dataclasses import replace
from functools import singledispatchmethod

import numpy as np

from lutsmith.graph.formats import signed_bits
from lutsmith.graph.graph import Graph, identifier, role_of
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations import (
    Convolution,
    Detect,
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
from lutsmith.graph.shapes import SCALAR, Shape
from lutsmith.hardware.detectors import Detector
from lutsmith.hardware.netlist import Names
from lutsmith.hardware.parallel.adders import Adders
from lutsmith.hardware.parallel.blocks import Block
from lutsmith.hardware.parallel.detections import DetectionList
from lutsmith.hardware.parallel.filters import (
    DspProducts,
    FilterGroup,
    TapChain,
    dsp_products,
    products_of,
)
from lutsmith.hardware.parallel.levels import Logarithm, Magnitude, Shifter, SignalProduct
from lutsmith.hardware.parallel.linear import LINEAR, LinearGroup, is_fused, terms_of
from lutsmith.hardware.parallel.lookup import Saturator, TableReader
from lutsmith.hardware.parallel.rom import LogicRom
from lutsmith.hardware.parallel.wiring import Bus, Read

_ADDERS_NAMES = ("enable", "result", "unused", "add")  # that the adders' template uses itself
_LEAST_WORD_BITS = 2


class Lowering:
    """`blocks` are in the order of evaluation. `names` is the scope of the top module."""

    def __init__(
        self, graph: Graph, adders_per_stage: int, names: Names, turns: int, dsps: int
    ) -> None:
        self._graph, self._adders_per_stage, self._names = graph, adders_per_stage, names
        self._bounds = dict(graph.bounds)
        self._roms: dict[tuple[str, int, int], LogicRom] = {}
        self._turns, self._dsp_products = turns, dsp_products(graph, dsps)
        # In a stream, the flag that marks a sample, beside the input.
        self.valid = Bus(names.claim("valid"), SCALAR, 1) if graph.of_kind(Convolution) else None
        self.buses: dict[str, Bus] = {}  # by signal
        self.blocks: list[Block] = []
        for name, operation in graph.operations.items():
            if not self._is_absorbed(name):
                self._lower(operation, name)

    def _is_absorbed(self, name: str) -> bool:
        """Whether the signal is lowered together with its only user. Adders, the saturation after
        them and the table after that share clock stages."""
        operation, users = self._graph.operations[name], self._graph.users[name]
        user = self._graph.operations[users[0]] if len(users) == 1 else None
        return (
            is_fused(self._graph, name)
            or (isinstance(operation, LINEAR) and isinstance(user, Requantise))
            or (isinstance(operation, Requantise) and isinstance(user, Lookup))
        )

    @singledispatchmethod
    def _lower(self, operation: Operation, name: str) -> None:
        raise NotImplementedError(f"the parallel architecture cannot lower {operation.kind}")

    @_lower.register
    def _input(self, operation: Input, name: str) -> None:
        self._bus(name)

    @_lower.register
    def _linear(self, operation: Product | Convolution | Sum | Scale | Reduce, name: str) -> None:
        self._adders(name, self._bus(name))

    @_lower.register
    def _requantise(self, operation: Requantise, name: str) -> None:
        result = self._bus(name, operation.bits)
        if self._is_absorbed(operation.source) and self._shifted_bits(operation) <= operation.bits:
            self._adders(operation.source, result, operation.shift)
        else:
            self._append_after(operation, Saturator(result, (self._shifted(operation),)))

    @_lower.register
    def _lookup(self, operation: Lookup, name: str) -> None:
        result, table = self._bus(name, operation.bits), operation.tabulated(self._graph.parameters)
        if (key := (operation.table, operation.fraction_bits, operation.bits)) not in self._roms:
            rom_name = self._names.claim(identifier(operation.table))
            self._roms[key] = LogicRom(rom_name, table, operation.bits, bool(self._graph.stream))
        index = self._graph.operations[operation.source]
        if not (isinstance(index, Requantise) and self._is_absorbed(operation.source)):
            index = Requantise(operation.source, 0, table.index_bits)
        inner = [self._names.claim(f"{result.name}_{part}") for part in ("limit", "interpolate")]
        reads, limit_bits = (self._shifted(index),), min(index.bits, table.index_bits)
        rom, per_stage = self._roms[key], self._adders_per_stage
        self._append_after(index, TableReader(result, reads, limit_bits, rom, per_stage, *inner))

    @_lower.register
    def _exponent(self, operation: Exponent, name: str) -> None:
        source, result = self._bounds[operation.source], self._bus(name)
        value = Read(
            "value", self.buses[operation.source], result.shape, max(source.bits, _LEAST_WORD_BITS)
        )
        self.blocks.append(Logarithm(result, (value,), operation.mantissa_bits, source.least < 0))

    @_lower.register
    def _shift(self, operation: Shift, name: str) -> None:
        result, bits = self._bus(name), self._bounds[operation.amount].bits
        amount = Read.of_lanes("amount", self.buses[operation.amount], result.shape, bits)
        value = replace(self._operand("value", operation.source, result), cycle=1)
        self.blocks.append(Shifter(result, (amount, value), operation))

    @_lower.register
    def _multiply(self, operation: Multiply, name: str) -> None:
        self._multiplier(self._bus(name), *operation.sources)

    @_lower.register
    def _detect(self, operation: Detect, name: str) -> None:
        source = self.buses[operation.source]
        detector = Detector.of(self._graph, self._bounds[operation.source].bits)
        values = Read.of_lanes("values", source, source.shape, detector.bits)
        self.blocks.append(DetectionList(self._bus(name, operation.bits), (values,), detector))

    def _multiplier(self, result: Bus, left: str, right: str) -> None:
        reads = self._operand("left", left, result), self._operand("right", right, result)
        self.blocks.append(SignalProduct(result, reads))

    def _adders(self, root: str, result: Bus, shift: int = 0, later_steps: int = 0) -> None:
        group = LinearGroup(self._graph, root)
        if group.has(Convolution):
            self._filter(group, result, shift)
            return
        for name in group.members:
            operation = self._graph.operations[name]
            if isinstance(operation, Reduce) and operation.measure != "value":
                self._terms(operation, terms_of(name))
        self._sums(group, result, shift, later_steps)

    def _filter(self, linear: LinearGroup, result: Bus, shift: int) -> None:
        root, name, copies = linear.root, identifier(linear.root), linear.copies
        products = [
            each for member in linear.members for each in self._dsp_products.get(member, ())
        ]
        group = FilterGroup(self._graph, root, tuple(dict.fromkeys(products)))
        if products_of(root) in group.sources:
            self._bounds[products_of(root)] = group.product_bounds
            buses = (self.buses[each.source] for each in group.products)
            reads = tuple(Read.of_lanes("factor", bus, bus.shape, bus.bits) for bus in buses)
            self.blocks.append(DspProducts(self._bus(products_of(root)), reads, group.products))
        bits = max(term.span.bits for term in group.terms)
        terms = Bus(self._names.claim(f"{name}_terms"), Shape(copies, len(group.terms)), bits)
        self._sums(group, terms, 0, 0)
        assert self.valid is not None
        reads = Read("terms", terms, terms.shape, bits), Read("valid", self.valid, SCALAR, 1)
        self.blocks.append(TapChain(result, reads, group, shift, self._turns))

    def _sums(self, group: LinearGroup, result: Bus, shift: int, later_steps: int) -> None:
        ports = Names(_ADDERS_NAMES)
        reads = tuple(
            Read(ports.claim(role_of(source)), bus, bus.shape, bus.bits)
            for source, bus in ((source, self.buses[source]) for source in group.sources)
        )
        timing = self._adders_per_stage, later_steps
        self.blocks.append(Adders(result, reads, group, self._bounds, shift, *timing))

    def _terms(self, reduce: Reduce, name: str) -> None:
        low, high = (end.astype(object) for end in self._bounds[reduce.source])
        largest = np.maximum(-low, high) ** (2 if reduce.measure == "square" else 1)
        self._bounds[name] = Bounds(0 * largest, largest)
        result = self._bus(name)
        if reduce.measure == "square":
            self._multiplier(result, reduce.source, reduce.source)
        else:
            bits = self._bounds[reduce.source].bits
            value = Read.of_lanes("value", self.buses[reduce.source], result.shape, bits)
            self.blocks.append(Magnitude(result, (value,)))

    def _shifted_bits(self, requantise: Requantise) -> int:
        source = self._bounds[requantise.source]
        return signed_bits(source.least >> requantise.shift, source.greatest >> requantise.shift)

    def _shifted(self, requantise: Requantise) -> Read:
        """The read of a requantise's source, shifted right: within its adders if those are lowered
        with it, and otherwise by wiring."""
        source, bits = requantise.source, self._shifted_bits(requantise)
        shape = self._graph.shapes[source]
        if self._is_absorbed(source):
            bus = Bus(self._names.claim(identifier(source)), shape, max(bits, _LEAST_WORD_BITS))
            return Read.of_lanes("value", bus, shape, bus.bits)
        return Read.of_lanes("value", self.buses[source], shape, bits, requantise.shift)

    def _append_after(self, requantise: Requantise, block: Saturator | TableReader) -> None:
        """Appends the block, after any adders that are lowered with it. It fills their last clock
        stage."""
        if self._is_absorbed(requantise.source):
            steps = len(block.steps) if isinstance(block, TableReader) else block.cycles
            self._adders(requantise.source, block.reads[0].bus, requantise.shift, steps)
        self.blocks.append(block)

    def _operand(self, port: str, source: str, result: Bus) -> Read:
        """The read of a factor. It needs no more bits than the product keeps."""
        bits = min(self._bounds[source].bits, result.bits)
        return Read.of_lanes(port, self.buses[source], result.shape, bits)

    def _bus(self, signal: str, bits: int | None = None) -> Bus:
        bounds, name = self._bounds[signal], self._names.claim(identifier(signal))
        self.buses[signal] = Bus(name, Shape(*bounds.low.shape[:3]), bits or bounds.bits)
        return self.buses[signal]
