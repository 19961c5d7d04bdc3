"""Word lengths for any Estimator.

One number, the price of error in cells, sets every format. A higher price gives longer words. The
price is searched for until the Design just keeps to its error budget on samples.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lutsmith import limits, progress
from lutsmith.accuracy.error_budget import BoundCheck, ErrorBudget
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.graph.logarithms import CHORD_VARIANCE
from lutsmith.graph.word_roles import follows_level, is_matrix_free
from lutsmith.quantise.analysis.graph_analysis import analyse
from lutsmith.quantise.formats.transforms import exceeds_dsps
from lutsmith.quantise.policies.min_cost import FormatMenu, FormatRules, MinCostPolicy
from lutsmith.quantise.policies.with_headroom import HeadroomPolicy
from lutsmith.quantise.rules import integer_graph
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec, HardwareSpec

Cells = Callable[[Design], float]  # the size of a Design's hardware

_PRICE_STEP = 4.0  # gives one more bit everywhere, since error falls fourfold a bit
# The rest are rules of thumb. The slack is the NMSE that rounding may add.
_MAX_STEPS, _BISECTIONS = 12, 4
_STALLED_STEPS, _STALLED_GAIN = 3, 0.05  # stop when so many steps gain under this share of slack
_WORTHWHILE = 0.2  # a gain in margin below this share of the slack does not pay for more hardware
_CHANCE = 0.3  # of a margin that is made of sampling error, this share is one standard error
_UNNOTICED = 0.005  # a relative change of the NMSE that nobody would pay for
_LUCKY_WEIGHTS = 1024  # up to this many weights, a higher price can chance on cheaper integers
_CHEAPEST_TRIED = 3  # so the hardware of this many of the lowest good prices is compared
_CHORD_SHARE = 0.25  # of the slack: logarithms that cause less than this are not worth correcting
_PLAIN = FormatRules()


class Candidate(NamedTuple):
    design: Design
    check: BoundCheck
    reference: Estimator | None = None  # the Design's floating-point form, if a search changed that


class Allocator:
    """Makes, for any price, the Design that minimises cells + price · NMSE."""

    def __init__(
        self,
        estimator: Estimator,
        problem: Problem,
        pins: FixedPointSpec,
        hardware: HardwareSpec | None = None,
    ) -> None:
        hardware = hardware or HardwareSpec()
        # Only a converter's word or an offset can give the input more bits than the core needs.
        narrows_input = problem.converter is not None or problem.is_recorded
        analysis = analyse(estimator.graph, problem, narrows_input, not pins.max_nmse)
        graph = analysis.graph
        is_binary = hardware.reloadable or follows_level(graph) or is_matrix_free(graph)
        is_binary |= graph.stream is not None  # a stage's two filters then add up with no gain
        self._menu = FormatMenu(analysis, pins, problem.converter, is_binary, port_bits(hardware))
        self._is_complex, self._is_reloadable = estimator.is_complex, hardware.reloadable

    @property
    def chord_noise(self) -> float:
        """The NMSE that uncorrected logarithms are expected to add, however long their words."""
        return CHORD_VARIANCE * sum(self._menu.analysis.sensitivity.exponents.values())

    def first_price(self, slack: float) -> float:
        return self._menu.prices.price_times_noise / slack

    def design(self, price: float, rules: FormatRules = _PLAIN) -> Design:
        pinned, most = self._menu.pins.output_bits, self._menu.port_bits
        design = self._converted(price, pinned, rules)
        if not pinned and design.output.bits > most:
            return self._converted(price, most, rules)
        return design

    def _converted(self, price: float, output_bits: int | None, rules: FormatRules) -> Design:
        kind = HeadroomPolicy if self._is_reloadable else MinCostPolicy
        policy = kind(self._menu, price, output_bits, rules)
        graph, lsbs = integer_graph(self._menu.analysis, policy)
        writable = policy.writable(graph, lsbs) if isinstance(policy, HeadroomPolicy) else {}
        no_samples = np.zeros((0, graph.shapes[graph.input].size), np.int64)
        return Design("", graph, lsbs, no_samples, self._is_complex, writable=writable)


def port_bits(hardware: HardwareSpec) -> int:
    """The widest word that a port can carry."""
    return min(hardware.stream_bits or limits.MAX_WORD_BITS, limits.MAX_WORD_BITS)


def allocate(
    allocator: Allocator, budget: ErrorBudget, cells: Cells, first_price: float | None = None
) -> Candidate:
    """The cheapest Design found that keeps to the budget, or else one near the most accurate."""

    def best_under(rules: FormatRules) -> Candidate:
        return _chosen(_tried_prices(allocator, budget, rules, first_price), budget, cells)

    best, rules = best_under(_PLAIN), _PLAIN
    # Correcting a logarithm adds a table and latency, so it is kept for where long words fail.
    if best.check.excess > 0 and allocator.chord_noise >= _CHORD_SHARE * budget.slack:
        corrected = best_under(correcting := FormatRules(corrects_logarithms=True))
        gain = best.check.excess - corrected.check.excess
        if corrected.check.excess <= 0 or gain > _WORTHWHILE * budget.slack:
            best, rules = corrected, correcting
    # A bit too many doubles a pipeline's DSP blocks. Longer words elsewhere may make up for it.
    if exceeds_dsps(best.design.graph):
        fitted = best_under(rules._replace(fits_dsps=True))
        if fitted.check.excess <= max(best.check.excess, 0):
            return fitted
    return best


def _tried_prices(
    allocator: Allocator,
    budget: ErrorBudget,
    rules: FormatRules,
    first_price: float | None = None,
) -> list[Candidate]:
    """Brackets the lowest price that keeps to the budget, and bisects. Returns all, by price."""
    tried: dict[float, Candidate] = {}
    with progress.step("Choosing word lengths") as advance:

        def meets(price: float) -> bool:
            design = allocator.design(price, rules)
            tried[price] = Candidate(design, budget.check(design))
            advance()
            return tried[price].check.excess <= 0

        price = first_price or allocator.first_price(budget.slack)
        met = meets(price)
        step = 1 / _PRICE_STEP if met else _PRICE_STEP
        for _ in range(_MAX_STEPS):
            price *= step
            if meets(price) != met or (not met and _has_stalled([*tried.values()], budget.slack)):
                break
        low, high = sorted((price, price / step))
        if tried[high].check.excess <= 0 < tried[low].check.excess:
            for _ in range(_BISECTIONS):
                middle = (low * high) ** 0.5
                low, high = (low, middle) if meets(middle) else (middle, high)
    return [tried[price] for price in sorted(tried)]


def _chosen(by_price: list[Candidate], budget: ErrorBudget, cells: Cells) -> Candidate:
    if good := [candidate for candidate in by_price if candidate.check.excess <= 0]:
        if good[0].design.weight_count > _LUCKY_WEIGHTS or is_matrix_free(good[0].design.graph):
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
