"""Drops and rounds a stream's taps one at a time, to lower cells + price · NMSE.

Whenever a tap is fixed, all numbers that are still free move to make up for it, as far as a
quadratic model of the error allows (the "optimal brain surgeon" of Hassibi and Stork).
"""

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.designs.costs import digit_counts
from lutsmith.graph.graph import Graph
from lutsmith.quantise.search.stream.model import NumberLayout, SampledError
from lutsmith.quantise.search.stream.reshaping import (
    layer_filters,
    trimmed,
    with_leading_powers_of_two,
)
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples

# Cells, as rules of thumb for words of about 10 bits.
_DIGIT_CELLS = 15  # an adder, and the registers that wait for it
_TAP_CELLS = 24  # a tap that is not yet rounded
_DELAY_CELLS = 15  # one more instant in a filter's chain of registers
_PLACE_CELLS = 6  # one more binary place in a filter's taps, which widens that chain
_MOST_PLACES = 20  # below a tap's own leading digit
# The model is renewed once it predicts this share more error, or this share of the taps is fixed.
_TRUSTED_RISE, _TRUSTED_SHARE = 0.03, 0.34
_MOST_RENEWALS = 12  # while dropping taps at one price
_DAMPING = 1e-7  # of the curvature's diagonal
_SKETCH_INSTANTS = 150_000  # of the samples; the slope takes them all
_STEP_SHARES = 1.0, 0.4, 0.1  # of a Newton step, tried in turn


class TapSurgeon:
    """Holds a graph's numbers, and which of them are still free. Taps of 0 stay 0."""

    def __init__(self, graph: Graph, problem: Problem, samples: Samples, price: float) -> None:
        self._layout = layout = NumberLayout(graph, problem.is_odd, problem.nonnegative)
        self._error, self._price = SampledError(layout, samples), price
        self._sketched = SampledError(layout, samples.first(_SKETCH_INSTANTS))
        self._rng, self._numbers = np.random.default_rng(problem.seed), layout.numbers()
        # For each tap: its filter, the chain of registers that it feeds, and its delay.
        self._filter, self._chain, self._delay = np.full((3, len(self._numbers)), -1)
        for _, filters in layer_filters(graph):
            first_chain = self._chain.max() + 1
            for each in filters:
                place, taps = layout.places[each.taps], each.weights(graph.parameters)
                rows, columns = np.indices(taps.shape).reshape(2, -1)
                self._filter[place], self._chain[place] = self._filter.max() + 1, first_chain + rows
                self._delay[place] = each.delay + columns * each.length // taps.shape[1]
        self._is_free = (self._filter < 0) | (self._numbers != 0)
        self._inverse = np.zeros((0, 0))  # of the curvature, with zeros for the fixed numbers
        self.nmse = 0.0  # on the samples, when the model was last renewed

    @property
    def graph(self) -> Graph:
        return trimmed(self._layout.graph(self._numbers))

    def drop_some(self) -> bool:
        """Drops taps that are not worth their cells. Returns whether it stopped early, because the
        model is due for renewal."""
        self._renew()
        rise = 0.0
        for _ in range(int(np.ceil(_TRUSTED_SHARE * len(self._free_taps())))):
            taps = self._free_taps()
            harms = self._numbers[taps] ** 2 / self._spreads(taps)
            ratios = self._price * harms / self._saved_cells(taps)
            if len(taps) < 2 or ratios.min() >= 1:
                return False
            rise += self._fix(taps[ratios.argmin()], 0.0)
            if rise > _TRUSTED_RISE * self.nmse:
                break
        return True

    def round_all(self) -> None:
        """Gives each tap a few signed digits. The largest go first, while others can still move."""
        finest: dict[int, float] = {}  # by filter, the lowest binary place that it uses
        count, rise, since = len(self._free_taps()), np.inf, 0
        while len(taps := self._free_taps()):
            if rise > _TRUSTED_RISE * self.nmse or since > _TRUSTED_SHARE * count:
                self._renew(moves=bool(finest))
                rise, since = 0.0, 0
            sizes = np.abs(self._numbers[taps])
            is_power = np.abs(np.frexp(sizes)[0] - 0.75) > 0.25 - 1e-9  # these cost nothing to fix
            tap = taps[np.argmax(np.where(is_power, np.inf, sizes**2 / self._spreads(taps)))]
            rise, since = rise + self._fix(tap, self._rounded(tap, finest)), since + 1
        self._renew()

    def _rounded(self, tap: int, finest: dict[int, float]) -> float:
        value, own = self._numbers[tap], int(self._filter[tap])
        lowest = np.ceil(np.log2(abs(value) or 1.0)) - _MOST_PLACES
        steps = 2.0 ** np.arange(_MOST_PLACES + 1)
        scaled = value / 2**lowest / steps
        codes = np.append(np.floor(scaled) * steps, np.ceil(scaled) * steps).astype(np.int64)
        places = lowest + np.log2(np.where(codes, codes & -codes, 1 << _MOST_PLACES + 1))
        widening = np.maximum(finest.get(own, lowest + _MOST_PLACES - 3) - places, 0)
        cells = _DIGIT_CELLS * digit_counts(codes) + _PLACE_CELLS * widening * (codes != 0)
        harms = (codes * 2**lowest - value) ** 2 / self._spreads(np.array([tap]))
        best = np.argmin(cells + self._price * harms)
        if codes[best]:
            finest[own] = min(finest.get(own, np.inf), places[best])
        return float(codes[best] * 2**lowest)

    def _free_taps(self) -> AnyArray:
        return np.flatnonzero(self._is_free & (self._filter >= 0))

    def _spreads(self, taps: AnyArray) -> FloatArray:
        """A tap that moves by δ adds δ² over this to the NMSE."""
        return np.asarray(np.maximum(self._inverse[taps, taps], np.finfo(float).tiny ** 0.5))

    def _saved_cells(self, taps: AnyArray) -> FloatArray:
        """A chain's oldest taps also share the registers back to the next older one."""
        saved, delays = np.full(len(taps), float(_TAP_CELLS)), self._delay[taps]
        for chain in np.unique(self._chain[taps]):
            is_mine = self._chain[taps] == chain
            is_oldest = is_mine & (delays == delays[is_mine].max())
            gap = delays[is_mine].max() - delays[is_mine & ~is_oldest].max(initial=0)
            saved[is_oldest] += _DELAY_CELLS * gap / is_oldest.sum()
        return saved

    def _fix(self, tap: int, value: float) -> float:
        """Returns the NMSE that this is expected to add."""
        step, spread = value - self._numbers[tap], self._spreads(np.array([tap]))[0]
        column = self._inverse[:, tap] * self._is_free
        self._numbers += column * (step / spread)
        self._inverse -= np.outer(column, column / spread)
        self._numbers[tap], self._is_free[tap] = value, False
        return float(step**2 / spread)

    def _renew(self, moves: bool = True) -> None:
        """Measures the curvature again, and takes a Gauss-Newton step if that lowers the error."""
        free = np.ix_(self._is_free, self._is_free)
        curvature = self._sketched.curvature(self._numbers, self._rng)[free]
        units = np.sqrt(np.diag(curvature)) + np.finfo(float).tiny ** 0.25
        scales = np.outer(units, units)
        self._inverse = np.zeros((len(self._numbers),) * 2)
        self._inverse[free] = (
            np.linalg.inv(curvature / scales + _DAMPING * np.eye(len(units))) / scales
        )
        self.nmse, slope = self._error.slope(self._numbers)
        for share in _STEP_SHARES if moves else ():
            moved = self._numbers - share * self._inverse @ slope
            if (nmse := self._error.nmse(moved)) < self.nmse:
                self._numbers, self.nmse = moved, nmse
                break


def with_fewer_taps(graph: Graph, problem: Problem, samples: Samples, price: float) -> Graph:
    for _ in range(_MOST_RENEWALS):
        surgeon = TapSurgeon(graph, problem, samples, price)
        goes_on, graph = surgeon.drop_some(), surgeon.graph
        if not goes_on:
            break
    return graph


def with_rounded_taps(graph: Graph, problem: Problem, samples: Samples, price: float) -> Graph:
    surgeon = TapSurgeon(with_leading_powers_of_two(graph), problem, samples, price)
    surgeon.round_all()
    return surgeon.graph
