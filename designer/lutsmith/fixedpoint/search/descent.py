"""From one input width and one scale of W, trade error for cells until the goal is reached."""

from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.fixedpoint.costs import adder_cells, digit_counts, lookup_cells
from lutsmith.fixedpoint.design import Design, FixedLayer, Table
from lutsmith.fixedpoint.formats import Format, code_range
from lutsmith.fixedpoint.search.rows import Codes, Rows
from lutsmith.fixedpoint.search.tables import FittedTable, Histogram
from lutsmith.spec.model import FixedPointSpec

_CLIP_STEP = 2 ** (1 / 8)
_RATE_STEP = 1.8
_MAX_SWEEPS, _REMEMBERED_SWEEPS = 60, 8
_PROMISING = 4  # moves of a row that each sweep measures anew, and a sixteenth more
_NEVER = 1e9
_NOISE = 1e-6  # of the NMSE: smaller gains are rounding errors


@dataclass(frozen=True, eq=False)
class Point:
    input: Format
    weights: IntArray
    table: FittedTable

    @property
    def cells(self) -> float:
        """Without the graph that shares the adders, so only a guide."""
        adders = np.maximum(digit_counts(self.weights).sum(axis=1) - 1, 0).sum()
        rows, columns = self.weights.shape
        registers = columns * self.input.bits
        return float(adders * adder_cells(self.input.bits) + rows * _cells(self.table) + registers)

    def design(self, output_unit: float, is_complex: bool) -> Design:
        table, (rows, columns) = self.table, self.weights.shape
        output = Format(table.output_bits, table.lsb * output_unit)
        layer = FixedLayer(
            self.weights, np.zeros(rows, np.int64), table.shift, output, Table(table.entries[None])
        )
        return Design("", self.input, (layer,), np.zeros((0, columns), np.int64), is_complex)


class Descent:
    """`rate` is the NMSE that one cell is worth. It rises until nothing more fits the goal."""

    def __init__(self, rows: Rows, pins: FixedPointSpec, goal: float) -> None:
        self._rows, self._pins, self._goal = rows, pins, goal
        self._address_widths = [pins.address_bits] if pins.address_bits else range(2, 9)
        self._output_widths = [pins.output_bits] if pins.output_bits else range(2, 10)

    def start(self, word: Format, weights: IntArray) -> Point:
        """With the most precise table."""
        sums = _sums(weights, self._rows.encode(word))
        tables = Histogram(self._rows, sums).tables(
            self._address_widths[-2:][:1], self._output_widths[-1:]
        )
        return Point(word, weights, next(tables))

    def run(self, point: Point) -> list[Point]:
        """Ever cheaper points that meet the goal; or one that comes nearest to it."""
        point = self._reclipped(point)
        codes = self._rows.encode(point.input)
        found: list[Point] = []
        # Clipping the input can help, so the start may be better than floating point.
        slack = self._goal - min(self._rows.reference, point.table.nmse)
        rate = max(slack, 1e-3 * self._goal) / point.cells / 4
        idle = 0
        sums, errors = _sums(point.weights, codes), np.empty((len(codes), 3, codes.shape[1]))
        for sweep in range(_MAX_SWEEPS):
            if sweep % _REMEMBERED_SWEEPS == 0:
                errors.fill(-np.inf)
            point = replace(point, table=self._table(sums, len(sums), rate))
            if point.table.nmse <= self._goal and (not found or point.cells < found[-1].cells):
                found.append(point)
                idle = 0
            weights = self._swept(point, codes, sums, rate, errors)
            if np.count_nonzero(weights != point.weights) <= len(weights) // 8:
                idle += 1
                if idle > (3 if found else 1):
                    break
                rate *= _RATE_STEP if found else 0
            rows, columns = np.nonzero(steps := weights - point.weights)
            sums[rows] += steps[rows, columns, None] * codes[rows, columns]
            point = replace(point, weights=weights)
        return found or [point]

    def _reclipped(self, point: Point) -> Point:
        if self._pins.input_lsb:
            return point
        for factor in (_CLIP_STEP, 1 / _CLIP_STEP):
            while True:
                trial = self.start(
                    replace(point.input, lsb=point.input.lsb * factor), point.weights
                )
                if trial.table.nmse >= point.table.nmse * (1 - _NOISE):
                    break
                point = trial
        return point

    def _table(self, sums: IntArray, lanes: int, rate: float) -> FittedTable:
        tables = list(Histogram(self._rows, sums).tables(self._address_widths, self._output_widths))
        allowed = [table for table in tables if table.nmse <= self._goal] or tables
        rate = max(rate, _NOISE * self._goal)
        return min(allowed, key=lambda table: table.nmse + rate * lanes * _cells(table))

    def _swept(
        self, point: Point, codes: Codes, sums: IntArray, rate: float, errors: FloatArray
    ) -> IntArray:
        """Each row makes its best move. Those that add error go by merit, while it fits.

        `errors` holds what each move added when it was last measured, or −∞, and is renewed:
        only for the unknown and the most promising moves, since a bad move stays bad.
        """
        curve, weights = point.table.curve(), point.weights
        trials = np.stack([weights - 1, weights + 1, _without_last_digit(weights)], axis=1)
        trials = trials.clip(*code_range(self._pins.weight_bits or 16))
        steps = trials - weights[:, None]
        steps[:, 2] *= np.abs(steps[:, 2]) > 1
        digits = digit_counts(trials) - digit_counts(weights)[:, None]
        prices = np.where(steps, rate * adder_cells(point.input.bits) * digits, _NEVER)
        moves = []
        for row, (known, price) in enumerate(zip(errors, prices, strict=True)):
            ranked = np.sort((known + price)[np.isfinite(known)])
            tried = known + price <= ranked[: _PROMISING + known.size // 16].max(initial=-np.inf)
            known[tried] = self._rows.changes(row, codes, sums[row], steps[row] * tried, curve)[
                tried
            ]
            merit = np.where(tried, known + price, _NEVER)
            kind, column = np.unravel_index(np.argmin(merit), merit.shape)
            if merit[kind, column] < -_NOISE * self._goal:
                moves.append(
                    (
                        merit[kind, column],
                        known[kind, column],
                        row,
                        column,
                        steps[row, kind, column],
                    )
                )
        moved, room = point.weights.copy(), self._goal - point.table.nmse
        for _, error, row, column, step in sorted(moves):
            if error <= max(room, 0):
                moved[row, column] += step
                errors[row, :, column] = -np.inf
                room -= error
        return moved


def _sums(weights: IntArray, codes: Codes) -> IntArray:
    return np.asarray(np.einsum("rj,rjs->rs", weights.astype(np.int32), codes), np.int64)


def _without_last_digit(weights: IntArray) -> IntArray:
    """Less the lowest of its canonical signed digits."""
    lowest = weights & -weights
    return np.asarray(weights - np.where(weights & (2 * lowest), -lowest, lowest))


def _cells(table: FittedTable) -> float:
    return lookup_cells(table.address_bits, 0, table.output_bits)
