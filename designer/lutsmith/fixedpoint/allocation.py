"""Word lengths for any Estimator: one price of error sets them all, and samples set the price."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from lutsmith import progress
from lutsmith.arrays import IntArray
from lutsmith.estimators.model import Estimator
from lutsmith.fixedpoint import choices, words
from lutsmith.fixedpoint.conversion import Analysis, Conversion
from lutsmith.fixedpoint.design import Design
from lutsmith.fixedpoint.goal import BoundCheck, Goal
from lutsmith.fixedpoint.pricing import Pricing
from lutsmith.fixedpoint.sensitivity import measure_sensitivity
from lutsmith.fixedpoint.tabulation import Tabulator
from lutsmith.graph.formats import Format
from lutsmith.graph.operations import Lookup, Product
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

_PRICE_STEP = 4.0  # one more bit everywhere
_MAX_STEPS, _BISECTIONS = 12, 4
_STALLED_STEPS, _STALLED_GAIN = 3, 0.05  # so many steps gain less than this share of the slack
_WORTHWHILE = 0.2  # of the slack: a smaller gain in margin does not pay for a bit everywhere
_CHANCE = 0.3  # of a margin that sampling error makes: about one standard error
_UNNOTICED = 0.005  # of an NMSE
_CHEAPEST_TRIED = 3  # of the lowest prices that meet the goal, whose hardware is priced


class Candidate(NamedTuple):
    design: Design
    check: BoundCheck
    reference: Estimator | None = None  # the Design's floating-point form, if a search changed that


class Allocator:
    """Makes the Design that minimises cells + price · NMSE."""

    def __init__(self, estimator: Estimator, problem: Problem, pins: FixedPointSpec) -> None:
        # Only a converter's word or an offset can give the input more bits than the core needs.
        narrows_input = problem.converter is not None or problem.is_recorded
        graph = words.with_words(estimator.graph, narrows_input)
        sensitivity = measure_sensitivity(graph, problem, is_relative=not pins.max_nmse)
        pricing, is_binary = Pricing(graph), words.follows_level(graph)
        tabulators = {
            name: Tabulator(
                lookup.curve(graph.parameters), sensitivity.words[lookup.source], problem.is_odd
            )
            for name, lookup in graph.of_kind(Lookup).items()
        }
        self._analysis = Analysis(graph, sensitivity, pricing, tabulators, pins, is_binary)
        self._is_complex = estimator.is_complex
        matrices = {product.matrix for product in graph.of_kind(Product).values()}
        self._constant_options = {
            name: choices.weight_options(
                np.asarray(graph.parameters[name], np.float64),
                importance,
                pricing.constants(name),
                pins.weight_bits if name in matrices else None,
                is_binary,
            )
            for name, importance in sensitivity.constants.items()
        }
        self._codes = cache(self._rounded)
        self._ports: dict[Format, choices.Option]
        if problem.converter and pins.input_bits:
            self._ports = {problem.converter: choices.Option(0.0, 0.0)}
        else:
            cost = pricing.input(words.narrowed_input(graph) if narrows_input else graph.input)
            samples = sensitivity.words[graph.input]
            self._ports = choices.input_options(samples, cost, pins.input_format, pins.input_lsb)

    def first_price(self, slack: float) -> float:
        return self._analysis.pricing.price_times_noise / slack

    def design(self, price: float) -> Design:
        constants = {
            name: self._codes(name, choices.cheapest(options, price))
            for name, options in self._constant_options.items()
        }
        port = choices.cheapest(self._ports, price)
        graph, lsbs = Conversion(self._analysis, port, constants, price).run()
        no_samples = np.zeros((0, graph.shapes[graph.input].size), np.int64)
        return Design("", graph, lsbs, no_samples, self._is_complex)

    def _rounded(self, name: str, word: choices.WeightFormat) -> tuple[IntArray, float]:
        return word.codes(np.asarray(self._analysis.graph.parameters[name], np.float64)), word.lsb


def allocate(allocator: Allocator, goal: Goal, cells: Callable[[Design], float]) -> Candidate:
    """The cheapest Design found that meets the goal; failing that, one near the best there is."""
    tried: dict[float, Candidate] = {}
    with progress.step("Choosing word lengths") as advance:

        def meets(price: float) -> bool:
            design = allocator.design(price)
            tried[price] = Candidate(design, goal.check(design))
            advance()
            return tried[price].check.excess <= 0

        price = allocator.first_price(goal.slack)
        met = meets(price)
        step = 1 / _PRICE_STEP if met else _PRICE_STEP
        for _ in range(_MAX_STEPS):
            price *= step
            if meets(price) != met or (not met and _has_stalled(list(tried.values()), goal.slack)):
                break
        low, high = sorted((price, price / step))
        if tried[high].check.excess <= 0 < tried[low].check.excess:
            for _ in range(_BISECTIONS):
                middle = (low * high) ** 0.5
                low, high = (low, middle) if meets(middle) else (middle, high)
    by_price = [tried[price] for price in sorted(tried)]
    if good := [candidate for candidate in by_price if candidate.check.excess <= 0]:
        return min(good[:_CHEAPEST_TRIED], key=lambda candidate: cells(candidate.design))
    best = min(candidate.check.nmse for candidate in by_price)
    if best < goal.bound:  # only the safety margin or a corner is missed
        near = min(c.check.excess for c in by_price if c.check.nmse < goal.bound)
        near += max(_WORTHWHILE * goal.slack, _CHANCE * near)
        return next(c for c in by_price if c.check.nmse < goal.bound and c.check.excess <= near)
    near = best + max(goal.slack / 2, _UNNOTICED * best)
    return next(candidate for candidate in by_price if candidate.check.nmse <= near)


def _has_stalled(candidates: list[Candidate], slack: float) -> bool:
    recent = [candidate.check.excess for candidate in candidates[-1 - _STALLED_STEPS :]]
    return len(recent) > _STALLED_STEPS and recent[0] - min(recent[1:]) < _STALLED_GAIN * slack
