"""How wide each signal and each constant is in the hardware, and how many snapshots it holds."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations.base import array
from lutsmith.hardware.arithmetic import Multiplier
from lutsmith.hardware.folded.batching import Batching

LEAST_BITS = 2  # a sign and a digit, so that no word is a bare wire


class Words:
    """The widths in a core whose constants are built in: as narrow as those constants allow."""

    is_reloadable = False
    writable_amount_bits = 0  # of the ends of a shift's range, if software can move them

    def __init__(self, graph: Graph, logic_area: int, batch_size: int | None) -> None:
        """Products of up to `logic_area` partial-product bits are built of logic. With no
        `batch_size`, all snapshots run side by side."""
        self.graph, self.logic_area = graph, logic_area
        snapshots = graph.shapes[graph.input].snapshots
        self.batching = Batching(snapshots, batch_size or snapshots)
        self.batch_shapes = {n: self.batching.one_batch(s) for n, s in graph.shapes.items()}
        self.signal = cache(self._signal_bits)
        self.parameter = cache(self._parameter_bits)

    def batches(self, signal: str) -> int:
        return self.batching.batches(self.graph.shapes[signal])

    def multiplier(self, a_bits: int, b_bits: int, least_area: int = 0) -> Multiplier:
        return Multiplier(a_bits, b_bits, max(self.logic_area, least_area))

    def values(self, name: str) -> AnyArray:
        return array(self.graph.parameters, name, 1)

    def list_length(self, name: str | None, is_writable: int = False) -> int:
        """How many constants the hardware holds for a list: just one if all are equal for good."""
        values = self.values(name) if name else np.zeros(1)
        return len(values) if is_writable or (values != values[0]).any() else 1

    def can_be_negative(self, signal: str) -> bool:
        return self.graph.bounds[signal].least < 0

    def writable_bits(self, parameter: str, position: int = 0) -> int:
        """The width at which software writes a parameter, or one gain of a sum. 0 if it is built
        in."""
        return 0

    def shared_writable_bits(self, parameters: Iterable[str]) -> int:
        """The writable width of a memory that holds all these parameters. 0 if none is writable."""
        names = list(parameters)
        return max(map(self.parameter, names)) if any(map(self.writable_bits, names)) else 0

    def _signal_bits(self, name: str) -> int:
        return max(LEAST_BITS, self.graph.bounds[name].bits)

    def _parameter_bits(self, name: str) -> int:
        values = self.graph.parameters[name]
        assert isinstance(values, np.ndarray)
        return max(LEAST_BITS, self.writable_bits(name), signed_bits(values.min(), values.max()))
