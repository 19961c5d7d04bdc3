"""From one input width and one scale of W, trades error for cells while the aim allows."""

from dataclasses import dataclass, replace

import numpy as np

from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.costs import adder_cells, digit_counts, without_last_digit
from lutsmith.designs.design import Design
from lutsmith.estimators.single_stage import ESTIMATE
from lutsmith.graph.formats import code_range
from lutsmith.graph.shapes import Shape
from lutsmith.quantise.search.fitted_tables import FittedTable, Histogram
from lutsmith.quantise.search.front_end import Codes, FrontEnd
from lutsmith.quantise.search.one_stage.row_samples import RowSamples
from lutsmith.spec.model import FixedPointSpec

SEARCHED_WEIGHT_BITS = 16  # at most, unless the spec says how many
# These are rules of thumb.
_RATE_STEP = 1.8  # the worth of a cell grows so many times whenever few moves pay
_MAX_SWEEPS = 60
_REMEMBERED_SWEEPS = 8  # after so many sweeps, every move is measured again
_PROMISING = 4  # a sweep measures again this many of a row's best moves, plus a sixteenth of all
_NEVER = 1e9  # the price of a move that is ruled out
_NOISE = 1e-6  # of the NMSE: smaller gains are rounding errors


@dataclass(frozen=True, eq=False)
class IntegerLayer:
    """One stage in integers: table(weights · front(y))."""

    front: FrontEnd
    weights: IntArray
    table: FittedTable

    @property
    def cells(self) -> float:
        """A quick estimate, made without building the adder graph."""
        adders = np.maximum(digit_counts(self.weights).sum(axis=1) - 1, 0).sum()
        rows, columns = self.weights.shape
        ends = columns * self.front.cells + rows * self.table.cells
        return float(adders * adder_cells(self.front.bits) + ends)

    def design(self, rows: RowSamples, is_complex: bool) -> Design:
        columns = self.weights.shape[1]
        builder, source, lsbs = self.front.started(Shape(1, columns))
        sums = builder.affine(
            ESTIMATE, source, builder.parameter(f"{ESTIMATE}_matrix", self.weights)
        )
        lsbs[sums] = self.front.lsb * rows.weight_lsb(self.weights)
        lsbs |= self.table.add_to(builder, ESTIMATE, sums, lsbs[sums], rows.output_unit)
        return Design("", builder.graph(), lsbs, np.zeros((0, columns), np.int64), is_complex)


class Descent:
    """Changes one weight of each row at a time, and refits the table after each sweep of the rows.

    `aim` is the NMSE not to exceed. `rate` is the NMSE that saving one cell is worth, and it rises
    until no further move stays within the aim.
    """

    def __init__(self, rows: RowSamples, pins: FixedPointSpec, aim: float) -> None:
        self._rows, self._pins, self._aim = rows, pins, aim
        self._address_widths = [pins.address_bits] if pins.address_bits else range(2, 9)
        self._output_widths = [pins.output_bits] if pins.output_bits else range(2, 10)

    def start(self, front: FrontEnd, weights: IntArray) -> IntegerLayer:
        """The layer with these weights, and a table that is precise enough not to matter."""
        histogram = self._histogram(front, weights, _sums(weights, self._rows.encode(front)))
        tables = histogram.tables(self._address_widths[-2:][:1], self._output_widths[-1:])
        return IntegerLayer(front, weights, next(tables))

    def run(self, point: IntegerLayer) -> list[IntegerLayer]:
        """Ever cheaper layers within the aim, or else the one that comes nearest to it."""
        point = self._reclipped(point)
        codes = self._rows.encode(point.front)
        found: list[IntegerLayer] = []
        # Clipping the input can help, so the start may be better than floating point.
        slack = self._aim - min(self._rows.reference, point.table.nmse)
        rate = max(slack, 1e-3 * self._aim) / point.cells / 4
        idle = 0
        sums, errors = _sums(point.weights, codes), np.empty((len(codes), 3, codes.shape[1]))
        for sweep in range(_MAX_SWEEPS):
            if sweep % _REMEMBERED_SWEEPS == 0:
                errors.fill(-np.inf)
            point = replace(point, table=self._table(point, sums, rate))
            if point.table.nmse <= self._aim and (not found or point.cells < found[-1].cells):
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

    def _reclipped(self, point: IntegerLayer) -> IntegerLayer:
        for step in (1, -1):
            while True:
                trial = self.start(point.front.coarser(step), point.weights)
                if trial.table.nmse >= point.table.nmse * (1 - _NOISE):
                    break
                point = trial
        return point

    def _histogram(self, front: FrontEnd, weights: IntArray, sums: IntArray) -> Histogram:
        """Truncated codes shift each row's sums by another amount, which its own table undoes."""
        mirrors = np.rint(-2 * front.offset * weights.sum(axis=1)).astype(np.int64)
        rows = self._rows
        mirrors = mirrors if front.offset else mirrors[:1]
        return Histogram(sums, rows.weights, rows.weights * rows.targets, mirrors)

    def _table(self, point: IntegerLayer, sums: IntArray, rate: float) -> FittedTable:
        histogram = self._histogram(point.front, point.weights, sums)
        tables = list(histogram.tables(self._address_widths, self._output_widths))
        allowed = [table for table in tables if table.nmse <= self._aim] or tables
        rate = max(rate, _NOISE * self._aim)
        return min(allowed, key=lambda table: table.nmse + rate * len(sums) * table.cells)

    def _swept(
        self, point: IntegerLayer, codes: Codes, sums: IntArray, rate: float, errors: FloatArray
    ) -> IntArray:
        """The weights after each row's best move. Moves are taken best first, within the aim.

        `errors` holds the NMSE that each move added when it was last measured, or −∞. Only the
        unknown and the most promising moves are measured again, since a bad move stays bad.
        """
        curves, weights = point.table.curves(), point.weights
        trials = np.stack([weights - 1, weights + 1, without_last_digit(weights)], axis=1)
        trials = trials.clip(*code_range(self._pins.weight_bits or SEARCHED_WEIGHT_BITS))
        steps = trials - weights[:, None]
        steps[:, 2] *= np.abs(steps[:, 2]) > 1
        digits = digit_counts(trials) - digit_counts(weights)[:, None]
        prices = np.where(steps, rate * adder_cells(point.front.bits) * digits, _NEVER)
        moves = []
        for row, (known, price) in enumerate(zip(errors, prices, strict=True)):
            ranked = np.sort((known + price)[np.isfinite(known)])
            tried = known + price <= ranked[: _PROMISING + known.size // 16].max(initial=-np.inf)
            curve = curves[row % len(curves)]
            changes = self._rows.changes(row, codes, sums[row], steps[row] * tried, curve)
            known[tried] = changes[tried]
            merit = np.where(tried, known + price, _NEVER)
            kind, column = np.unravel_index(np.argmin(merit), merit.shape)
            if merit[kind, column] < -_NOISE * self._aim:
                step = steps[row, kind, column]
                moves.append((merit[kind, column], known[kind, column], row, column, step))
        moved, room = point.weights.copy(), self._aim - point.table.nmse
        for _, error, row, column, step in sorted(moves):
            if error <= max(room, 0):
                moved[row, column] += step
                errors[row, :, column] = -np.inf
                room -= error
        return moved


def _sums(weights: IntArray, codes: Codes) -> IntArray:
    return np.asarray(np.einsum("rj,rjs->rs", weights.astype(np.int32), codes), np.int64)
