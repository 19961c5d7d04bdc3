"""Several stages: searches the merged forms, and keeps what holds on other samples."""

from collections.abc import Callable
from dataclasses import replace

from lutsmith import progress
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input, Lookup, Product, Requantise, Sum
from lutsmith.quantise.error_budget import Goal
from lutsmith.quantise.search.cascade.annealing import Annealer, Terms, Trial, polished
from lutsmith.quantise.search.cascade.evaluator import Trials
from lutsmith.quantise.search.cascade.integer_cascade import Network
from lutsmith.quantise.search.cascade.merged import FORMS, Merged, merge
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
    goal: Goal,
    cells: Callable[[Design], float],
) -> Candidate:
    limit = start.check.nmse - start.check.excess  # on the goal's samples, less their margin
    if (slack := limit - goal.reference) < _LEAST_SLACK:
        return start
    candidates, searches = [start], []
    with progress.step("Searching for the cheapest cascade", 2 * FORMS + _ROUNDS) as advance:
        for form in merge(graph, problem, advance):
            reference = Estimator(form.graph(), start.design.is_complex)
            room = limit - goal.samples.nmse(reference.evaluate(goal.samples.measurements))
            if room > _USEFUL_ROOM * slack:
                searches.append(_Search(form, reference, room, problem, pins, cells))
            advance()
        if searches:
            search = min(searches, key=_Search.least_loss)
            # The word lengths alone can interpolate, which wins where the bound is tight.
            with progress.hidden():
                allocated = allocate(Allocator(search.reference, problem, pins), goal, cells)
            candidates.append(allocated._replace(reference=search.reference))
            for _ in range(_ROUNDS):
                candidates.append(search.next_candidate(goal))
                advance()
    return min(candidates, key=lambda each: (max(each.check.excess, 0), cells(each.design)))


class _Search:
    """Of one form. Rounding may add `room` to its NMSE."""

    def __init__(
        self,
        form: Merged,
        reference: Estimator,
        room: float,
        problem: Problem,
        pins: FixedPointSpec,
        cells: Callable[[Design], float],
    ) -> None:
        self.reference, self._pins, self._cells = reference, pins, cells
        # Each step has samples of its own, and more of them, so that it undoes the last one's luck.
        trials, self._polishing, self._fitting = (
            Trials(problem, values, form.output_unit, batch)
            for batch, values in enumerate(_VALUES, _FIRST_BATCH)
        )
        self._terms = Terms(trials.nmse(reference.graph), room)
        self._polish_terms = Terms(self._polishing.nmse(reference.graph), (1 - _CAUTION) * room)
        self._annealer, self._seen = Annealer(form, trials, problem, pins), set[Network]()
        self._calibrate()
        self._annealer.run(self._terms, _FIRST_STEPS, _FIRST_HEAT)
        self._calibrate()

    def least_loss(self) -> float:
        return self._terms.loss(self._annealer.ranked(self._terms)[0])

    def next_candidate(self, goal: Goal) -> Candidate:
        """Its check corrects the room for the next one."""
        strict = self._terms._replace(is_strict=True)
        self._annealer.run(strict, _LATER_STEPS, _LATER_HEAT)
        ranked = self._annealer.ranked(strict)
        fresh = [trial for trial in ranked if trial.network not in self._seen] or ranked

        def real_loss(trial: Trial) -> float:
            return strict._replace(sharing=self._sharing(trial)).loss(trial)

        chosen = min(fresh[:_FINALISTS], key=real_loss)
        self._seen.add(chosen.network)
        terms = self._polish_terms._replace(sharing=strict.sharing, is_strict=True)
        final = polished(chosen, self._polishing, terms, self._pins, _POLISH_STEPS)
        design = self._design(final.on(self._fitting))
        check = goal.check(design)
        self._terms = _corrected(self._terms, chosen, check.excess)
        self._polish_terms = _corrected(self._polish_terms, final, check.excess)
        return Candidate(design, check, self.reference)

    def _calibrate(self) -> None:
        best = self._annealer.ranked(self._terms)[0]
        self._terms = self._terms._replace(sharing=self._sharing(best))

    def _sharing(self, trial: Trial) -> float:
        """From its real adder graphs."""
        adders = self._cells(self._design(trial)) - trial.other_cells
        return max(adders, 1.0) / max(trial.adder_cells, 1.0)

    def _design(self, trial: Trial) -> Design:
        """A port that the spec makes wider than need be only repeats the sign."""
        bits = self._pins.output_bits or trial.ending.output_bits
        return trial.network.design(
            replace(trial.ending, output_bits=bits), self.reference.is_complex
        )


def _corrected(terms: Terms, trial: Trial, excess: float) -> Terms:
    """With the room in which a trial like this one would just have met the goal."""
    room = trial.ending.nmse - excess - terms.exact
    return terms._replace(room=(1 - _CAUTION) * max(room, _USEFUL_ROOM * terms.room))
