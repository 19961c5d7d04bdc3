"""Engines: arrays of multipliers that work through their layers a tile of weights a cycle."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from lutsmith.arrays import IntArray
from lutsmith.fixedpoint.design import FixedLayer
from lutsmith.fixedpoint.formats import signed_bits

_WIDE_ARRAY = 48  # multipliers


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def count_bits(count: int) -> int:
    """The bits that tell `count` things apart."""
    return (count - 1).bit_length()


@dataclass(frozen=True)
class Tile:
    """`rows` × `columns` multipliers. Finished sums leave `lanes` at a time, in `turns` cycles."""

    lanes: int
    turns: int
    columns: int

    @property
    def rows(self) -> int:
        return self.lanes * self.turns

    @property
    def levels(self) -> int:
        """The depth of a row's adder tree."""
        return count_bits(self.columns)

    @property
    def relays(self) -> bool:
        """Whether each row has its own input registers, as an array that spans a chip needs."""
        return self.rows * self.columns >= _WIDE_ARRAY

    @property
    def delay(self) -> int:
        """The stages of matvec.v.j2 that not every tile has."""
        return self.levels + self.relays

    def chunks(self, shape: tuple[int, ...]) -> int:
        """Cycles to finish one group of rows."""
        return ceil_div(shape[1], self.columns)

    def groups(self, shape: tuple[int, ...]) -> int:
        return ceil_div(shape[0], self.rows)

    def cycles(self, shape: tuple[int, ...]) -> int:
        return self.groups(shape) * self.chunks(shape)

    def beats(self, shape: tuple[int, ...]) -> int:
        """Cycles in which sums leave."""
        return ceil_div(shape[0], self.lanes)

    def first_beat(self, shape: tuple[int, ...]) -> int:
        """Cycles from a layer's start until its first sums are announced."""
        return self.chunks(shape) + self.delay + 1

    def last_beat(self, shape: tuple[int, ...]) -> int:
        """Cycles from a layer's start until its last sums are announced."""
        last_turns = self.beats(shape) - (self.groups(shape) - 1) * self.turns
        return self.cycles(shape) + self.delay + last_turns


@dataclass(frozen=True, eq=False)
class Workload:
    """The layers that share an engine, by their numbers, which count from 1."""

    layers: dict[int, FixedLayer]

    @cached_property
    def matrices(self) -> list[IntArray]:
        return list({id(layer.weights): layer.weights for layer in self.layers.values()}.values())

    @cached_property
    def shapes(self) -> Counter[tuple[int, ...]]:
        return Counter(layer.weights.shape for layer in self.layers.values())

    @cached_property
    def weight_bits(self) -> int:
        return max(2, *(signed_bits(matrix.min(), matrix.max()) for matrix in self.matrices))

    @cached_property
    def skip_ports(self) -> list[dict[int, tuple[int, int]]]:
        """Port j serves the j-th skip of every layer: (signal, gain) by layer."""
        ports: list[dict[int, tuple[int, int]]] = []
        for number, layer in self.layers.items():
            for port, skip in enumerate(skip for skip in layer.skips if skip[1]):
                if port == len(ports):
                    ports.append({})
                ports[port][number] = int(skip[0]), int(skip[1])
        return ports

    @cached_property
    def multiplying_ports(self) -> list[int]:
        """The skip ports that need a multiplier. The gains of the others are shifts."""
        return [
            port
            for port, skips in enumerate(self.skip_ports)
            if any(gain.bit_count() > 1 for _, gain in skips.values())
        ]

    @cached_property
    def has_table(self) -> bool:
        return any(layer.table for layer in self.layers.values())

    @cached_property
    def fraction_bits(self) -> int:
        return max(
            layer.table.fraction_bits if layer.table else 0 for layer in self.layers.values()
        )

    @property
    def lane_multipliers(self) -> int:
        return len(self.multiplying_ports) + (self.fraction_bits > 0)

    @property
    def activation_cycles(self) -> int:
        """From announcing a sum to writing its result: the stages of activation.v.j2."""
        return 8 + 3 * self.has_table + 2 * (self.fraction_bits > 0)


@dataclass(frozen=True, eq=False)
class Engine:
    work: Workload
    tile: Tile

    @property
    def multipliers(self) -> int:
        return self.tile.rows * self.tile.columns + self.tile.lanes * self.work.lane_multipliers

    @property
    def weight_words(self) -> int:
        return sum(self.tile.cycles(matrix.shape) for matrix in self.work.matrices)

    @property
    def busy_cycles(self) -> int:
        return sum(count * self.tile.cycles(shape) for shape, count in self.work.shapes.items())

    @property
    def serial_cycles(self) -> int:
        """Cycles a vector if each layer waits, with the engine idle, for the one before it."""
        *earlier, last = (layer.weights.shape for layer in self.work.layers.values())
        waits = len(earlier) * self.work.activation_cycles
        return sum(map(self.tile.last_beat, earlier)) + waits + self.tile.cycles(last)
