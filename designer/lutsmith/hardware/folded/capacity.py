"""The words of a reloadable core, which are wide enough for whatever software may load."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.designs.design import Design
from lutsmith.graph.formats import code_range, signed_bits
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations import Operation, Parameters, Role, Sum, Trait
from lutsmith.graph.operations.base import array
from lutsmith.hardware.arithmetic import LOGIC_AREA
from lutsmith.hardware.folded.words import LEAST_BITS, Words

Range = tuple[int, int]


def words_of(design: Design, logic_area: int = LOGIC_AREA, batch_size: int | None = None) -> Words:
    if design.hardware.reloadable:
        return ReloadableWords(design, logic_area, batch_size)
    return Words(design.graph, logic_area, batch_size)


class ReloadableWords(Words):
    """No width depends on a value that can be written, so neither does the Verilog."""

    is_reloadable = True
    writable_amount_bits = signed_bits(-limits.MAX_SIGNAL_BITS, limits.MAX_SIGNAL_BITS)

    def __init__(self, design: Design, logic_area: int, batch_size: int | None) -> None:
        super().__init__(design.graph, logic_area, batch_size)
        self._widths = design.writable or self._present_widths()

    def can_be_negative(self, signal: str) -> bool:
        return self._ranges[signal][0] < 0

    def writable_bits(self, parameter: str, position: int = 0) -> int:
        bits = self._widths[parameter][position] if parameter in self._widths else 0
        return bits and max(bits, LEAST_BITS)

    def _signal_bits(self, name: str) -> int:
        return max(LEAST_BITS, signed_bits(*self._ranges[name]))

    def _present_widths(self) -> Mapping[str, tuple[int, ...]]:
        """The widths that the constants have now, for a design that states no `writable` widths. A
        sum's gain is writable only if its operand is a word, since it then needs a multiplier."""
        graph = self.graph
        built_in = set(graph.parameters_in(Role.INDICES))
        widths: dict[str, tuple[int, ...]] = {
            name: (signed_bits(values.min(), values.max()),)
            for name, values in graph.parameters.items()
            if isinstance(values, np.ndarray) and name not in built_in
        }
        for total in graph.of_kind(Sum).values():
            widths[total.gains] = tuple(
                signed_bits(gain, gain) if Trait.WORD in graph.operations[source].traits else 0
                for source, gain in total.terms(graph.parameters)
            )
        return widths

    @cached_property
    def _ranges(self) -> dict[str, Range]:
        ranges: dict[str, Range] = {}
        for name, operation in self.graph.operations.items():
            ranges[name] = self._range(operation, ranges)
        return ranges

    def _range(self, operation: Operation, ranges: Mapping[str, Range]) -> Range:
        for name, role in operation.roles.items():
            if role is Role.TABLE:
                return code_range(self.parameter(name))
        if not any(map(self._widths.get, operation.names)):
            return self._bounded(operation, ranges, self.graph.parameters)
        # What is left is linear, and goes furthest with the largest operands and constants.
        sizes = {name: max(-ranges[name][0], ranges[name][1]) for name in operation.reads}
        largest = {name: self._largest(name) for name in operation.names}
        _, size = self._bounded(operation, {n: (-s, s) for n, s in sizes.items()}, largest)
        return -size, size

    def _largest(self, name: str) -> AnyArray:
        values = self.graph.parameters[name]
        assert isinstance(values, np.ndarray)
        if widths := self._widths.get(name):
            if len(widths) == 1 and widths[0]:
                size = 1 << self.writable_bits(name) - 1
                return np.full(values.shape, size, np.int64 if size < 2**31 else object)
            gains = array(self.graph.parameters, name, values.ndim).ravel().tolist()
            if len(widths) == len(gains):
                bits = (self.writable_bits(name, position) for position in range(len(gains)))
                sizes = [1 << n - 1 if n else abs(g) for n, g in zip(bits, gains, strict=True)]
                return np.array(sizes, object).reshape(values.shape)
        return np.abs(values)

    def _bounded(
        self, operation: Operation, ranges: Mapping[str, Range], parameters: Parameters
    ) -> Range:
        def whole(name: str) -> Bounds:
            shape = (*self.graph.shapes[name], 1)
            return Bounds(*(np.full(shape, end, object) for end in ranges[name]))

        operands = {name: whole(name) for name in operation.reads}
        bounds = operation.bounds_at_any_setting(operands, parameters)
        return bounds.least, bounds.greatest
