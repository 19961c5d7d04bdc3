"""A cascade in its merged form, in floating point: r = W·y, x = T₁(r), and x′ = Tₖ(r + Sₖ·x).

Every stage reuses the first one's sums, and its two products merge into one matrix, about
g·I − c·W·A. That saves the residual's words, and S often rounds to tiny integers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from lutsmith import progress
from lutsmith.accuracy import effort
from lutsmith.arrays import FloatArray
from lutsmith.estimators.cascade.variables import TableRises
from lutsmith.estimators.training.adam import Schedule, Variable
from lutsmith.estimators.training.batches import Batch
from lutsmith.estimators.training.loop import train
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.graph import Graph
from lutsmith.graph.knots import EvenKnots
from lutsmith.graph.operations import Input, Lookup, Requantise
from lutsmith.graph.operations.base import array
from lutsmith.graph.shapes import Shape, as_rows
from lutsmith.signals.problem import Problem

FIRST_SUMS = "stage1.sums"  # r, which every later stage adds
FORMS = 2  # with a last table, and without

# These are rules of thumb.
_TRAINING_VALUES, _FITTED_VECTORS = 3_000_000, 20_000
_STEPS_A_STAGE, _BATCH_VALUES = 1500, 6000
_MATRIX_RATE, _TABLE_RATE = 0.01, 0.003
_SEGMENTS = 96  # of each curve
_CLIPPED_SHARE = 2e-3  # the share of a stage's sums that lie beyond its `reach`


@dataclass(frozen=True, eq=False)
class MergedStage:
    """curve(matrix · x + skip · r). Only the last one may have no curve."""

    matrix: FloatArray
    skip: float  # 0 in the first stage
    curve: Polyline | None
    reach: float = 1.0  # the size that its sums seldom exceed
    # The best linear estimate of y from x. It lets S make up for the rounding of W.
    to_measurements: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class MergedCascade:
    """y is in units of `input_unit`, and the last stage's result in units of `output_unit`."""

    stages: tuple[MergedStage, ...]
    input_unit: float = 1.0
    output_unit: float = 1.0

    def graph(self) -> Graph:
        """The floating-point graph, which takes y and gives x̂ in the user's units."""
        builder, source = Builder(Input(Shape(1, self.stages[0].matrix.shape[1]))), INPUT
        for number, stage in enumerate(self.stages):
            name, curve = estimate_name(number), stage.curve
            unit = self.output_unit if stage is self.stages[-1] else 1.0
            gain = (unit if curve is None else 1.0) / (1.0 if number else self.input_unit)
            matrix = builder.parameter(f"{name}_matrix", stage.matrix * gain)
            skips = [(FIRST_SUMS, stage.skip * gain)] if number else []
            sums = builder.affine(name, source, matrix, skips)
            if not number:
                sums = builder.add(FIRST_SUMS, Requantise(sums))
            if curve is None:
                source = builder.add(name, Requantise(sums))
            else:
                source = builder.lookup(name, sums, replace(curve, values=curve.values * unit))
        return builder.graph()


def estimate_name(stage: int) -> str:
    """The name of a stage's result. `stage` counts from 0."""
    return f"stage{stage + 1}.estimate"


def merge(cascade: Graph, problem: Problem, advance: progress.Advance) -> list[MergedCascade]:
    """Two merged forms of the cascade, fitted to it by least squares and then trained.

    The last curve is often nearly straight, so a second form does without it.
    """
    outputs = cascade.shapes[cascade.output].size
    drawn = problem.draw(_TRAINING_VALUES // outputs, "train", batch=4)
    units = float(drawn.measurements.std()), float(drawn.targets.std())
    measurements, targets = drawn.measurements / units[0], drawn.targets / units[1]
    some = measurements[:_FITTED_VECTORS]
    stages = _fitted(cascade, some, *units)
    batches = Batch.of(cascade, measurements, targets).split(_BATCH_VALUES // outputs)
    curved = _trained(stages, batches, some)
    advance()
    straight = _trained((*curved[:-1], replace(curved[-1], curve=None)), batches, some)
    advance()
    return [MergedCascade(form, *units) for form in (curved, straight)]


def _fitted(
    cascade: Graph, measurements: FloatArray, input_unit: float, output_unit: float
) -> tuple[MergedStage, ...]:
    """The merged stages that fit the cascade best, with every inner signal at unit variance."""
    signals = {name: as_rows(s) for name, s in cascade.real(measurements * input_unit).items()}
    lookups, stages, given = cascade.of_kind(Lookup), list[MergedStage](), measurements
    units = {name: float(signal.std()) or 1.0 for name, signal in signals.items()}
    units[cascade.output] = output_unit
    first, *_ = sums = [signals[op.source] / units[op.source] for op in lookups.values()]
    for (name, lookup), wanted in zip(lookups.items(), sums, strict=True):
        skip = 0.0
        if stages:
            ours, theirs = (v - given @ _linear_fit(given, v).T for v in (first, wanted))
            skip = float(np.vdot(ours, theirs) / (np.vdot(ours, ours) or 1.0))
        peak = float(np.abs(wanted).max()) or 1.0
        knots = EvenKnots(-peak, peak, _SEGMENTS + 1)
        values = lookup.curve(cascade.parameters)(knots.points * units[lookup.source]) / units[name]
        matrix = _linear_fit(given, wanted - skip * first)
        stages.append(MergedStage(matrix, skip, Polyline(knots, values[None])))
        given = signals[name] / units[name]
    return tuple(stages)


def _trained(
    stages: tuple[MergedStage, ...], batches: Sequence[Batch], measurements: FloatArray
) -> tuple[MergedStage, ...]:
    graph, names = MergedCascade(stages).graph(), [estimate_name(n) for n in range(len(stages))]
    variables = {f"{name}_matrix": Variable(_MATRIX_RATE) for name in names}
    variables |= {f"{name}_sum_gains": Variable(np.array([0, _MATRIX_RATE])) for name in names[1:]}
    for lookup in graph.of_kind(Lookup).values():
        variables[lookup.table] = TableRises(_TABLE_RATE, is_odd=True)
    (graph,) = train(
        graph, variables, Schedule(effort.for_search(_STEPS_A_STAGE * len(stages))), cycle(batches)
    )
    signals = {name: as_rows(signal) for name, signal in graph.real(measurements).items()}

    def trained(name: str, source: str) -> MergedStage:
        parameters, is_first = graph.parameters, source == INPUT
        curve, sums = parameters.get(f"{name}_table"), signals[graph.operations[name].reads[0]]
        return MergedStage(
            array(parameters, f"{name}_matrix", 2).astype(np.float64),
            0.0 if is_first else float(array(parameters, f"{name}_sum_gains", 1)[1]),
            curve if isinstance(curve, Polyline) else None,
            float(np.quantile(np.abs(sums), 1 - _CLIPPED_SHARE)) or 1.0,
            _linear_fit(signals[source], measurements),
        )

    return tuple(map(trained, names, (INPUT, *names)))


def _linear_fit(given: FloatArray, wanted: FloatArray) -> FloatArray:
    """The matrix that takes each row of `given` nearest to that of `wanted`."""
    return np.asarray(np.linalg.lstsq(given, wanted)[0].T, np.float64)
