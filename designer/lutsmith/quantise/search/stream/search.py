"""Finds the lowest price of error at which a stream's thinned taps still keep to the budget."""

from dataclasses import replace

import numpy as np

from lutsmith.accuracy import effort
from lutsmith.estimators.model import Estimator
from lutsmith.progress import Advance
from lutsmith.quantise.search.base import Incumbent, Search, SearchTask
from lutsmith.quantise.search.stream.reshaping import with_rest
from lutsmith.quantise.search.stream.taps import with_fewer_taps, with_rounded_taps
from lutsmith.quantise.word_lengths import Allocator, allocate

# These are rules of thumb.
_MOST_TAPS = 1200  # the work grows with the cube of their number
_INSTANTS = 400_000
_FIRST_CELLS = 1000.0  # at the first price, the whole slack of the budget is worth so many cells
_PRICE_STEP = 2.0
_BRACKETING_ROUNDS, _BISECTIONS = 5, 2
_WORDS_SHARE = 0.1  # of the slack: taps that leave less for the words are too coarse


class StreamSearch(Search):
    """A round tries one price. It goes on from the taps that a higher price has kept."""

    title = "Searching for cheap taps"
    rounds = steps = _BRACKETING_ROUNDS + _BISECTIONS

    def __init__(self, task: SearchTask) -> None:
        super().__init__(task)
        self._passed, self._failed, self._bisections = np.inf, 0.0, 0

    def applies(self) -> bool:
        return self.task.graph.stream is not None and self.task.graph.products <= _MOST_TAPS

    def prepare(self, incumbent: Incumbent, advance: Advance) -> bool:
        task, stream = self.task, self.task.graph.stream
        assert stream is not None
        samples = task.problem.draw(effort.for_search(_INSTANTS), "train", batch=3, repeats=True)
        # Single precision could not resolve small pulses on a pedestal.
        self._rest = np.array(stream.rest)
        self._samples = replace(samples, measurements=samples.measurements - self._rest)
        self._thinned = {np.inf: with_rest(task.graph, 0 * self._rest)}
        return task.budget.bound > task.budget.reference

    def run_round(self, incumbent: Incumbent, advance: Advance) -> bool:
        price = self._next_price()
        if self._keeps_to_budget(price, incumbent):
            self._passed = price
        else:
            self._failed = price
        advance()
        return self._bisections < _BISECTIONS

    def _next_price(self) -> float:
        if self._failed and self._passed < np.inf:
            self._bisections += 1
            return float(np.sqrt(self._failed * self._passed))
        if self._failed:
            return self._failed * _PRICE_STEP**2
        return min(self._passed / _PRICE_STEP, _FIRST_CELLS / self.task.budget.slack)

    def _keeps_to_budget(self, price: float, incumbent: Incumbent) -> bool:
        task, budget = self.task, self.task.budget
        start = self._thinned[min(tried for tried in self._thinned if tried > price)]
        self._thinned[price] = graph = with_fewer_taps(start, task.problem, self._samples, price)
        graph = with_rest(with_rounded_taps(graph, task.problem, self._samples, price), self._rest)
        estimator = Estimator(graph, task.problem.is_complex)
        errors = budget.samples.errors(estimator.evaluate(budget.samples.measurements))
        room = -budget.check_errors(errors).excess
        if room < _WORDS_SHARE * budget.slack:
            return False
        allocator = Allocator(estimator, task.problem, task.pins, task.hardware)
        found = allocate(allocator, budget, task.cells, first_price=price)
        incumbent.offer_checked(found._replace(reference=estimator))
        return found.check.excess <= 0
