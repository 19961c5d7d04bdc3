"""What follows one output's sum: saturation, and the table if there is one."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.fixedpoint.costs import logic_cells
from lutsmith.fixedpoint.design import FixedLayer
from lutsmith.fixedpoint.formats import signed_bits

_FOLD_FROM_BITS = 6  # below this, the negation costs more than half a table saves
_LUT_INPUTS = 4


@dataclass(frozen=True)
class Run:
    """The addresses that match `pattern` all read the same."""

    pattern: str
    value: int
    rise: int  # to the next entry, in an interpolated table


@dataclass(frozen=True)
class Lookup:
    layer: FixedLayer
    input_bits: int

    @property
    def saturates(self) -> bool:
        return self.input_bits > self.layer.index_bits

    @property
    def folds(self) -> bool:
        """Whether the table is odd, so that only its upper half is stored."""
        table = self.layer.table
        if table is None or table.fraction_bits or table.address_bits < _FOLD_FROM_BITS:
            return False
        return bool(np.array_equal(table.entries, -table.entries[:, ::-1]))

    @property
    def steps(self) -> list[str]:
        """Each is about as deep as an adder. A few bits saturate within the table's own LUTs."""
        if self.layer.table is None:
            return ["index"] * self.saturates
        separate = self.folds or (self.saturates and self.input_bits > _LUT_INPUTS)
        return ["index"] * separate + ["entry"] + ["sign"] * self.folds

    @property
    def rises(self) -> IntArray:
        assert self.layer.table is not None
        entries = self.layer.table.entries
        return np.diff(entries) if self.layer.table.fraction_bits else np.zeros_like(entries)

    @property
    def rise_bits(self) -> int:
        return max(2, signed_bits(self.rises.min(), self.rises.max()))

    def bits_after(self, step: str) -> int:
        layer = self.layer
        if step == "index":
            return layer.index_bits
        if layer.table is not None and layer.table.fraction_bits:
            return layer.output.bits + self.rise_bits + layer.table.fraction_bits
        return layer.output.bits + (self.folds and step == "entry")

    def runs(self) -> list[list[Run]]:
        """For each row of the table. A flat stretch takes a single line."""
        assert self.layer.table is not None
        rows = []
        for entries, rises in zip(self.layer.table.entries, self.rises, strict=True):
            pairs, half = list(zip(entries.tolist(), rises.tolist(), strict=False)), len(rises) // 2
            upper = list(_runs(pairs[half:], "" if self.folds else "0"))
            rows.append(upper if self.folds else [*_runs(pairs[:half], "1"), *upper])
        return rows

    def cells(self) -> float:
        """Without the interpolation's adders."""
        layer, steps = self.layer, self.steps
        cells = float("index" in steps) * layer.index_bits
        cells += self.input_bits - layer.index_bits > 2
        if (table := layer.table) is None:
            return cells
        inputs = min(table.address_bits, self.input_bits) - self.folds
        cells += layer.output.bits * (logic_cells(inputs) + 1.5 * self.folds)
        if table.fraction_bits:
            cells += (
                self.rise_bits * (logic_cells(inputs) + table.fraction_bits) + table.fraction_bits
            )
        return cells


def _runs(pairs: list[tuple[int, int]], prefix: str) -> Iterator[Run]:
    if prefix and len(set(pairs)) == 1:
        yield Run(prefix + "?" * (len(pairs).bit_length() - 1), *pairs[0])
    else:
        yield from _runs(pairs[: len(pairs) // 2], f"{prefix}0")
        yield from _runs(pairs[len(pairs) // 2 :], f"{prefix}1")
