"""What the searches for cheap integers have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from lutsmith.accuracy.error_budget import BoundCheck, ErrorBudget
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup, Operation, Product, Role, Trait
from lutsmith.progress import Advance
from lutsmith.quantise.word_lengths import Candidate, Cells, port_bits
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec, HardwareSpec


@dataclass(frozen=True, eq=False)
class SearchTask:
    graph: Graph  # the estimator, in floating point
    start: Candidate  # the best that word lengths alone give
    problem: Problem
    pins: FixedPointSpec  # the formats that the spec fixes
    hardware: HardwareSpec
    budget: ErrorBudget
    cells: Cells

    @property
    def limit(self) -> float:
        """The highest NMSE, on the budget's samples, that leaves the budget's safety margin."""
        return self.start.check.nmse - self.start.check.excess


class Incumbent:
    """The best candidate so far: the cheapest that keeps to the budget, or else the nearest."""

    def __init__(self, task: SearchTask) -> None:
        self._task, self.best = task, task.start

    def could_lose_to(self, design: Design) -> bool:
        cells = self._task.cells
        return self.best.check.excess > 0 or cells(design) < cells(self.best.design)

    def offer(self, design: Design, reference: Estimator | None = None) -> BoundCheck:
        """Checks the design with the golden model, on samples that the search has not fitted."""
        check = self._task.budget.check(design)
        self.offer_checked(Candidate(design, check, reference))
        return check

    def offer_checked(self, candidate: Candidate) -> None:
        design, excess = candidate.design, candidate.check.excess
        if max(design.input.bits, design.output.bits) > port_bits(self._task.hardware):
            return
        if self.could_lose_to(design) if excess <= 0 else excess < self.best.check.excess:
            self.best = candidate


class Search(ABC):
    """Proposes designs, which it judges by a quick evaluator of its own.

    It works in rounds. The budget's verdict on one round corrects the next one's target.
    """

    title: str  # for the progress display
    rounds: int
    steps: int  # how often it calls `advance` in all

    def __init__(self, task: SearchTask) -> None:
        self.task = task

    @abstractmethod
    def applies(self) -> bool:
        """Whether the estimator has the form and the size that this search handles."""

    @abstractmethod
    def prepare(self, incumbent: Incumbent, advance: Advance) -> bool:
        """Explores widely. Returns whether any round is worth running."""

    @abstractmethod
    def run_round(self, incumbent: Incumbent, advance: Advance) -> bool:
        """Offers its best designs. Returns whether another round is worth running."""


def is_plain(graph: Graph) -> bool:
    """Whether the graph holds only dense matrices, sums, and tables that all values share."""

    def is_plain_operation(operation: Operation) -> bool:
        if isinstance(operation, Lookup):
            return not operation.curve(graph.parameters).per_output
        crosses = operation.traits & (Trait.MIXES_ENTRIES | Trait.SUMMARISES | Trait.STATEFUL)
        is_sum = (
            Trait.LINEAR in operation.traits and Role.VALUE_GAINS not in operation.roles.values()
        )
        return isinstance(operation, Product) or (is_sum and not crosses)

    return all(map(is_plain_operation, graph.operations.values()))
