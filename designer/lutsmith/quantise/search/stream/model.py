"""A stream's floating-point graph as one vector of numbers, and its NMSE as a quadratic in them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.estimators.training.batches import Batch, in_single_precision
from lutsmith.graph.curves import Polyline
from lutsmith.graph.graph import Graph, Trace
from lutsmith.graph.operations import Convolution, Lookup, Parameter, Role, Signals, Sum
from lutsmith.graph.shapes import by_snapshot
from lutsmith.signals.samples import Samples

# These are rules of thumb.
_RUN = 48  # instants whose errors share one row of the sketched Jacobian
_GAP = 16  # of those, the first get no weight, so that a row's gradient stays within its run
_BATCH_INSTANTS = 8192
_KNOT_SAMPLES = 30  # a table's value is held back as if so many more samples had read it


class NumberLayout:
    """Where each parameter's numbers lie in the vector. The gains of sums are not in it."""

    def __init__(self, graph: Graph, is_odd: bool, is_nonnegative: bool) -> None:
        self._graph, self._is_odd = graph, is_odd
        last = graph.operations[graph.output]
        self._clipped = last.table if is_nonnegative and isinstance(last, Lookup) else None
        self.tables = [n for n, p in graph.parameters.items() if isinstance(p, Polyline)]
        names = [*graph.parameters_in(Role.WEIGHTS), *graph.parameters_in(Role.BIAS), *self.tables]
        sizes = [_numbers(graph.parameters[name]).size for name in names]
        ends = np.cumsum(sizes).tolist()
        self.places = {n: slice(e - s, e) for n, s, e in zip(names, sizes, ends, strict=True)}

    def numbers(self) -> FloatArray:
        """Those of the graph that it was made from."""
        return np.concatenate([_numbers(self._graph.parameters[n]) for n in self.places], None)

    def graph(self, numbers: FloatArray) -> Graph:
        changed: dict[str, Parameter] = {}
        for name, place in self.places.items():
            start = self._graph.parameters[name]
            values = numbers[place].reshape(_numbers(start).shape).copy()
            values = np.maximum(values, 0) if name == self._clipped else values
            changed[name] = replace(start, values=values) if isinstance(start, Polyline) else values
        return self._graph.with_parameters(changed)

    def constrained(self, gradients: AnyArray, numbers: FloatArray) -> AnyArray:
        """Changes gradients, along their last axis, so that odd tables stay odd, and so that an
        output's table stays at 0 where it has been clipped."""
        for name in self.tables:
            part = gradients[..., self.places[name]]
            if self._is_odd:
                part[...] = (part - part[..., ::-1]) / 2
            if name == self._clipped:
                part[..., numbers[self.places[name]] <= 0] = 0
        return gradients


@dataclass(frozen=True, eq=False)
class SampledError:
    """The NMSE on some samples, as a function of the numbers."""

    layout: NumberLayout
    samples: Samples

    def nmse(self, numbers: FloatArray) -> float:
        graph = in_single_precision(self.layout.graph(numbers))
        total = sum(float(np.sum(batch.errors(graph) ** 2)) for batch in self._batches)
        return total / self._energy

    def slope(self, numbers: FloatArray) -> tuple[float, FloatArray]:
        """The NMSE, and half its gradient."""
        total, gradient = 0.0, np.zeros(len(numbers))
        for graph, batch, trace in self._traces(numbers):
            errors = batch.scaled(trace[graph.output].output - batch.targets)
            found = graph.gradients(trace, {graph.output: errors}, self.layout.places)
            gradient += np.concatenate([found[name] for name in self.layout.places], None)
            total += float(np.vdot(errors, errors))
        return total / self._energy, self.layout.constrained(gradient, numbers) / self._energy

    def curvature(self, numbers: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The Gauss-Newton matrix H: near a minimum, a step δ adds δᵀ·H·δ to the NMSE.

        One backward pass of random signs gives a row of a sketch of the Jacobian for each run of
        instants, and H is that sketch's Gram matrix.
        """
        matrix, stiffness = np.zeros((len(numbers), len(numbers))), np.zeros(len(numbers))
        for graph, batch, trace in self._traces(numbers):
            signs = rng.choice(np.array([-1, 1], np.float32), batch.targets.shape)
            signs[..., np.arange(len(batch)) % _RUN < _GAP] = 0
            found = graph.gradients(trace, {graph.output: batch.scaled(signs)}, graph.operations)
            parts = dict(_sketch(graph, trace, found))
            rows = np.hstack([parts[name] for name in self.layout.places])
            rows = self.layout.constrained(rows.astype(np.float64), numbers)
            matrix += rows.T @ rows
            for name, lookup in graph.of_kind(Lookup).items():
                if lookup.table in self.layout.tables:
                    stiffness[self.layout.places[lookup.table]] += np.mean(found[name] ** 2)
        matrix += np.diag(stiffness * (_KNOT_SAMPLES / len(self._batches)))
        return np.asarray(matrix * (_RUN / (_RUN - _GAP) / self._energy))

    def _traces(self, numbers: FloatArray) -> Iterator[tuple[Graph, Batch, Trace]]:
        graph = in_single_precision(self.layout.graph(numbers))
        return ((graph, batch, graph.trace(batch.given)) for batch in self._batches)

    @cached_property
    def _batches(self) -> list[Batch]:
        """Each has a whole number of runs. Its first errors depend on earlier samples, and so do
        not count."""
        graph, samples = self.layout.graph(self.layout.numbers()), self.samples
        length = min(_BATCH_INSTANTS + graph.memory, len(samples)) // _RUN * _RUN
        scales = np.where(np.arange(length) < min(graph.memory, length // 2), np.inf, 1.0)
        parts = (samples[at : at + length] for at in range(0, len(samples) - length + 1, length))
        return [Batch.of(graph, part.measurements, part.targets, scales) for part in parts]

    @cached_property
    def _energy(self) -> float:
        instants = sum(np.isfinite(b.scales).sum() for b in self._batches if b.scales is not None)
        return float(instants * self.samples.energies_about_mean().mean()) or 1.0


def _numbers(parameter: Parameter) -> FloatArray:
    return np.asarray(parameter.values if isinstance(parameter, Polyline) else parameter, float)


def _sketch(graph: Graph, trace: Trace, gradients: Signals) -> Iterator[tuple[str, AnyArray]]:
    """For each parameter, its gradient from each run of instants alone, one run a row."""

    def by_run(values: AnyArray) -> AnyArray:
        return values.reshape(len(values), -1, _RUN).swapaxes(0, 1)

    for name, operation in graph.operations.items():
        runs = by_run(by_snapshot(gradients[name])[0])
        if isinstance(operation, Convolution):
            history = by_run(operation.history(trace[operation.source].output)[0])
            yield operation.taps, (runs @ history.swapaxes(1, 2)).reshape(len(runs), -1)
        elif isinstance(operation, Sum) and operation.bias:
            yield operation.bias, runs.sum(axis=2)
        elif isinstance(operation, Lookup) and isinstance(
            table := operation.curve(graph.parameters), Polyline
        ):
            sums = by_run(by_snapshot(trace[operation.source].output)[0])
            yield operation.table, _at_knots(table, sums, runs)


def _at_knots(table: Polyline, sums: AnyArray, gradients: AnyArray) -> AnyArray:
    """Shares each gradient between the two knots around its sum, and adds up each run's."""
    points, count = table.knots.points, len(table.knots.points)
    lower = (table.knots.segments(sums) - 1).clip(0, count - 2)
    upper_share = ((sums - points[lower]) / table.knots.widths[lower]).clip(0, 1)
    places = (lower + count * np.arange(len(sums))[:, None, None]).ravel()
    to_upper, size = (gradients * upper_share).ravel(), count * len(sums)
    totals = np.bincount(places, gradients.ravel() - to_upper, size)
    return np.asarray(totals + np.bincount(places + 1, to_upper, size)).reshape(-1, count)
