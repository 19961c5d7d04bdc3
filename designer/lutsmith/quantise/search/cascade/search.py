"""Several stages: searches the merged forms, and keeps what holds on other samples."""

from collections.abc import Callable
from dataclasses import replace

from lutsmith import progress
from lutsmith.accuracy import effort
from lutsmith.accuracy.error_budget import ErrorBudget
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input, Lookup, Product, Requantise, Sum
from lutsmith.quantise.search.cascade.annealing import Annealer, Objective, PricedCascade, polished
from lutsmith.quantise.search.cascade.evaluator import CascadeEvaluator
from lutsmith.quantise.search.cascade.integer_cascade import IntegerCascade
from lutsmith.quantise.search.cascade.merged import FORMS, MergedCascade, merge
from lutsmith.quantise.word_lengths import Allocator, Candidate, allocate
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

_MAX_WEIGHTS, _MAX_STAGES = 3000, 6  # of the merged form
_LEAST_SLACK = 1e-4  # an NMSE; less needs words so long that single integers do not matter
_USEFUL_ROOM = 0.3  # of the slack: a form that leaves less for rounding is not tried
_VALUES = 150_000, 300_000, 1_000_000  # for annealing, for polishing, and for the last table
_FIRST_BATCH = 5  # of training samples; earlier ones have trained the forms
_FIRST_STEPS, _FIRST_HEAT = 1200, 0.03  # for each form
_LATER_STEPS, _LATER_HEAT = 400, 0.01  # in each round, for the best form
_POLISH_STEPS, _ROUNDS, _FINALISTS = 500, 4, 6
_CAUTION = 0.02  # of the room, by which a round aims below what the last one's check allows


def is_small_cascade(graph: Graph) -> bool:
    """Plain stages, each with one table, that end in the estimate itself."""
    lookups, inputs = graph.of_kind(Lookup), graph.shapes[graph.input].size
    outputs, plain = graph.shapes[graph.output].size, (Input, Product, Sum, Requantise, Lookup)
    return (
        1 < len(lookups) <= _MAX_STAGES
        and graph.output in lookups
        and all(isinstance(operation, plain) for operation in graph.operations.values())
        and not any(lookup.curve(graph.parameters).per_output for lookup in lookups.values())
        and outputs * (inputs + outputs * (len(lookups) - 1)) <= _MAX_WEIGHTS
    )


def cheapen_cascade(
    start: Candidate,
    graph: Graph,
    problem: Problem,
    pins: FixedPointSpec,
    budget: ErrorBudget,
    cells: Callable[[Design], float],
) -> Candidate:
    limit = start.check.nmse - start.check.excess  # on the budget's samples, less their margin
    if (slack := limit - budget.reference) < _LEAST_SLACK:
        return start
    candidates, searches = [start], []
    with progress.step("Searching for the cheapest cascade", 2 * FORMS + _ROUNDS) as advance:
        for form in merge(graph, problem, advance):
            reference = Estimator(form.graph(), start.design.is_complex)
            room = limit - budget.samples.nmse(reference.evaluate(budget.samples.measurements))
            if room > _USEFUL_ROOM * slack:
                searches.append(_FormSearch(form, reference, room, problem, pins, cells))
            advance()
        if searches:
            search = min(searches, key=_FormSearch.least_loss)
            # The word lengths alone can interpolate, which wins where the bound is tight.
            with progress.hidden():
                allocated = allocate(Allocator(search.reference, problem, pins), budget, cells)
            candidates.append(allocated._replace(reference=search.reference))
            for _ in range(_ROUNDS):
                candidates.append(search.next_candidate(budget))
                advance()
    return min(candidates, key=lambda each: (max(each.check.excess, 0), cells(each.design)))


class _FormSearch:
    """Of one form. Rounding may add `room` to its NMSE."""

    def __init__(
        self,
        form: MergedCascade,
        reference: Estimator,
        room: float,
        problem: Problem,
        pins: FixedPointSpec,
        cells: Callable[[Design], float],
    ) -> None:
        self.reference, self._pins, self._cells = reference, pins, cells
        # Each step has samples of its own, and more of them, so that it undoes the last one's luck.
        evaluator, self._polishing, self._fitting = (
            CascadeEvaluator(problem, effort.for_search(values), form.output_unit, batch)
            for batch, values in enumerate(_VALUES, _FIRST_BATCH)
        )
        self._objective = Objective(evaluator.nmse(reference.graph), room)
        self._polish_objective = Objective(
            self._polishing.nmse(reference.graph), (1 - _CAUTION) * room
        )
        self._annealer, self._seen = Annealer(form, evaluator, problem, pins), set[IntegerCascade]()
        self._calibrate()
        self._annealer.run(self._objective, effort.for_search(_FIRST_STEPS), _FIRST_HEAT)
        self._calibrate()

    def least_loss(self) -> float:
        return self._objective.loss(self._annealer.ranked(self._objective)[0])

    def next_candidate(self, budget: ErrorBudget) -> Candidate:
        """Its check corrects the room for the next one."""
        strict = self._objective._replace(is_strict=True)
        self._annealer.run(strict, effort.for_search(_LATER_STEPS), _LATER_HEAT)
        ranked = self._annealer.ranked(strict)
        fresh = [trial for trial in ranked if trial.cascade not in self._seen] or ranked

        def real_loss(trial: PricedCascade) -> float:
            return strict._replace(sharing=self._sharing(trial)).loss(trial)

        chosen = min(fresh[:_FINALISTS], key=real_loss)
        self._seen.add(chosen.cascade)
        objective = self._polish_objective._replace(sharing=strict.sharing, is_strict=True)
        final = polished(
            chosen, self._polishing, objective, self._pins, effort.for_search(_POLISH_STEPS)
        )
        design = self._design(final.on(self._fitting))
        check = budget.check(design)
        self._objective = _corrected(self._objective, chosen, check.excess)
        self._polish_objective = _corrected(self._polish_objective, final, check.excess)
        return Candidate(design, check, self.reference)

    def _calibrate(self) -> None:
        best = self._annealer.ranked(self._objective)[0]
        self._objective = self._objective._replace(sharing=self._sharing(best))

    def _sharing(self, trial: PricedCascade) -> float:
        """From its real adder graphs."""
        adders = self._cells(self._design(trial)) - trial.other_cells
        return max(adders, 1.0) / max(trial.adder_cells, 1.0)

    def _design(self, trial: PricedCascade) -> Design:
        """A port that the spec makes wider than need be only repeats the sign."""
        bits = self._pins.output_bits or trial.output.output_bits
        return trial.cascade.design(
            replace(trial.output, output_bits=bits), self.reference.is_complex
        )


def _corrected(objective: Objective, trial: PricedCascade, excess: float) -> Objective:
    """With the room in which a trial like this one would just have met the budget."""
    room = trial.output.nmse - excess - objective.exact
    return objective._replace(room=(1 - _CAUTION) * max(room, _USEFUL_ROOM * objective.room))
