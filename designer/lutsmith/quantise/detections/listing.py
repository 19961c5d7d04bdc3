"""Adds the threshold and the list to a quantised estimator, and measures the result."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from lutsmith import progress
from lutsmith.accuracy import detection_messages, effort
from lutsmith.accuracy.detection_rates import Candidates, ListCounts, batches, rival_curves
from lutsmith.accuracy.error_budget import bound_for
from lutsmith.accuracy.sampling import evaluation_seconds
from lutsmith.arrays import AnyArray, FloatArray, IntArray
from lutsmith.designs.design import Design
from lutsmith.designs.lists import STAGE
from lutsmith.designs.measured_errors import Detection
from lutsmith.estimators.model import Estimator
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Detect
from lutsmith.graph.operations.detect import SPARE, energies_of
from lutsmith.quantise.detections.checks import (
    LEAST_ALARMS,
    check_detections,
    most_vectors,
    zeros_a_vector,
)
from lutsmith.quantise.detections.statistic import StatisticBuilder, with_entries
from lutsmith.quantise.detections.threshold import calibrated, gated_graph
from lutsmith.signals.detectability import neighbourhood, present_entries
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import Spec

Encoder = Callable[[FloatArray], AnyArray]  # from y to a graph's input

# A rate that rests on n false alarms is known to about 1/√n, so this gives 2 %.
_WANTED_ALARMS = 2500
# The rest are rules of thumb.
# Shares of the calibration's vectors: for floating point, for the test, and for each range's ends.
_CHECK_SHARE, _TEST_SHARE, _END_SHARE = 0.5, 0.4, 0.2
_USUAL_SECONDS = 6.0  # by a model of the work, and never by a clock
_WANTED_ENTRIES = 50_000  # that are not zero, so that rare misses show
_LEAST_VECTORS = 16
_MORE_MISSES = 1.1  # rounding may raise the misses by this factor,
_CHANCE = 2.0  # and by so many standard errors


class Lister:
    """Makes the list that a spec asks for. Its methods take Designs that give the whole of x."""

    def __init__(self, problem: Problem, spec: Spec, estimator: Estimator) -> None:
        check_detections(problem, spec)
        self._problem, self._spec, self._rate = problem, spec, spec.estimator.false_alarm or 0.0
        self._estimator, self._zeros = estimator, zeros_a_vector(problem)
        self._ends = {
            f"{key} {end:g}": problem.at(**{key: end})
            for key, both in problem.ranges.items()
            for end in both
        }
        near = neighbourhood(problem, spec.estimator.neighbours)
        self._selection = Detect("", spec.estimator.detections or 1, *near)
        self._fixed, self._floating = cache(self._fixed_candidates), cache(self._float_candidates)

    def raised_misses(self, design: Design, reference: Estimator) -> tuple[float, float] | None:
        """The misses in fixed and in floating point, if rounding has raised them too far."""
        if not self._rate:
            return None
        floating = self._floating(reference)
        pairs = zip(self._fixed(design), floating, strict=True)
        fixed = [ours.first(len(theirs.zeros)) for ours, theirs in pairs]
        pooled = Candidates.joined(fixed)
        rate = max(self._rate, LEAST_ALARMS / max(pooled.zeros.sum(), 1))
        ours, theirs = (_misses(groups, rate) for groups in (fixed, floating))
        options = self._spec.fixed_point
        factor = max(_MORE_MISSES, 1 if options.max_nmse else bound_for(1.0, options))
        if ours.sum() <= factor * theirs.sum() + _CHANCE * np.linalg.norm(ours - theirs):
            return None
        return float(ours.sum() / pooled.present.sum()), float(theirs.sum() / pooled.present.sum())

    def listed(self, whole: Design, measured: Design, reference: Estimator) -> Design:
        """`measured` is `whole` with its name and figures. The result gives lists."""
        problem, accuracy, curves = self._problem, measured.accuracy, {}
        assert accuracy
        if self._rate:
            groups, builder = self._fixed(whole), self._builder(whole)
            threshold = calibrated(groups, self._rate)
            graph, source = gated_graph(builder, threshold)
            lsbs, writable = builder.lsbs, builder.writable
            curves["fixed"] = groups[0].curve(threshold.margins(groups[0]))
        else:
            graph = with_entries(whole.graph, problem.output_shape.parts)
            source, lsbs, writable = graph.output, {}, {}
        name, bits = f"{STAGE}.records", signed_bits(SPARE, problem.output_shape.entries - 1)
        selection = replace(self._selection, source=source, bits=max(bits, whole.output.bits))
        design = replace(
            measured,
            graph=Graph({**graph.operations, name: selection}, graph.parameters)
            .up_to(name)
            .checked(),
            lsbs={**whole.lsbs, **lsbs, name: whole.output.lsb},
            writable={**whole.writable, **writable},
        )
        with progress.step("Counting misses and false alarms"):
            count = max(int(_TEST_SHARE * self._vectors), _LEAST_VECTORS)
            test = ListCounts.on_test(design, problem, count)
            few = max(int(_END_SHARE * self._vectors), _LEAST_VECTORS)
            ends = {
                name: ListCounts.on_test(design, end, few).rates()
                for name, end in self._ends.items()
            }
            if self._rate:
                curves |= rival_curves(problem, selection, self._vectors)
        detection, nmse = Detection(test.rates(), self._rate or None, ends, curves), test.nmse()
        figures = accuracy.headline(accuracy.fixed), accuracy.headline(nmse)
        warnings = list(detection_messages.list_warnings(detection, selection, test.present))
        if misses := self.raised_misses(whole, reference):
            warnings.append(detection_messages.too_many_misses(*misses))
        accuracy = replace(
            accuracy,
            fixed=nmse,
            bound=accuracy.bound + nmse.nmse - accuracy.fixed.nmse,
            detection=detection,
            notes=(*accuracy.notes, *detection_messages.list_notes(detection, selection, *figures)),
            warnings=(*warnings, *accuracy.warnings),
        )
        return replace(design, accuracy=accuracy)

    @cached_property
    def _usual_vectors(self) -> int:
        """Enough for the misses, and for the false alarms if that does not take long."""
        shape, graph = self._problem.output_shape, self._estimator.graph
        wanted = _WANTED_ENTRIES / max(shape.entries - self._zeros, 1)
        if self._rate:
            wanted = max(wanted, _WANTED_ALARMS / (self._rate * self._zeros))
        affordable = _USUAL_SECONDS / evaluation_seconds(graph)
        most = min(wanted, affordable, most_vectors(self._problem))
        return max(effort.for_samples(most), _LEAST_VECTORS)

    @property
    def _vectors(self) -> int:
        """More than usual for a small rate: enough for each group, if the limit allows it."""
        a_group = LEAST_ALARMS / (self._rate * self._zeros) if self._rate else 0
        for_all = int(np.ceil(a_group)) * (1 + len(self._ends))
        least = for_all if for_all <= most_vectors(self._problem) else int(np.ceil(a_group))
        return max(self._usual_vectors, least)

    def _builder(self, design: Design) -> StatisticBuilder:
        return StatisticBuilder(design.graph, self._problem, design.lsbs, bool(design.writable))

    def _fixed_candidates(self, design: Design) -> list[Candidates]:
        return self._groups(self._builder(design), design.input.encode, self._vectors)

    def _float_candidates(self, estimator: Estimator) -> list[Candidates]:
        builder = StatisticBuilder(estimator.graph, self._problem)
        return self._groups(builder, np.asarray, _CHECK_SHARE * self._usual_vectors)

    def _groups(
        self, builder: StatisticBuilder, encode: Encoder, wanted: float
    ) -> list[Candidates]:
        """For the spec's ranges, and for each of their ends if there are false alarms enough.
        These are about the first `wanted` tuning vectors, which are the same for every graph."""
        problems = [self._problem, *self._ends.values()]
        if self._rate * self._zeros * self._vectors < LEAST_ALARMS * len(problems):
            problems = problems[:1]
        groups, count = [], -(-self._vectors // len(problems))
        with progress.step("Calibrating the threshold", len(problems)) as advance:
            for number, problem in enumerate(problems):
                parts: list[Candidates] = []
                for samples in batches(problem, count, "tune", number):
                    estimates, excess, contexts = builder.measured(encode(samples.measurements))
                    indices = self._selection.indices(energies_of(estimates))
                    present = present_entries(samples, problem.output_shape).T
                    parts.append(Candidates.among(indices, excess, present, contexts))
                    if len(parts) * len(parts[0].zeros) * len(problems) >= wanted + 1:
                        break
                groups.append(Candidates.joined(parts))
                advance()
        return groups


def _misses(groups: list[Candidates], rate: float) -> IntArray:
    """For each vector, at a threshold that is calibrated on these very groups."""
    pooled = Candidates.joined(groups)
    return pooled.misses(calibrated(groups, rate).margins(pooled))
