"""Tries input widths and scales of W, best first, and keeps what holds on other samples."""

from collections.abc import Callable

import numpy as np

from lutsmith import progress
from lutsmith.estimators.model import Estimator
from lutsmith.fixedpoint.allocation import Candidate
from lutsmith.fixedpoint.design import Design
from lutsmith.fixedpoint.formats import Format
from lutsmith.fixedpoint.goal import Goal
from lutsmith.fixedpoint.rounding import nearest_codes
from lutsmith.fixedpoint.search.descent import Descent, Point
from lutsmith.fixedpoint.search.rows import Rows, draw_rows
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

Start = tuple[int, int]  # the input's bits, and the largest weight as a power of 2^(1/_SCALES)

_MAX_WEIGHTS, _MAX_SUM_BITS, _MAX_ADDRESS_BITS = 4096, 22, 10
_SCALES = 6
_ROW_SAMPLES = 400_000  # over all rows
_WORK = 120_000_000  # weights times samples a row, summed over the starts
_ROUNDS, _FINALISTS, _CHECKS = 3, 4, 5


def is_searchable(estimator: Estimator, problem: Problem, start: Design) -> bool:
    """One odd table behind a small matrix, at a precision where single integers matter."""
    (layer, *rest), fixed = estimator.layers, start.layers[0]
    if rest or layer.curve is None or layer.curve.per_output or fixed.table is None:
        return False
    largest_sum = fixed.largest_sum([1 << start.input.bits])
    return (
        problem.is_symmetric
        and layer.matrix.size <= _MAX_WEIGHTS
        and largest_sum.bit_length() <= _MAX_SUM_BITS
        and fixed.table.address_bits <= _MAX_ADDRESS_BITS
    )


def cheapen(
    start: Candidate,
    estimator: Estimator,
    problem: Problem,
    pins: FixedPointSpec,
    goal: Goal,
    cells: Callable[[Design], float],
) -> Candidate:
    layer = estimator.layers[0]
    count = int(np.clip(_ROW_SAMPLES / len(layer.matrix), 6000, 16_000))
    rows = draw_rows(problem, layer, count)
    search = _Search(rows, estimator, pins, start.design, cells)
    best = start
    # What the search's own samples may show, for the goal's samples to be satisfied.
    aim = rows.reference + start.standing.nmse - start.standing.excess - goal.reference
    starts = int(np.clip(_WORK / (layer.matrix.size * count), 10, 40))
    with progress.step(
        "Searching for the cheapest design", starts + _ROUNDS * _FINALISTS
    ) as advance:
        finalists = search.explore(aim, starts, advance)
        for _ in range(_ROUNDS):
            gaps = []
            for point, design in search.ranked(aim, finalists, advance)[:_CHECKS]:
                if best.standing.excess <= 0 and cells(design) >= cells(best.design):
                    break
                standing = goal.standing(design)
                gaps.append(point.table.nmse - standing.excess)
                if standing.excess <= 0 or 0 < best.standing.excess > standing.excess:
                    best = Candidate(design, standing)
            if not gaps:
                break
            aim = float(np.mean(gaps)) - 0.01 * abs(aim - rows.reference)
    return best


class _Search:
    def __init__(
        self,
        rows: Rows,
        estimator: Estimator,
        pins: FixedPointSpec,
        first: Design,
        cells: Callable[[Design], float],
    ) -> None:
        self._rows, self._pins, self._first, self._cells = rows, pins, first, cells
        matrix = estimator.layers[0].matrix
        self._direction = matrix / np.abs(matrix).max()
        self._runs: dict[tuple[float, int, bytes], list[Point]] = {}
        self._designs: dict[Point, Design] = {}
        self._lsbs: dict[int, float] = {}
        self._widths = [pins.input_bits] if pins.input_bits else range(2, first.input.bits + 2)
        top = _SCALES * np.log2(max(1, np.abs(first.layers[0].weights).max()))
        self._scales = range(-2, int(top) + _SCALES)
        self._origin = first.input.bits, int(top)

    def explore(self, aim: float, budget: int, advance: progress.Advance) -> list[Start]:
        """The most promising starts."""
        scores: dict[Start, tuple[float, float]] = {}
        waiting = [self._origin]
        while waiting and len(scores) < budget:
            point = self._run(aim, waiting[0])[-1]
            missed = max(point.table.nmse - aim, 0)
            scores[waiting[0]] = missed, 0 if missed else self._cells(self._design(point))
            advance()
            waiting = [
                neighbour
                for start in sorted(scores, key=scores.__getitem__)
                for neighbour in self._neighbours(start)
                if neighbour not in scores
            ]
        return sorted(scores, key=scores.__getitem__)[:_FINALISTS]

    def ranked(
        self, aim: float, starts: list[Start], advance: progress.Advance
    ) -> list[tuple[Point, Design]]:
        points = []
        for start in starts:
            points += self._run(aim, start)[-2:]
            advance()
        pairs = [(point, self._design(point)) for point in points]
        return sorted(
            pairs, key=lambda pair: (max(pair[0].table.nmse - aim, 0), self._cells(pair[1]))
        )

    def _neighbours(self, start: Start) -> list[Start]:
        moves = (-1, 0), (0, -4), (0, -2), (0, 2), (0, -1), (0, 1), (1, 0), (-1, 3), (1, -4)
        moved = ((start[0] + bits, start[1] + scale) for bits, scale in moves)
        return [
            (bits, scale) for bits, scale in moved if bits in self._widths and scale in self._scales
        ]

    def _run(self, aim: float, start: Start) -> list[Point]:
        bits, scale = start
        weights = nearest_codes(
            self._direction * 2 ** (scale / _SCALES), self._pins.weight_bits or 16
        )
        if (key := (aim, bits, weights.tobytes())) not in self._runs:
            # Narrower words clip sooner. The last run of this width is a better guess.
            guess = self._first.input.lsb * 1.7 ** (self._first.input.bits - bits)
            lsb = self._pins.input_lsb or self._lsbs.get(bits, guess)
            descent = Descent(self._rows, self._pins, aim)
            self._runs[key] = descent.run(descent.start(Format(bits, lsb), weights))
            self._lsbs[bits] = self._runs[key][0].input.lsb
        return self._runs[key]

    def _design(self, point: Point) -> Design:
        if point not in self._designs:
            self._designs[point] = point.design(self._rows.output_unit, self._first.is_complex)
        return self._designs[point]
