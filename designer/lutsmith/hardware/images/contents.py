"""The kinds of memory of constants. Each says how a graph's integers make up its words.

These are stored in a reloadable bundle's layout.json, so what a kind means must never change.
"""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from lutsmith.arrays import AnyArray
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations.base import array
from lutsmith.hardware.arithmetic import ceil_div

Count = Annotated[int, Field(ge=1, le=2**20)]
Place = Annotated[int, Field(ge=0, le=2**20)]


@dataclass(frozen=True)
class WeightTiles:
    """Matrices cut into tiles, which lie group of rows after group of rows.

    A tile lies row after row. Of a complex tile, only the even columns are stored."""

    matrices: tuple[tuple[str, bool], ...]  # each parameter, and whether it is stored transposed
    rows: Count
    columns: Count
    bits: Count
    is_complex: bool = False
    tiles_a_word: Count = 1
    kind: Literal["weights"] = "weights"

    @property
    def width(self) -> int:
        return self.tiles_a_word * self.rows * self.columns * self.bits // (1 + self.is_complex)

    def words(self, graph: Graph) -> list[int]:
        blocks = []
        for name, is_transposed in self.matrices:
            matrix = array(graph.parameters, name, 2)
            whole = _padded(matrix.T if is_transposed else matrix, self.rows, self.columns)
            tiles = whole.reshape(-1, self.rows, whole.shape[1] // self.columns, self.columns)
            tiles = tiles.swapaxes(1, 2)[..., :: 1 + self.is_complex]
            blocks.append(tiles.reshape(-1, tiles[0, 0].size))
        tiles = _padded(np.concatenate(blocks), self.tiles_a_word, 1)
        return packed(tiles.reshape(len(tiles) // self.tiles_a_word, -1), self.bits)


@dataclass(frozen=True)
class TableRows:
    """Tables, one after another. A word holds an entry, and above it the rise to the next one.

    Of a table with a row for each value, it holds rows `lane`, `lane + lanes` and so on."""

    tables: tuple[str, ...]
    entry_bits: Count
    rise_bits: Place = 0
    lane: Place = 0
    lanes: Count = 1
    kind: Literal["tables"] = "tables"

    @property
    def width(self) -> int:
        return self.entry_bits + self.rise_bits

    def words(self, graph: Graph) -> list[int]:
        words = []
        for name in self.tables:
            rows = array(graph.parameters, name, 2)
            if len(rows) > 1:
                rows = _padded(rows, self.lanes, 1)[self.lane :: self.lanes]
            length = rows.shape[1] & ~1  # an interpolated table has one entry more
            rises = np.diff(rows) if rows.shape[1] > length else np.zeros_like(rows)
            # Rolled into two's-complement order, so that an index is its own address.
            low, high = (
                packed(np.roll(values[:, :length], length // 2, axis=1).reshape(-1, 1), bits)
                for values, bits in ((rows, self.entry_bits), (rises, self.rise_bits))
            )
            words += [e | rise << self.entry_bits for e, rise in zip(low, high, strict=True)]
        return words


@dataclass(frozen=True)
class LaneValues:
    """Lists of a constant for each value, one after another, with `lanes` constants in a word.

    Each list is given by its parameter and its length. A list of length 1 fills one word with its
    constant, and no parameter stands for zero."""

    lists: tuple[tuple[str | None, Count], ...]
    lanes: Count
    bits: Count
    kind: Literal["values"] = "values"

    @property
    def width(self) -> int:
        return self.lanes * self.bits

    def words(self, graph: Graph) -> list[int]:
        words = []
        for name, length in self.lists:
            values = array(graph.parameters, name, 1)[:length] if name else np.zeros(1, np.int64)
            row = np.repeat(values, self.lanes) if length == 1 else values
            words += packed(_padded(row[None], 1, self.lanes).reshape(-1, self.lanes), self.bits)
        return words


@dataclass(frozen=True)
class ParameterElement:
    parameter: str
    position: Place = 0

    def value(self, graph: Graph) -> int:
        return int(array(graph.parameters, self.parameter, 1)[self.position])


@dataclass(frozen=True)
class OperationSetting:
    """A setting of an operation, such as a shift, but no more than `most`."""

    signal: str
    setting: str
    most: int | None = None

    def value(self, graph: Graph) -> int:
        value = int(vars(graph.operations[self.signal])[self.setting])
        return value if self.most is None else min(value, self.most)


StepValue = int | ParameterElement | OperationSetting


@dataclass(frozen=True)
class StepValues:
    """One word for each step of an engine."""

    values: tuple[StepValue, ...]
    width: Count
    kind: Literal["steps"] = "steps"

    def words(self, graph: Graph) -> list[int]:
        return [value_of(value, graph) % (1 << self.width) for value in self.values]


Contents = WeightTiles | TableRows | LaneValues | StepValues


def value_of(value: StepValue, graph: Graph) -> int:
    return value if isinstance(value, int) else value.value(graph)


def packed(fields: AnyArray, bits: int) -> list[int]:
    """Each row as one word, with its first field lowest, in two's complement."""
    planes = np.empty((*fields.shape, bits), dtype=np.uint8)
    for bit in range(bits):
        # NumPy leaves a shift by the whole width undefined.
        planes[..., bit] = (fields >> (bit if fields.dtype == object else min(bit, 63))) & 1
    flat = planes.reshape(len(fields), fields.shape[1] * bits)
    octets = np.packbits(flat, axis=1, bitorder="little")
    return [int.from_bytes(word.tobytes(), "little") for word in octets]


def memory_file(words: list[int], width: int) -> str:
    """The text that $readmemh reads."""
    return "".join(f"{word:0{ceil_div(width, 4)}x}\n" for word in words)


def memory_words(text: str) -> list[int]:
    """The words of such a text, which may have gained comments. Raises a ValueError."""
    return [int(word, 16) for word in re.sub(r"//.*|/\*(?s:.*?)\*/", " ", text).split()]


def _padded(values: AnyArray, rows: int, columns: int) -> AnyArray:
    """With zeros, up to whole multiples of these numbers of rows and columns."""
    shape = [
        ceil_div(own, unit) * unit for own, unit in zip(values.shape, (rows, columns), strict=True)
    ]
    larger = np.zeros(shape, dtype=values.dtype)
    larger[: values.shape[0], : values.shape[1]] = values
    return larger
