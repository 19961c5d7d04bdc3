"""The engine whose front is a matrix-vector unit, which takes a tile of weights a cycle."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lutsmith.arrays import AnyArray
from lutsmith.graph.operations import Product
from lutsmith.hardware.arithmetic import LOGIC_AREA, Multiplier, ceil_div, count_bits
from lutsmith.hardware.folded.schedule.engines import Access, Engine, Rhythm, Workload
from lutsmith.hardware.folded.schedule.steps import Step

_WIDE_ARRAY = 48  # multipliers. More of them span a chip, and need registers on the way.
_WIDE_ARRAY_LOGIC_AREA = 80  # such an array would use up the DSPs, so even 8 × 10 bits are short
_DSP_BITS = 18
_BLOCK_DEPTH = 2048  # words. A deeper ROM is a stack of block RAMs, behind a slow multiplexer.
_MOST_TILES_A_WORD = 64  # a larger multiplexer would not answer in one cycle either


class Tile(NamedTuple):
    """`rows` × `columns` weights. Finished sums leave `lanes` at a time, in `turns` cycles."""

    lanes: int
    turns: int
    columns: int

    @property
    def rows(self) -> int:
        return self.lanes * self.turns


class MatrixWorkload(Workload):
    """Steps whose front, if they have one, is a product."""

    @cached_property
    def products(self) -> dict[Step, Product]:
        return self.fronts(Product)

    @cached_property
    def sizes(self) -> Counter[tuple[int, int]]:
        """How many batches, of all steps, have each size."""
        return Counter(self.size(step) for step in self.steps for _ in range(step.batches))

    def size(self, step: Step) -> tuple[int, int]:
        """Its rows and columns. A step with no product has no columns."""
        return step.matrix_shape or (step.entries * self.parts, 0)

    @cached_property
    def weight_bits(self) -> int:
        return max((self.words.parameter(p.matrix) for p in self.products.values()), default=0)

    @cached_property
    def uses(self) -> dict[tuple[str, bool], Step]:
        """A step for each matrix, and for each transpose."""
        return {(p.matrix, p.transposed): step for step, p in self.products.items()}

    @cached_property
    def two_way_matrices(self) -> set[str]:
        return {name for name, transposed in self.uses if (name, not transposed) in self.uses}

    @cached_property
    def is_writable(self) -> bool:
        """Whether software can replace any of its matrices."""
        return any(self.words.writable_bits(matrix) for matrix, _ in self.uses)

    @cached_property
    def is_complex(self) -> bool:
        """Whether all its matrices are complex and built in, so that three DSPs can replace
        four."""
        bits, parameters = (self.weight_bits, self.operand_bits), self.words.graph.parameters
        is_short = self.words.multiplier(*bits, _WIDE_ARRAY_LOGIC_AREA).is_in_logic
        if self.parts == 1 or is_short or max(bits) >= _DSP_BITS:
            return False
        products = [self.products[step] for step in self.uses.values()]
        return not self.is_writable and all(
            _is_complex(product.weights(parameters)) for product in products
        )


def _is_complex(matrix: AnyArray) -> bool:
    """Each block of 2 × 2 is [[a, −b], [b, a]]."""
    real, imaginary = matrix[::2, ::2], matrix[1::2, ::2]
    return np.array_equal(matrix[1::2, 1::2], real) and np.array_equal(
        matrix[::2, 1::2], -imaginary
    )


class MatrixEngine(Engine):
    """A group is a tile's rows of the matrix. With no product, a group just takes its turns."""

    front_kind = "matrix"

    def __init__(
        self, work: MatrixWorkload, tile: Tile, mirrors: bool = False, is_complex: bool = False
    ) -> None:
        """One that `mirrors` reads a transpose from its matrix's own words, as a square tile can.
        One that `is_complex` stores two numbers for 2 × 2 weights, and has three multipliers."""
        self._work, self.tile, self.mirrors, self.is_complex = work, tile, mirrors, is_complex
        self.dsps_in_logic_array = 0  # multipliers that get the DSP blocks which max_dsps leaves

    @property
    def work(self) -> MatrixWorkload:
        return self._work

    @property
    def entries(self) -> int:
        return self.tile.lanes // self.work.parts

    @property
    def turns(self) -> int:
        return self.tile.turns

    @property
    def front_multipliers(self) -> int:
        weights = self.tile.rows * self.tile.columns if self.work.products else 0
        return self.work.snapshots * (weights // 4 * 3 if self.is_complex else weights)

    @property
    def tile_bits(self) -> int:
        """The bits that one tile takes in the ROM."""
        return self.tile.rows * self.tile.columns * self.work.weight_bits // (1 + self.is_complex)

    @cached_property
    def stored_tiles(self) -> int:
        return sum(map(self.batch_cycles, self.stored.values()))

    @property
    def tiles_a_word(self) -> int:
        """With several, the multiplexer comes after the ROM's register. A ROM that software
        writes keeps to one, since its whole word would need a register on the bus."""
        if self.work.is_writable:
            return 1
        stacked = ceil_div(self.stored_tiles, _BLOCK_DEPTH) or 1
        return min(1 << count_bits(stacked), _MOST_TILES_A_WORD)

    @property
    def multiplier(self) -> Multiplier:
        """The kind of multiplier in the array."""
        area = _WIDE_ARRAY_LOGIC_AREA if self.front_multipliers >= _WIDE_ARRAY else LOGIC_AREA
        return self.work.words.multiplier(self.work.weight_bits, self.work.operand_bits, area)

    @property
    def relays(self) -> bool:
        """Whether each multiplier has input registers of its own."""
        prepares = self.is_complex or (self.mirrors and self.tile.rows > 1) or self.tiles_a_word > 1
        return prepares or self.front_multipliers >= _WIDE_ARRAY

    @property
    def choice_cycles(self) -> int:
        """The cycles that it takes to choose a tile from a word of the ROM."""
        return int(self.tiles_a_word > 1)

    @cached_property
    def delay(self) -> int:
        """The cycles that the matrix-vector unit takes beyond those of the simplest one."""
        if not self.work.products:
            return 0
        cycles = self.multiplier.cycles
        return self.choice_cycles + self.relays + cycles - 1 + count_bits(self.tile.columns)

    def is_mirrored(self, step: Step) -> bool:
        product = self.work.products[step]
        return self.mirrors and product.transposed and product.matrix in self.work.two_way_matrices

    @property
    def stored(self) -> dict[tuple[str, bool], Step]:
        """The matrices and transposes in its ROM."""
        return {use: step for use, step in self.work.uses.items() if not self.is_mirrored(step)}

    def chunks(self, step: Step) -> int:
        return ceil_div(self.work.size(step)[1], self.tile.columns) or self.tile.turns

    def _multiplications_a_snapshot(self, step: Step) -> int:
        rows, columns = self.work.size(step)
        return rows * columns // 4 * 3 if self.is_complex else rows * columns

    def operand(self, step: Step) -> Access:
        rhythm = Rhythm(1, self.chunks(step))
        return Access(self.work.operands[step], self.tile.columns, rhythm, self.cycles(step))

    def describe(self, step: Step) -> str:
        return " x ".join(map(str, self.work.size(step)))

    @cached_property
    def busy_cycles(self) -> int:
        rows, (_, turns, width) = self.tile.rows, self.tile
        return sum(
            count * ceil_div(height, rows) * (ceil_div(columns, width) or turns)
            for (height, columns), count in self.work.sizes.items()
        )
