"""The operations that measure how far each entry stands out of its own vector's noise.

Everything here is a logarithm to base 2, so a ratio is a difference and needs no divider. The
same steps build the floating-point graph, whose misses the word lengths are checked against.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.designs.lists import STAGE, with_parts
from lutsmith.estimators.nonnegative import nonlinear_stages
from lutsmith.graph.builder import Builder
from lutsmith.graph.curves import Polyline
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.graph import Graph, role_of, stage_of
from lutsmith.graph.operations import Exponent, Gather, Lookup, Product, Reduce, Requantise, Role
from lutsmith.graph.shapes import Signal
from lutsmith.signals.problem import Problem

Terms = Sequence[tuple[str, float]]  # signals, each with a gain

# An adaptive stage shrinks entries near a threshold to almost nothing, and would list zeros. With
# this least gain they keep a value. On a 48×256 matrix at 10 dB, the gain there was 0.03 or less.
_LEAST_GAIN = 1 / 8
# The rest are rules of thumb.
_MANTISSA_BITS = 5  # of a logarithm, whose steps are then 2 % of the energy
_GAP_BITS, _GAP_LSB = 3, 1 / 64  # the address and the LSB of the table that corrects a logarithm
_OCTAVE_BITS = 10  # hold the logarithm of any signal
_RESIDUAL_BITS = 4, 12  # the residual's weights have the first beyond the SNR, up to the second
_WRITABLE_BITS = 24  # in a reloadable core, of the constants that an update may change


class StatisticBuilder(Builder):
    """Adds the statistic to an estimator's graph, which is in integers if `lsbs` is given.

    `excess` is each entry's energy over the noise. `contexts` are numbers for the whole vector
    that the threshold may depend on. The threshold later multiplies the signal `gated` by 0 or 1.
    """

    def __init__(
        self,
        graph: Graph,
        problem: Problem,
        lsbs: Mapping[str, float] | None = None,
        is_reloadable: bool = False,
    ) -> None:
        graph = with_entries(graph, problem.output_shape.parts)
        super().__init__(graph)
        self.estimator, self._problem, self._is_reloadable = graph, problem, is_reloadable
        self.is_integer, self.lsbs = lsbs is not None, dict(lsbs or {})
        self.writable: dict[str, tuple[int, ...]] = {}
        stage = _last_adaptive_stage(graph)
        self.excess, self.contexts, self.gated = self._of_stage(stage) if stage else self._own()

    def lsb(self, name: str) -> float:
        return self.lsbs[name] if self.is_integer else 1.0

    def weighted(self, role: str, terms: Terms, bias: int, unit: float) -> str:
        """An integer sum with the LSB `unit`, in which the bias is given too."""
        name = f"{STAGE}.{role}"
        self.lsbs[name] = unit
        codes = [(source, round(gain * self.lsb(source) / unit)) for source, gain in terms]
        self.allow_writing(f"{name}_bias", np.array([bias]))
        return self.sum(name, codes, np.array([bias]))

    def finest(self, terms: Terms) -> float:
        return min(abs(gain) * self.lsb(source) for source, gain in terms)

    def allow_writing(self, parameter: str, values: AnyArray, bits: int = _WRITABLE_BITS) -> None:
        if self._is_reloadable:
            self.writable[parameter] = (max(bits, signed_bits(values.min(), values.max())),)

    def measured(self, inputs: AnyArray) -> tuple[Signal, FloatArray, FloatArray]:
        """x̂, the excess of its entries, and the contexts, each with a column for each vector."""
        graph = Graph(self.operations, self.parameters)
        signals = graph.integer(inputs) if self.is_integer else graph.real(inputs)
        excess, *contexts = (
            sum(gain * self.lsb(name) * signals[name].astype(float) for name, gain in terms)
            for terms in (self.excess, *self.contexts)
        )
        follows_gate = {self.gated}
        for name, operation in self.estimator.operations.items():
            if follows_gate.intersection(operation.reads):
                follows_gate.add(name)
                if isinstance(operation, Gather):  # a transform's entries come out of order
                    excess = operation.real(
                        {operation.source: np.asarray(excess)}, graph.parameters
                    ).output
        estimates = signals[self.estimator.output].astype(float)
        return estimates, np.asarray(excess)[0, :, 0], np.reshape(contexts, (len(contexts), -1))

    def _of_stage(self, stage: str) -> tuple[Terms, list[Terms], str]:
        """An adaptive stage has the ratio already. How far the residual has fallen since the
        first stage shows the vector's SNR."""
        gain, level, first = f"{stage}.gain", f"{stage}.level", "stage1.level"
        lookup, least = self.estimator.of_kind(Lookup)[gain], _LEAST_GAIN / self.lsb(gain)
        if isinstance(table := self.parameters[lookup.table], Polyline):
            self.parameters[f"{gain}_table"] = replace(table, values=table.values.clip(least))
        else:
            self.parameters[f"{gain}_table"] = np.asarray(table).clip(int(np.ceil(least)))
        self.operations[gain] = replace(lookup, table=f"{gain}_table")
        context = [(level, 1.0)] if level == first else [(level, 1.0), (first, -1.0)]
        is_squared = self.estimator.of_kind(Reduce)[f"{stage}.size_total"].measure == "square"
        gaps = self._chord_gaps([(f"{stage}.size", 2.0 - is_squared), (level, -1.0)])
        return [(f"{stage}.excess", 1.0), *gaps], [context], gain

    def _own(self) -> tuple[Terms, list[Terms], str]:
        """The noise is the residual y − A·x̂. In one stage the other entries disturb an entry most,
        so there y itself serves, or the whole of a linear x̂. Since plain tables do not follow the
        level, y's level is a context."""
        graph = self.estimator
        snapshots, _, parts = graph.shapes[graph.output]
        is_single = snapshots * parts == 1
        measure = Reduce(graph.output, "magnitude" if is_single else "square", "entry")
        size, y = self._octaves("size", measure), graph.input
        if self._problem.has_pairs:
            y = self._centred(y)
        level = noise = self._octaves("level", Reduce(y, "magnitude", "vector"))
        contexts: list[Terms] = [[(level, 2.0)]]
        if nonlinear_stages(graph) > 1 or len(graph.of_kind(Product)) > 2:
            noise = self._octaves("noise", Reduce(self._residual(y), "magnitude", "vector"))
        elif not nonlinear_stages(graph):
            noise = self._octaves("noise", Reduce(graph.output, "magnitude", "vector"))
        if noise != level:
            contexts.append([(noise, 2.0), (level, -2.0)])
        excess = [(size, 1.0 + is_single), (noise, -2.0)]
        return [*excess, *self._chord_gaps(excess)], contexts, graph.output

    def _chord_gaps(self, logarithms: Terms) -> Terms:
        """What these integer logarithms lack, from a table of each one's mantissa. Uncorrected,
        false alarms rise and fall with every octave of level: by 20 % on a 48×256 matrix."""
        gaps, steps = [], 2**_GAP_BITS
        for logarithm, gain in logarithms if self.is_integer else ():
            operation, name = self.operations[logarithm], f"{STAGE}.{role_of(logarithm)}_gap"
            if not isinstance(operation, Exponent) or operation.mantissa_bits < _GAP_BITS:
                continue
            bits = operation.mantissa_bits
            octave = self.add(f"{name}_octave", Requantise(logarithm, bits, _OCTAVE_BITS))
            terms, half = [(logarithm, 1), (octave, -(1 << bits))], np.array([-(1 << bits - 1)])
            mantissa = Requantise(
                self.sum(f"{name}_mantissa", terms, half), bits - _GAP_BITS, _GAP_BITS
            )
            fractions = (np.arange(steps) + 0.5) / steps
            entries = np.rint((np.log2(1 + fractions) - fractions) / _GAP_LSB).astype(np.int64)
            table = self.parameter(f"{name}_table", entries[None])
            lookup = Lookup(
                self.add(f"{name}_index", mantissa), table, 0, signed_bits(0, entries.max())
            )
            self.lsbs[name] = _GAP_LSB
            gaps.append((self.add(name, lookup), gain))
        return gaps

    def _centred(self, y: str) -> str:
        """y less what is measured for x = 0."""
        name, nothing = f"{STAGE}.centred", np.zeros((1, self._problem.output_shape.values))
        bias = -self._problem.sensor.measure(nothing)[0] / self.lsb(y)
        if self.is_integer:
            bias = np.rint(bias).astype(np.int64)
        if not (bias.any() or self._is_reloadable):
            return y
        self.allow_writing(f"{name}_bias", bias)
        return self.sum(name, [(y, 1)], bias)

    def _residual(self, y: str) -> str:
        graph, problem, gain = self.estimator, self._problem, 1.0
        matrix = problem.matrix * self.lsb(graph.output) / self.lsb(graph.input)
        weights, name = f"{STAGE}.sensing", f"{STAGE}.residual"
        if self.is_integer:
            spare, bits = _RESIDUAL_BITS
            if problem.noise_std and "snr_db" not in problem.ranges and not self._is_reloadable:
                ratio = np.std(problem.probe().normalised().measurements) / problem.noise_std
                bits = min(bits, spare + int(np.ceil(np.log2(1 + ratio))))
            gain = 1 << max(0, int(np.log2((2 ** (bits - 1) - 1) / np.abs(matrix).max())))
            matrix = np.rint(gain * matrix).astype(np.int64)
            self.allow_writing(weights, matrix, bits)
            if self._is_reloadable:
                self.writable[f"{name}_gains"] = (_WRITABLE_BITS, 0)
        explained = Product(graph.output, self.parameter(weights, matrix))
        return self.sum(name, [(y, gain), (self.add(f"{STAGE}.explained", explained), -1)])

    def _octaves(self, role: str, measure: Reduce) -> str:
        total = self.add(f"{STAGE}.{role}_total", measure)
        self.lsbs[f"{STAGE}.{role}"] = 2.0**-_MANTISSA_BITS
        return self.add(f"{STAGE}.{role}", Exponent(total, _MANTISSA_BITS))


def with_entries(graph: Graph, parts: int) -> Graph:
    """The graph with the real and imaginary part of each number taken as one entry. A hidden
    layer of odd width gains a unit whose weights are 0."""
    if graph.shapes[graph.output].parts == parts:
        return graph
    padded = {}
    for role in (Role.WEIGHTS, Role.VALUE_GAINS, Role.BIAS, Role.TABLE):
        for name in graph.parameters_in(role):
            if not isinstance(values := graph.parameters[name], np.ndarray):
                continue
            if role is Role.WEIGHTS:
                padded[name] = np.pad(values, [(0, length % 2) for length in values.shape])
            elif len(values) % 2 and len(values) > 1:
                padded[name] = np.concatenate([values, values[-1:]])
    return with_parts(graph.with_parameters(padded), parts)


def _last_adaptive_stage(graph: Graph) -> str | None:
    """None also where the output has a pedestal, so that a gain of 0 does not give a zero."""
    stages = [stage_of(name) for name in graph.operations if role_of(name) == "excess"]
    return stages[-1] if stages and "back.shifted" not in graph.operations else None
