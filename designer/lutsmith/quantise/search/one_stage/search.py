"""The search for one stage: a descent from each of many input widths and scales of W."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lutsmith import progress
from lutsmith.accuracy import effort
from lutsmith.designs.design import Design
from lutsmith.graph.operations import Lookup, Product
from lutsmith.quantise.formats.rounding import nearest_codes
from lutsmith.quantise.search.base import Incumbent, Search, SearchTask, is_plain
from lutsmith.quantise.search.front_end import FrontEnd
from lutsmith.quantise.search.one_stage.descent import SEARCHED_WEIGHT_BITS, Descent, IntegerLayer
from lutsmith.quantise.search.one_stage.row_samples import RowSamples, draw_rows

# These are rules of thumb, which keep the search to some seconds.
_MAX_WEIGHTS, _MAX_SUM_BITS, _MAX_ADDRESS_BITS = 4096, 22, 10  # of a design that is searched
_SCALES = 6  # so many scales of W are tried in an octave
_ROW_SAMPLES = 400_000  # over all rows of W
_SAMPLES_A_ROW = 6000, 16_000  # the least and the most
_WORK = 120_000_000  # weights times samples a row, summed over the starts
_STARTS = 10, 40  # the least and the most
_ROUNDS, _FINALISTS, _CHECKS = 3, 4, 5  # a round descends from each finalist, and checks the best
_LSB_GROWTH = 1.7  # for each bit less; under 2, since a narrower word does best to clip sooner
_CAUTION = 0.01  # a round aims this share of the slack below what the last round's checks allow
# Changes of a start's bits and scale, the most promising first.
_MOVES = (-1, 0), (0, -4), (0, -2), (0, 2), (0, -1), (0, 1), (1, 0), (-1, 3), (1, -4)


class StartingPoint(NamedTuple):
    bits: int  # of y
    scale: int  # the largest weight, as a power of 2^(1/_SCALES)
    truncates: bool = False  # whether y is rounded down, and not to nearest


class OneStageSearch(Search):
    """For one table behind a small matrix, at a precision where single integers matter."""

    title, rounds = "Searching for the cheapest design", _ROUNDS

    def __init__(self, task: SearchTask) -> None:
        super().__init__(task)
        graph = task.graph
        self._samples = int(
            np.clip(_ROW_SAMPLES / graph.shapes[graph.output].size, *_SAMPLES_A_ROW)
        )
        starts = np.clip(_WORK / (max(graph.products, 1) * self._samples), *_STARTS)
        self._starts = effort.for_search(int(starts))
        self.steps = self._starts + _ROUNDS * _FINALISTS

    def applies(self) -> bool:
        graph, start = self.task.graph, self.task.start.design.graph
        products, lookups = graph.of_kind(Product), graph.of_kind(Lookup)
        if len(products) != 1 or list(lookups) != [graph.output] or not is_plain(graph):
            return False
        (product,), table = products, start.of_kind(Lookup).get(start.output)
        return (
            table is not None
            and graph.products <= _MAX_WEIGHTS
            and start.bounds[product].bits <= _MAX_SUM_BITS + 1
            and table.tabulated(start.parameters).address_bits <= _MAX_ADDRESS_BITS
        )

    def prepare(self, incumbent: Incumbent, advance: progress.Advance) -> bool:
        task = self.task
        rows = draw_rows(task.problem, task.graph, self._samples)
        self._descents, self._reference = _Descents(rows, task), rows.reference
        # The NMSE on the search's own samples that corresponds to the limit on the budget's.
        self._aim = rows.reference + task.limit - task.budget.reference
        self._finalists = self._descents.explore(self._aim, self._starts, advance)
        return True

    def run_round(self, incumbent: Incumbent, advance: progress.Advance) -> bool:
        aims = []  # with which each design that is checked would just have kept to the budget
        for point, design in self._descents.ranked(self._aim, self._finalists, advance)[:_CHECKS]:
            if not incumbent.could_lose_to(design):
                break
            aims.append(point.table.nmse - incumbent.offer(design).excess)
        if aims:
            self._aim = float(np.mean(aims)) - _CAUTION * abs(self._aim - self._reference)
        return bool(aims)


class _Descents:
    """Runs a descent from any starting point, towards the NMSE `aim`, and remembers each."""

    def __init__(self, rows: RowSamples, task: SearchTask) -> None:
        first = task.start.design
        self._rows, self._problem, self._pins = rows, task.problem, task.pins
        self._cells = task.cells
        self._direction = rows.matrix / np.abs(rows.matrix).max()
        self._runs: dict[tuple[float, int, bool, bytes], list[IntegerLayer]] = {}
        self._designs: dict[IntegerLayer, Design] = {}
        (product,) = first.graph.of_kind(Product).values()
        bits = first.graph.bounds[product.source].bits
        self._lsbs = {bits: first.lsbs[product.source]}  # by width, the best so far
        self._widths = range(2, min(bits + 1, task.pins.input_bits or bits + 1) + 1)
        top = _SCALES * np.log2(max(1, np.abs(product.weights(first.graph.parameters)).max()))
        self._scales = range(-2, int(top) + _SCALES)
        self._origin = StartingPoint(bits, int(top))
        self._first_lsb, self._is_complex = self._lsbs[bits], first.is_complex

    def explore(self, aim: float, count: int, advance: progress.Advance) -> list[StartingPoint]:
        """Tries `count` starts, each a neighbour of the best so far. Returns the finalists."""
        scores: dict[StartingPoint, tuple[float, float]] = {}
        waiting = [self._origin]
        while waiting and len(scores) < count:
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
        """The last two results of each descent, the best first."""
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
