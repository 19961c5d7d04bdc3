"""Which search, if any, can make a Design cheaper than its word lengths alone do."""

from collections.abc import Callable

from lutsmith.accuracy.error_budget import ErrorBudget
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.quantise.search.cascade.search import cheapen_cascade, is_small_cascade
from lutsmith.quantise.search.one_stage.search import cheapen_single_stage, is_single_stage
from lutsmith.quantise.word_lengths import Candidate
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec


def is_searchable(estimator: Estimator, problem: Problem, start: Design) -> bool:
    """The searches rely on x and −x being equally likely, at one level."""
    is_plain = problem.is_odd and not problem.ranges and problem.snapshots == 1
    if not is_plain or start.input.coding == "unsigned":
        return False
    return is_single_stage(estimator.graph, start) or is_small_cascade(estimator.graph)


def cheapen(
    start: Candidate,
    estimator: Estimator,
    problem: Problem,
    pins: FixedPointSpec,
    budget: ErrorBudget,
    cells: Callable[[Design], float],
) -> Candidate:
    is_single = is_single_stage(estimator.graph, start.design)
    search = cheapen_single_stage if is_single else cheapen_cascade
    return search(start, estimator.graph, problem, pins, budget, cells)
