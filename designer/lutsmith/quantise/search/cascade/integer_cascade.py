"""A merged cascade in integers: its cost, its Design, and the small changes that may improve it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.designs.costs import (
    digit_counts,
    known_lookup_cells,
    row_adder_cells,
    stores_half,
    without_last_digit,
)
from lutsmith.designs.design import Design
from lutsmith.graph.formats import code_range, signed_bits
from lutsmith.graph.operations import Lookup, Product, Requantise
from lutsmith.graph.shapes import Shape
from lutsmith.graph.tables import Table
from lutsmith.quantise.search.cascade.merged import FIRST_SUMS, MergedCascade, estimate_name
from lutsmith.quantise.search.fitted_tables import FittedTable, FittedWord
from lutsmith.quantise.search.front_end import FrontEnd

FittedOutput = FittedTable | FittedWord


@dataclass(frozen=True, eq=False)
class IntegerStage:
    """entries[saturate((gain · weights · x + skip · r) >> shift)]. The last has no table."""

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
    """Everything but the last table or word, which is fitted to the last stage's sums."""

    model: MergedCascade  # its floating-point form
    front: FrontEnd
    stages: tuple[IntegerStage, ...]
    extra_bits: int  # the low bits that r has beyond those which address the first table

    @property
    def first_word(self) -> tuple[int, int]:
        """The shift and the bits of r."""
        first = self.stages[0]
        return first.shift - self.extra_bits, first.address_bits + self.extra_bits

    def cells(self, output: FittedOutput) -> tuple[float, float]:
        """The cells of the adders, as if the rows shared none; and the cells of all the rest."""
        (rows, columns), first_bits = self.stages[0].weights.shape, self.first_word[1]
        last = (
            known_lookup_cells(output.entries[0])[0]
            if isinstance(output, FittedTable)
            else output.cells
        )
        rest = columns * self.front.cells + rows * (self.extra_bits + last)
        adders, bits = 0.0, self.front.bits
        for number, stage in enumerate(self.stages):
            terms = digit_counts(stage.weights).sum(axis=1) + bool(stage.skip)
            adders += float(np.maximum(terms - 1, 0).sum() * row_adder_cells(bits, stage.weights))
            if stage.entries is not None:
                bits, (cells, waited) = stage.entry_bits, known_lookup_cells(stage.entries)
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
        """Each small change: a stage's number, the name of one of its arrays, and what to add."""
        for number, stage in enumerate(self.stages):
            if stage.entries is not None:
                yield from ((number, "entries", step) for step in _table_steps(stage.entries))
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


def _table_steps(entries: IntArray) -> Iterator[IntArray]:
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
