"""Word lengths for any Estimator: one price of error sets them all, and samples set the price."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lutsmith import progress
from lutsmith.accuracy.error_budget import BoundCheck, ErrorBudget
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.graph.word_roles import follows_level
from lutsmith.quantise.analysis.graph_analysis import analyse
from lutsmith.quantise.formats.conversion import Conversion
from lutsmith.quantise.policies.min_cost import FormatMenu, MinCostPolicy
from lutsmith.quantise.policies.with_headroom import HeadroomPolicy
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

_PRICE_STEP = 4.0  # one more bit everywhere
_MAX_STEPS, _BISECTIONS = 12, 4
_STALLED_STEPS, _STALLED_GAIN = 3, 0.05  # so many steps gain less than this share of the slack
_WORTHWHILE = 0.2  # of the slack: a smaller gain in margin does not pay for a bit everywhere
_CHANCE = 0.3  # of a margin that sampling error makes: about one standard error
_UNNOTICED = 0.005  # of an NMSE
_LUCKY_WEIGHTS = 1024  # with no more, a higher price can chance on integers that are cheaper
_CHEAPEST_TRIED = 3  # of the lowest prices that meet the budget, whose hardware is priced


class Candidate(NamedTuple):
    design: Design
    check: BoundCheck
    reference: Estimator | None = None  # the Design's floating-point form, if a search changed that


class Allocator:
    """Makes the Design that minimises cells + price · NMSE."""

    def __init__(
        self,
        estimator: Estimator,
        problem: Problem,
        pins: FixedPointSpec,
        is_reloadable: bool = False,
    ) -> None:
        # Only a converter's word or an offset can give the input more bits than the core needs.
        narrows_input = problem.converter is not None or problem.is_recorded
        analysis = analyse(estimator.graph, problem, narrows_input, not pins.max_nmse)
        is_binary = is_reloadable or follows_level(analysis.graph)
        self._menu = FormatMenu(analysis, pins, problem.converter, is_binary)
        self._is_complex, self._is_reloadable = estimator.is_complex, is_reloadable

    def first_price(self, slack: float) -> float:
        return self._menu.prices.price_times_noise / slack

    def design(self, price: float) -> Design:
        policy = (HeadroomPolicy if self._is_reloadable else MinCostPolicy)(self._menu, price)
        graph, lsbs = Conversion(self._menu.analysis, policy).run()
        writable = policy.writable(graph, lsbs) if isinstance(policy, HeadroomPolicy) else {}
        no_samples = np.zeros((0, graph.shapes[graph.input].size), np.int64)
        return Design("", graph, lsbs, no_samples, self._is_complex, writable=writable)


def allocate(
    allocator: Allocator, budget: ErrorBudget, cells: Callable[[Design], float]
) -> Candidate:
    """The cheapest Design found that meets the budget; failing that, one near the best there is."""
    tried: dict[float, Candidate] = {}
    with progress.step("Choosing word lengths") as advance:

        def meets(price: float) -> bool:
            design = allocator.design(price)
            tried[price] = Candidate(design, budget.check(design))
            advance()
            return tried[price].check.excess <= 0

        price = allocator.first_price(budget.slack)
        met = meets(price)
        step = 1 / _PRICE_STEP if met else _PRICE_STEP
        for _ in range(_MAX_STEPS):
            price *= step
            if meets(price) != met or (
                not met and _has_stalled(list(tried.values()), budget.slack)
            ):
                break
        low, high = sorted((price, price / step))
        if tried[high].check.excess <= 0 < tried[low].check.excess:
            for _ in range(_BISECTIONS):
                middle = (low * high) ** 0.5
                low, high = (low, middle) if meets(middle) else (middle, high)
    by_price = [tried[price] for price in sorted(tried)]
    if good := [candidate for candidate in by_price if candidate.check.excess <= 0]:
        if good[0].design.weight_count > _LUCKY_WEIGHTS:
            return good[0]
        return min(good[:_CHEAPEST_TRIED], key=lambda candidate: cells(candidate.design))
    best = min(candidate.check.nmse for candidate in by_price)
    if best < budget.bound:  # only the safety margin or a corner is missed
        near = min(c.check.excess for c in by_price if c.check.nmse < budget.bound)
        near += max(_WORTHWHILE * budget.slack, _CHANCE * near)
        return next(c for c in by_price if c.check.nmse < budget.bound and c.check.excess <= near)
    near = best + max(budget.slack / 2, _UNNOTICED * best)
    return next(candidate for candidate in by_price if candidate.check.nmse <= near)


def _has_stalled(candidates: list[Candidate], slack: float) -> bool:
    recent = [candidate.check.excess for candidate in candidates[-1 - _STALLED_STEPS :]]
    return len(recent) > _STALLED_STEPS and recent[0] - min(recent[1:]) < _STALLED_GAIN * slack
