"""A merged cascade in integers: its price, its Design, and the changes that polish it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.designs.costs import CELLS_A_NEGATED_BIT, digit_counts, rom_cells, stores_half
from lutsmith.designs.design import Design
from lutsmith.graph.formats import code_range, signed_bits
from lutsmith.graph.operations import Lookup, Product, Requantise
from lutsmith.graph.shapes import Shape
from lutsmith.graph.tables import Table
from lutsmith.quantise.search.cascade.merged import FIRST_SUMS, MergedCascade, estimate_name
from lutsmith.quantise.search.fitted_tables import FittedTable, FittedWord
from lutsmith.quantise.search.front_end import FrontEnd
from lutsmith.quantise.search.one_stage.descent import without_last_digit

FittedOutput = FittedTable | FittedWord

# The mean adder of a row's tree is wider than its source by so much, and more as weights differ.
_CARRY_BITS, _BITS_AN_OCTAVE = 2.5, 0.4


@dataclass(frozen=True, eq=False)
class IntegerStage:
    """entries[saturate((gain · weights · x + skip · r) >> shift)]. The last has no entries."""

    weights: IntArray
    sum_lsb: float
    gain: int = 1
    skip: int = 0
    shift: int = 0
    entries: IntArray | None = None
    entry_lsb: float = 1.0

    @property
    def address_bits(self) -> int:
        assert self.entries is not None
        return len(self.entries).bit_length() - 1

    @property
    def entry_bits(self) -> int:
        assert self.entries is not None
        return max(2, signed_bits(self.entries.min(), self.entries.max()))


@dataclass(frozen=True, eq=False)
class IntegerCascade:
    """All but its output, which is fitted to the last stage's sums."""

    model: MergedCascade  # what it is the rounded form of
    front: FrontEnd
    stages: tuple[IntegerStage, ...]
    extra_bits: int  # that r keeps below those which address the first table

    @property
    def first_word(self) -> tuple[int, int]:
        """The shift and the bits of r."""
        first = self.stages[0]
        return first.shift - self.extra_bits, first.address_bits + self.extra_bits

    def cells(self, output: FittedOutput) -> tuple[float, float]:
        """Of the adders, as if the rows shared none; and of all the rest."""
        (rows, columns), first_bits = self.stages[0].weights.shape, self.first_word[1]
        last = _lookup(output.entries[0])[0] if isinstance(output, FittedTable) else output.cells
        rest = columns * self.front.cells + rows * (self.extra_bits + last)
        adders, bits = 0.0, self.front.bits
        for number, stage in enumerate(self.stages):
            terms = digit_counts(stage.weights).sum(axis=1) + bool(stage.skip)
            sizes = np.abs(stage.weights[stage.weights != 0])
            octaves = np.log2(sizes.max() / sizes.min()) if sizes.size else 0
            width = bits + _BITS_AN_OCTAVE * octaves + _CARRY_BITS
            adders += float(np.maximum(terms - 1, 0).sum() * width)
            if stage.entries is not None:
                bits, (cells, waited) = stage.entry_bits, _lookup(stage.entries)
                waited += int(terms.max() - 1).bit_length() + 1 if number else 0
                rest += rows * (cells + waited * first_bits)
        return adders, rest

    def design(self, output: FittedOutput, is_complex: bool) -> Design:
        columns = self.stages[0].weights.shape[1]
        builder, source, lsbs = self.front.started(Shape(1, columns))
        for number, stage in enumerate(self.stages):
            name, shift, lsb = estimate_name(number), stage.shift, stage.sum_lsb
            if stage.entries is None and isinstance(output, FittedWord):
                lsb *= self.model.output_unit
            matrix = builder.parameter(f"{name}_matrix", stage.weights)
            sums = builder.add(f"{name}_product", Product(source, matrix))
            lsbs[sums] = lsb * stage.gain
            if number:
                sums = builder.sum(f"{name}_sum", [(sums, stage.gain), (FIRST_SUMS, stage.skip)])
            else:
                sums = builder.add(FIRST_SUMS, Requantise(sums, *self.first_word))
                shift, lsb = self.extra_bits, lsb * 2 ** self.first_word[0]
            lsbs[sums] = lsb
            if stage.entries is None:
                lsbs |= output.add_to(builder, name, sums, lsb, self.model.output_unit)
                break
            index = builder.add(f"{name}_index", Requantise(sums, shift, stage.address_bits))
            entries = builder.parameter(f"{name}_table", stage.entries[None])
            source = builder.add(name, Lookup(index, entries, 0, stage.entry_bits))
            lsbs |= {index: lsb * 2**shift, source: stage.entry_lsb}
        return Design("", builder.graph(), lsbs, np.zeros((0, columns), np.int64), is_complex)

    def changes(self, weight_bits: int) -> Iterator[tuple[int, str, IntArray]]:
        """A stage, one of its arrays, and what to add to that."""
        for number, stage in enumerate(self.stages):
            if stage.entries is not None:
                yield from ((number, "entries", step) for step in _bends(stage.entries))
        low, high = code_range(weight_bits)
        for number, stage in enumerate(self.stages):
            shorter = without_last_digit(stage.weights)
            for place in np.ndindex(stage.weights.shape):
                weight = int(stage.weights[place])
                for other in sorted({weight - 1, weight + 1, int(shorter[place])} - {weight}):
                    if low <= other <= high:
                        step = np.zeros_like(stage.weights)
                        step[place] = other - weight
                        yield number, "weights", step

    def changed(self, number: int, field: str, step: IntArray) -> "IntegerCascade":
        stages = list(self.stages)
        stages[number] = replace(stages[number], **{field: getattr(stages[number], field) + step})
        return replace(self, stages=tuple(stages))


def _lookup(entries: IntArray) -> tuple[float, int]:
    """One lane's cells, with its saturation; and the cycles from its index to its result."""
    table, bits = Table(entries[None]), signed_bits(entries.min(), entries.max())
    if stores_half(table):
        logic = rom_cells(entries[len(entries) // 2 :], bits) + CELLS_A_NEGATED_BIT * bits
        return 2 * table.address_bits + logic, 3
    return table.address_bits + rom_cells(entries, bits), 1


def _bends(entries: IntArray) -> Iterator[IntArray]:
    """±1 on one entry, or on all from it outward, and the opposite on the other side of 0."""
    half, stays_odd = len(entries) // 2, stores_half(Table(entries[None]))
    for first in range(half):
        for last in (half, first + 1):
            upper = np.zeros(half, np.int64)
            upper[first:last] = 1
            step = np.append(-upper[::-1], upper)
            step[half] = 0  # y = 0 gives 0
            step[half - 1] *= not stays_odd
            yield from (step, -step) if step.any() else ()
