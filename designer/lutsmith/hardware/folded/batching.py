"""How a vector's snapshots take turns on one set of multipliers and units."""

from dataclasses import dataclass

from lutsmith.graph.shapes import Shape
from lutsmith.hardware.arithmetic import ceil_div, count_bits


@dataclass(frozen=True)
class Batching:
    """The snapshots are cut into *batches*. Those of a batch run side by side, and a step runs once
    for each batch. A signal that has snapshots is *batched* if there are several batches."""

    snapshots: int
    size: int  # of a batch

    @property
    def count(self) -> int:
        return ceil_div(self.snapshots, self.size)

    @property
    def bits(self) -> int:
        """The width of a batch's number."""
        return count_bits(self.count)

    @property
    def spare(self) -> int:
        """How many places of the last batch hold no snapshot."""
        return -self.snapshots % self.size

    @property
    def parameters(self) -> dict[str, int]:
        return {"SNAPSHOTS": self.snapshots, "BATCH_SIZE": self.size}

    def batches(self, shape: Shape) -> int:
        """How many batches a signal of this shape has."""
        return ceil_div(shape.snapshots, self.size)

    def one_batch(self, shape: Shape) -> Shape:
        return shape._replace(snapshots=min(shape.snapshots, self.size))
