"""The search for several stages: merges the cascade, anneals its layout, and polishes it."""

from dataclasses import replace

from lutsmith import progress
from lutsmith.accuracy import effort
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.graph.operations import Lookup
from lutsmith.quantise.search.base import Incumbent, Search, SearchTask, is_plain
from lutsmith.quantise.search.cascade.annealing import Annealer, Objective, PricedCascade, polished
from lutsmith.quantise.search.cascade.evaluator import CascadeEvaluator
from lutsmith.quantise.search.cascade.integer_cascade import IntegerCascade
from lutsmith.quantise.search.cascade.merged import FORMS, MergedCascade, merge
from lutsmith.quantise.word_lengths import Allocator, allocate

# These are rules of thumb, which keep the search to under a minute.
_MAX_WEIGHTS, _MAX_STAGES = 3000, 6  # of a merged form that is searched
_LEAST_SLACK = 1e-4  # an NMSE; less needs words so long that single integers do not matter
_USEFUL_ROOM = 0.3  # a form that leaves less than this share of the slack for rounding is not tried
_VALUES = 150_000, 300_000, 1_000_000  # drawn for annealing, for polishing, and for the last table
_FIRST_BATCH = 5  # of training samples; earlier batches have trained the forms
_FIRST_STEPS, _FIRST_HEAT = 1200, 0.03  # of annealing, for each form
_LATER_STEPS, _LATER_HEAT = 400, 0.01  # of annealing, in each round, for the best form
_POLISH_STEPS, _ROUNDS, _FINALISTS = 500, 4, 6
_CAUTION = 0.02  # a round aims this share of the room below what the last round's check allows


class CascadeSearch(Search):
    """For a few small plain stages, each with one table, the last of which gives the output."""

    title, rounds, steps = "Searching for the cheapest cascade", _ROUNDS, 2 * FORMS + _ROUNDS

    def applies(self) -> bool:
        graph, lookups = self.task.graph, self.task.graph.of_kind(Lookup)
        inputs, outputs = graph.shapes[graph.input].size, graph.shapes[graph.output].size
        return (
            1 < len(lookups) <= _MAX_STAGES
            and graph.output in lookups
            and is_plain(graph)
            and outputs * (inputs + outputs * (len(lookups) - 1)) <= _MAX_WEIGHTS
            and self.task.limit - self.task.budget.reference >= _LEAST_SLACK
        )

    def prepare(self, incumbent: Incumbent, advance: progress.Advance) -> bool:
        task, samples, searches = self.task, self.task.budget.samples, []
        for form in merge(task.graph, task.problem, advance):
            reference = Estimator(form.graph(), task.start.design.is_complex)
            room = task.limit - samples.nmse(reference.evaluate(samples.measurements))
            if room > _USEFUL_ROOM * (task.limit - task.budget.reference):
                searches.append(_FormSearch(form, reference, room, task))
            advance()
        if not searches:
            return False
        self._best_form = min(searches, key=_FormSearch.least_loss)
        reference = self._best_form.reference
        # Plain word lengths allow interpolated tables, which win where the bound is tight.
        with progress.hidden():
            allocator = Allocator(reference, task.problem, task.pins, task.hardware)
            allocated = allocate(allocator, task.budget, task.cells)
        incumbent.offer_checked(allocated._replace(reference=reference))
        return True

    def run_round(self, incumbent: Incumbent, advance: progress.Advance) -> bool:
        self._best_form.offer_next(incumbent)
        advance()
        return True


class _FormSearch:
    """The search within one merged form. Rounding may add `room` to the form's NMSE."""

    def __init__(
        self,
        form: MergedCascade,
        reference: Estimator,
        room: float,
        task: SearchTask,
    ) -> None:
        problem, pins = task.problem, task.pins
        self.reference, self._pins, self._cells = reference, pins, task.cells
        # Each phase has new samples, and more of them, to undo the last phase's overfitting.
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

    def offer_next(self, incumbent: Incumbent) -> None:
        """Anneals further, polishes the best new cascade, and corrects the room by its check."""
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
        check = incumbent.offer(design, self.reference)
        self._objective = _corrected(self._objective, chosen, check.excess)
        self._polish_objective = _corrected(self._polish_objective, final, check.excess)

    def _calibrate(self) -> None:
        best = self._annealer.ranked(self._objective)[0]
        self._objective = self._objective._replace(sharing=self._sharing(best))

    def _sharing(self, trial: PricedCascade) -> float:
        """The cells of its real adder graphs, over their estimate with no adder shared."""
        adders = self._cells(self._design(trial)) - trial.other_cells
        return max(adders, 1.0) / max(trial.adder_cells, 1.0)

    def _design(self, trial: PricedCascade) -> Design:
        """If the spec makes the output wider than the table's entries, the sign is extended."""
        bits = self._pins.output_bits or trial.output.output_bits
        return trial.cascade.design(
            replace(trial.output, output_bits=bits), self.reference.is_complex
        )


def _corrected(objective: Objective, trial: PricedCascade, excess: float) -> Objective:
    """The objective with the room at which this trial would just have kept to the budget."""
    room = trial.output.nmse - excess - objective.exact
    return objective._replace(room=(1 - _CAUTION) * max(room, _USEFUL_ROOM * objective.room))
