"""One stage: tries input widths and scales of W, and keeps what holds on other samples."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lutsmith import progress
from lutsmith.accuracy import effort
from lutsmith.accuracy.error_budget import ErrorBudget
from lutsmith.designs.design import Design
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup, Product
from lutsmith.quantise.formats.rounding import nearest_codes
from lutsmith.quantise.search.front_end import FrontEnd
from lutsmith.quantise.search.one_stage.descent import SEARCHED_WEIGHT_BITS, Descent, IntegerLayer
from lutsmith.quantise.search.one_stage.row_samples import RowSamples, draw_rows
from lutsmith.quantise.word_lengths import Candidate
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

_MAX_WEIGHTS, _MAX_SUM_BITS, _MAX_ADDRESS_BITS = 4096, 22, 10
_SCALES = 6  # of W, to an octave
_ROW_SAMPLES = 400_000  # over all rows
_SAMPLES_A_ROW = 6000, 16_000
_WORK = 120_000_000  # weights times samples a row, summed over the starts
_STARTS = 10, 40
_ROUNDS, _FINALISTS, _CHECKS = 3, 4, 5
_LSB_GROWTH = 1.7  # for each bit less: a narrower word does best to clip a little sooner
_CAUTION = 0.01  # of the slack, by which a round aims below what the last one's checks allow
# Changes of a start's bits and scale, the most promising first.
_MOVES = (-1, 0), (0, -4), (0, -2), (0, 2), (0, -1), (0, 1), (1, 0), (-1, 3), (1, -4)


class StartingPoint(NamedTuple):
    bits: int  # of y
    scale: int  # the largest weight, as a power of 2^(1/_SCALES)
    truncates: bool = False


def is_single_stage(graph: Graph, start: Design) -> bool:
    """One table behind a small matrix, at a precision where single integers matter."""
    products, lookups = graph.of_kind(Product), graph.of_kind(Lookup)
    if len(products) != 1 or list(lookups) != [graph.output]:
        return False
    (product,), table = products, start.graph.of_kind(Lookup).get(start.graph.output)
    return (
        table is not None
        and not lookups[graph.output].curve(graph.parameters).per_output
        and graph.products <= _MAX_WEIGHTS
        and start.graph.bounds[product].bits <= _MAX_SUM_BITS + 1
        and table.tabulated(start.graph.parameters).address_bits <= _MAX_ADDRESS_BITS
    )


def cheapen_single_stage(
    start: Candidate,
    graph: Graph,
    problem: Problem,
    pins: FixedPointSpec,
    budget: ErrorBudget,
    cells: Callable[[Design], float],
) -> Candidate:
    count = int(np.clip(_ROW_SAMPLES / graph.shapes[graph.output].size, *_SAMPLES_A_ROW))
    rows = draw_rows(problem, graph, count)
    search = _Search(rows, problem, pins, start.design, cells)
    best = start
    # What the search's own samples may show, for the budget's samples to be satisfied.
    aim = rows.reference + start.check.nmse - start.check.excess - budget.reference
    starts = effort.for_search(int(np.clip(_WORK / (graph.products * count), *_STARTS)))
    with progress.step(
        "Searching for the cheapest design", starts + _ROUNDS * _FINALISTS
    ) as advance:
        finalists = search.explore(aim, starts, advance)
        for _ in range(_ROUNDS):
            gaps = []
            for point, design in search.ranked(aim, finalists, advance)[:_CHECKS]:
                if best.check.excess <= 0 and cells(design) >= cells(best.design):
                    break
                check = budget.check(design)
                gaps.append(point.table.nmse - check.excess)
                if check.excess <= 0 or 0 < best.check.excess > check.excess:
                    best = Candidate(design, check)
            if not gaps:
                break
            aim = float(np.mean(gaps)) - _CAUTION * abs(aim - rows.reference)
    return best


class _Search:
    def __init__(
        self,
        rows: RowSamples,
        problem: Problem,
        pins: FixedPointSpec,
        first: Design,
        cells: Callable[[Design], float],
    ) -> None:
        self._rows, self._problem, self._pins, self._cells = rows, problem, pins, cells
        self._direction = rows.matrix / np.abs(rows.matrix).max()
        self._runs: dict[tuple[float, int, bool, bytes], list[IntegerLayer]] = {}
        self._designs: dict[IntegerLayer, Design] = {}
        (product,) = first.graph.of_kind(Product).values()
        bits = first.graph.bounds[product.source].bits
        self._lsbs = {bits: first.lsbs[product.source]}  # by width, the best so far
        self._widths = range(2, min(bits + 1, pins.input_bits or bits + 1) + 1)
        top = _SCALES * np.log2(max(1, np.abs(product.weights(first.graph.parameters)).max()))
        self._scales = range(-2, int(top) + _SCALES)
        self._origin = StartingPoint(bits, int(top))
        self._first_lsb, self._is_complex = self._lsbs[bits], first.is_complex

    def explore(self, aim: float, budget: int, advance: progress.Advance) -> list[StartingPoint]:
        """The most promising starts."""
        scores: dict[StartingPoint, tuple[float, float]] = {}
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
        self, aim: float, starts: list[StartingPoint], advance: progress.Advance
    ) -> list[tuple[IntegerLayer, Design]]:
        points = []
        for start in starts:
            points += self._run(aim, start)[-2:]
            advance()
        pairs = [(point, self._design(point)) for point in points]
        return sorted(
            pairs, key=lambda pair: (max(pair[0].table.nmse - aim, 0), self._cells(pair[1]))
        )

    def _neighbours(self, start: StartingPoint) -> list[StartingPoint]:
        moved = [StartingPoint(start.bits + b, start.scale + s, start.truncates) for b, s in _MOVES]
        if self._problem.converter is not None:
            moved.insert(1, start._replace(truncates=not start.truncates))
        return [near for near in moved if near.bits in self._widths and near.scale in self._scales]

    def _run(self, aim: float, start: StartingPoint) -> list[IntegerLayer]:
        bits, scale, truncates = start
        weights = nearest_codes(
            self._direction * 2 ** (scale / _SCALES), self._pins.weight_bits or SEARCHED_WEIGHT_BITS
        )
        if (key := (aim, bits, truncates, weights.tobytes())) not in self._runs:
            guess = self._first_lsb * _LSB_GROWTH ** (self._origin.bits - bits)
            front = FrontEnd.near(bits, self._lsbs.get(bits, guess), self._problem, self._pins)
            descent = Descent(self._rows, self._pins, aim)
            first = descent.start(replace(front, truncates=truncates), weights)
            self._runs[key] = descent.run(first)
            self._lsbs[bits] = self._runs[key][0].front.lsb
        return self._runs[key]

    def _design(self, point: IntegerLayer) -> Design:
        if point not in self._designs:
            self._designs[point] = point.design(self._rows, self._is_complex)
        return self._designs[point]
