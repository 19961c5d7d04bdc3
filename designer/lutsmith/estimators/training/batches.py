"""Samples in the form that a Graph is trained on: signals in single precision."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Signals
from lutsmith.graph.operations.traits import Role
from lutsmith.graph.shapes import Signal, as_signal


@dataclass(frozen=True, eq=False)
class Batch:
    """`given` holds a graph's input, and any later signals that need not be computed again."""

    given: Signals
    targets: Signal
    scales: AnyArray | None = None  # each vector's error counts as if divided by its scale
    condition: int = 0  # numbers the density and SNR that it was drawn at, where those vary

    @classmethod
    def of(
        cls,
        graph: Graph,
        measurements: FloatArray,
        targets: FloatArray,
        scales: FloatArray | None = None,
    ) -> "Batch":
        """A batch from arrays that hold one vector in each row."""
        return cls(
            {graph.input: as_signal(singles(measurements), graph.shapes[graph.input])},
            as_signal(singles(targets), graph.shapes[graph.output]),
            None if scales is None else singles(scales),
        )

    @classmethod
    def joined(cls, batches: Sequence["Batch"]) -> "Batch":
        scales = [batch.scales for batch in batches if batch.scales is not None]
        return cls(
            {n: np.concatenate([b.given[n] for b in batches], -1) for n in batches[0].given},
            np.concatenate([batch.targets for batch in batches], -1),
            np.concatenate(scales) if scales else None,
        )

    def __len__(self) -> int:
        return int(self.targets.shape[-1])

    def split(self, size: int) -> list["Batch"]:
        """Equal batches of at least `size` vectors each, or one batch if there are fewer."""
        ends = np.linspace(0, len(self), max(1, len(self) // size) + 1).astype(int)
        return [
            Batch(
                {name: signal[..., part].copy() for name, signal in self.given.items()},
                self.targets[..., part].copy(),
                None if self.scales is None else self.scales[part],
                self.condition,
            )
            for part in map(slice, ends, ends[1:])
        ]

    def scaled(self, signal: Signal) -> Signal:
        return signal if self.scales is None else signal / self.scales

    def errors(self, graph: Graph) -> Signal:
        """The graph's output less the targets, with each vector divided by its scale."""
        return self.scaled(graph.trace(self.given)[graph.output].output - self.targets)


def singles(values: AnyArray) -> AnyArray:
    return np.asarray(values, dtype=np.float32)


def in_single_precision(graph: Graph) -> Graph:
    """The graph with float32 arrays. One float64 matrix would make every later signal float64,
    and twice as slow."""
    return _in_precision(graph, np.float32)


def in_double_precision(graph: Graph) -> Graph:
    return _in_precision(graph, np.float64)


def _in_precision(graph: Graph, dtype: DTypeLike) -> Graph:
    """Indices stay integers."""
    indices = graph.parameters_in(Role.INDICES)
    return graph.with_parameters(
        {
            name: np.asarray(parameter, dtype)
            for name, parameter in graph.parameters.items()
            if isinstance(parameter, np.ndarray) and name not in indices
        }
    )
