"""The lists of a core that gives detections, and the names of the operations that make them."""

from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import AnyArray, IntArray, complex_vectors
from lutsmith.graph.graph import Graph, stage_of
from lutsmith.graph.operations import Detect, Input
from lutsmith.graph.operations.detect import SPARE
from lutsmith.graph.shapes import Shape

STAGE = "detection"  # of every operation that follows the estimator, or is set into it
GATED = f"{STAGE}.gated"  # a signal of the estimator, times 0 for each entry below the threshold


@dataclass(frozen=True)
class ListFormat:
    """A list is `detections` records. A record is an index, and then that entry's values."""

    detections: int
    shape: Shape  # of the whole x
    is_complex: bool

    @classmethod
    def of(cls, graph: Graph, is_complex: bool) -> "ListFormat | None":
        if isinstance(last := graph.operations[graph.output], Detect):
            return cls(last.count, graph.shapes[last.source], is_complex)
        return None

    @property
    def values(self) -> int:
        """In a record, without its index."""
        return self.shape.snapshots * self.shape.parts

    def spread(self, codes: IntArray) -> IntArray:
        """Whole vectors, with 0 for each entry that is not listed."""
        records, (snapshots, entries, parts) = self._records(codes), self.shape
        whole = np.zeros((len(records), entries + 1, self.values), codes.dtype)
        whole[np.arange(len(records))[:, None], records[:, :, 0]] = records[:, :, 1:]
        ordered = whole[:, :SPARE].reshape(len(records), entries, snapshots, parts).swapaxes(1, 2)
        return ordered.reshape(*codes.shape[:-1], self.shape.size)

    def table(self, codes: IntArray, lsb: float) -> AnyArray:
        """A row for each detection: the vector's number, the index, and each snapshot's value."""
        records = self._records(codes)
        vectors, ranks = np.nonzero(records[:, :, 0] != SPARE)
        listed = records[vectors, ranks]
        values = np.asarray(listed[:, 1:] * lsb, np.float64)
        numbers = complex_vectors(values) if self.is_complex else values
        return np.column_stack([vectors, listed[:, 0], numbers])

    def _records(self, codes: IntArray) -> IntArray:
        return codes.reshape(-1, self.detections, 1 + self.values)


def estimator_part(graph: Graph) -> Graph:
    """The graph without its threshold and its list, which gives the whole of x."""
    kept = {name: op for name, op in graph.operations.items() if stage_of(name) != STAGE}
    if GATED in graph.operations:
        ungated = graph.operations[GATED].reads[0]
        kept = {name: op.reading(GATED, ungated) for name, op in kept.items()}
    return Graph(kept, graph.parameters).up_to(list(kept)[-1])


def with_parts(graph: Graph, parts: int) -> Graph:
    """The same arithmetic, with each `parts` values of a signal taken as one entry. It suits only
    graphs that treat every value by itself, as those with no adaptive stage do."""
    (port,) = graph.of_kind(Input).values()
    shape = Shape(port.shape.snapshots, port.shape.values // parts, parts)
    return Graph({**graph.operations, graph.input: replace(port, shape=shape)}, graph.parameters)
