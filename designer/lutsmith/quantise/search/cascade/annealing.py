"""Simulated annealing of a merged cascade's layout, and a greedy polish of its integers."""

from itertools import islice
from typing import NamedTuple

import numpy as np

from lutsmith.quantise.search.cascade.evaluator import CascadeEvaluator
from lutsmith.quantise.search.cascade.integer_cascade import FittedOutput, IntegerCascade
from lutsmith.quantise.search.cascade.layout import (
    MOST_WEIGHT_BITS,
    SCALES,
    CascadeLayout,
    StageLayout,
)
from lutsmith.quantise.search.cascade.merged import MergedCascade
from lutsmith.quantise.search.front_end import FrontEnd
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

# These are rules of thumb.
_COLD = 0.001  # the last temperature: a typical step uphill then adds this share of the cells
_DOUBLE_MOVES = 0.3  # the share of steps that change two things
# A bit everywhere is about a fifth of the cells, and takes three quarters of the rounding error
# away. So using all the allowed error is worth this share of the cells. Error beyond costs more.
_PRICE, _EXCESS_PRICE, _STRICT_EXCESS_PRICE = 0.15, 0.3, 1.5
_FIRST_BITS, _FIRST_WEIGHT_BITS = 7, 6  # the widths from which annealing starts
_FIRST_REACH = 5.0  # y's range at the start, in standard deviations


class PricedCascade(NamedTuple):
    """An integer cascade with its fitted output, which holds its NMSE, and with its cost."""

    cascade: IntegerCascade
    last: StageLayout  # the form of the output
    output: FittedOutput
    adder_cells: float  # as if the rows shared none
    other_cells: float

    @classmethod
    def of(
        cls, cascade: IntegerCascade, last: StageLayout, evaluator: CascadeEvaluator
    ) -> "PricedCascade":
        output = evaluator.output(cascade, last)
        return cls(cascade, last, output, *cascade.cells(output))

    def on(
        self, evaluator: CascadeEvaluator, cascade: IntegerCascade | None = None
    ) -> "PricedCascade":
        """This cascade, or the one given, with its output fitted on the evaluator's samples."""
        return self.of(cascade or self.cascade, self.last, evaluator)


class Objective(NamedTuple):
    """How cells and error are weighed against each other."""

    exact: float  # the form's NMSE in floating point, on the samples in question
    room: float  # the NMSE that rounding may add
    sharing: float = 1.0  # the adders' real cells, over their estimate with no adder shared
    is_strict: bool = False  # whether error beyond the room is all but ruled out

    def loss(self, trial: PricedCascade) -> float:
        """The logarithm of the cells that the trial would have if it just used up the room."""
        over = (trial.output.nmse - self.exact) / self.room - 1
        excess = (_STRICT_EXCESS_PRICE if self.is_strict else _EXCESS_PRICE) * max(over, 0)
        cells = self.sharing * trial.adder_cells + trial.other_cells
        return float(np.log(cells) + _PRICE * over + excess)


class Annealer:
    """Remembers every layout that it has tried."""

    def __init__(
        self,
        form: MergedCascade,
        evaluator: CascadeEvaluator,
        problem: Problem,
        pins: FixedPointSpec,
    ) -> None:
        self._form, self._evaluator, self._pins = form, evaluator, pins
        self._rng = np.random.default_rng(problem.seed)
        self._tried: dict[CascadeLayout, PricedCascade] = {}
        self._trial(_first_layout(form, problem, pins))

    def run(self, objective: Objective, steps: int, heat: float) -> None:
        """Anneals from the best layout so far, starting at the temperature `heat`."""
        layout = min(self._tried, key=lambda each: objective.loss(self._tried[each]))
        for temperature in np.geomspace(heat, _COLD, steps):
            other = self._moved(layout)
            if self._rng.random() < _DOUBLE_MOVES:
                other = self._moved(other)
            rise = objective.loss(self._trial(other)) - objective.loss(self._trial(layout))
            if rise < temperature * self._rng.exponential():
                layout = other

    def ranked(self, objective: Objective) -> list[PricedCascade]:
        """The distinct networks, the best first."""
        distinct: dict[float, PricedCascade] = {}
        for trial in self._tried.values():
            distinct.setdefault(objective.loss(trial), trial)
        return [distinct[loss] for loss in sorted(distinct)]

    def _trial(self, layout: CascadeLayout) -> PricedCascade:
        if layout not in self._tried:
            cascade = layout.cascade(self._form, self._pins)
            self._tried[layout] = PricedCascade.of(cascade, layout.stages[-1], self._evaluator)
        return self._tried[layout]

    def _moved(self, layout: CascadeLayout) -> CascadeLayout:
        options = list(layout.neighbours(self._form.stages[-1].curve is not None))
        shuffled = (options[index] for index in self._rng.permutation(len(options)))
        return next((near for near in shuffled if near.is_allowed(self._pins)), layout)


def polished(
    start: PricedCascade,
    evaluator: CascadeEvaluator,
    objective: Objective,
    pins: FixedPointSpec,
    steps: int,
) -> PricedCascade:
    """Tries up to `steps` changes of single integers, and keeps each that lowers the loss."""
    best = start.on(evaluator)
    while steps:
        before = best
        for change in islice(best.cascade.changes(pins.weight_bits or MOST_WEIGHT_BITS), steps):
            best = min(best, best.on(evaluator, best.cascade.changed(*change)), key=objective.loss)
            steps -= 1
        if best is before:
            break
    return best


def _first_layout(form: MergedCascade, problem: Problem, pins: FixedPointSpec) -> CascadeLayout:
    lsb = form.input_unit * _FIRST_REACH / 2 ** (_FIRST_BITS - 1)
    scale = SCALES * (min(_FIRST_WEIGHT_BITS, pins.weight_bits or MOST_WEIGHT_BITS) - 2)
    stage = StageLayout(scale, pins.address_bits or _FIRST_BITS, _FIRST_BITS)
    last = stage._replace(entry_bits=min(pins.output_bits or _FIRST_BITS, _FIRST_BITS))
    stages = (*[stage] * (len(form.stages) - 1), last)
    return CascadeLayout(FrontEnd.near(_FIRST_BITS, lsb, problem, pins), stages)
