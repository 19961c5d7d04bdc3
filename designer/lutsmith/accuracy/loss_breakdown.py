"""The floating-point estimator with only some kinds of part rounded as a Design rounds them.

That measures each kind's share of the loss by itself.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray, in_blocks
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.graph import word_roles
from lutsmith.graph.formats import Format, code_range
from lutsmith.graph.graph import Graph
from lutsmith.graph.logarithms import LARGEST_LOGARITHM, LogFormat, logarithm_error
from lutsmith.graph.operations import (
    PORT,
    Exponent,
    Lookup,
    Parameter,
    Requantise,
    Role,
    Sum,
    Trait,
    Transform,
)
from lutsmith.graph.shapes import Signal, as_rows, as_signal
from lutsmith.graph.transforms.analysis import integer_gain
from lutsmith.graph.transforms.passes import twiddle_table
from lutsmith.graph.word_roles import widest_signal

# "table" stands for the tables and every other word between the input and the output.
PARTS = ("input", "weights", "table", "output")
_CALIBRATION_VALUES = 2**17  # from so many values, the words' offsets are worked out
_UNCLIPPED_BITS = 53  # all that a double holds
_SPREAD_OFFSETS = 4  # offsets count as different once they spread over a quarter of a word's reach


def estimates_with(
    parts: Collection[str], design: Design, reference: Estimator, measurements: FloatArray
) -> FloatArray:
    """`reference` is the estimator that the Design was made from."""
    graph = reference.graph
    graph = word_roles.with_words(
        graph, word_roles.narrowed_input(graph) in design.graph.operations
    )
    widest = widest_signal(graph)
    partly_rounded = _PartlyRounded(
        parts, design, graph, measurements[: max(_CALIBRATION_VALUES // widest, 1)]
    )
    if "input" in parts:
        measurements = design.input.rounded(measurements)
    at_rest = [graph.stream.rest] if graph.stream else []
    rows = np.vstack([*at_rest, measurements])
    estimates = np.asarray(in_blocks(partly_rounded.estimates, rows, graph.memory))[len(at_rest) :]
    word = design.output
    if isinstance(last := design.graph.operations[design.graph.output], Lookup):
        # Unless the entries saturate within the table, it is the table's end that clips.
        inner = last.tabulated(design.graph.parameters).entries[:, 1:-1]
        if not np.isin(inner, word.code_range).any():
            word = replace(word, bits=_UNCLIPPED_BITS)
    return word.rounded(estimates) if "output" in parts else estimates


class _PartlyRounded:
    """An operation's twin is the operation of the same name in the Design."""

    def __init__(
        self, parts: Collection[str], design: Design, graph: Graph, some: FloatArray
    ) -> None:
        """A Design does not record its words' offsets, so they are found on `some` measurements."""
        self._graph, self._design, self._parts = graph, design, parts
        self._real, self._logarithms = graph.real(some), word_roles.logarithms(graph)
        self._codes = design.graph.integer(design.input.encode(some))
        self._grids: dict[str, tuple[Format, Signal]] = {}
        self._rounded = {**graph.parameters, **self._constants()}

    def estimates(self, measurements: FloatArray) -> FloatArray:
        graph = self._graph
        signals = {PORT: as_signal(measurements, graph.shapes[graph.input])}
        for name, operation in graph.operations.items():
            is_linear = Trait.LINEAR in operation.traits and operation.names
            if isinstance(operation, Transform):
                signals[name] = self._transformed(name, operation, signals[operation.source])
            elif is_linear and "weights" in self._parts:
                signals[name] = self._with_rounded_constants(name, signals)
            else:
                signals[name] = operation.real(signals, graph.parameters).output
            part = "input" if name == word_roles.narrowed_input(graph) else "table"
            if part in self._parts and name in self._design.graph.operations:
                signals[name] = self._narrowed(name, signals)
        return as_rows(signals[graph.output])

    def _constants(self) -> dict[str, Parameter]:
        """The real values that the Design's integer constants stand for."""
        graph, fixed, lsbs = self._graph, self._design.graph, self._design.lsbs
        constants: dict[str, Parameter] = {}
        for name, operation in graph.operations.items():
            twin = fixed.operations.get(name)
            has_factors = {Role.WEIGHTS, Role.VALUE_GAINS}.intersection(operation.roles.values())
            if has_factors and twin is not None and twin.kind == operation.kind:
                exact = np.asarray(graph.parameters[operation.names[0]])
                codes = np.asarray(fixed.parameters[twin.names[0]], np.float64)
                if codes.shape == exact.shape:
                    lsb = np.vdot(codes, exact) / (np.vdot(codes, codes) or 1.0)
                    known = name in lsbs and twin.reads[0] in lsbs
                    lsb = lsbs[name] / lsbs[twin.reads[0]] if known else lsb
                    constants[operation.names[0]] = codes * lsb
            elif isinstance(operation, Sum) and isinstance(twin, Sum):
                sources = operation.sources
                if not ({*twin.sources} <= {*sources} and {name, *twin.sources} <= {*lsbs}):
                    continue
                gains = dict.fromkeys(sources, 0.0)
                for source, gain in twin.terms(fixed.parameters):
                    gains[source] += gain * lsbs[name] / lsbs[source] / sources.count(source)
                constants[operation.gains] = np.array([gains[source] for source in sources])
        return constants

    def _with_rounded_constants(self, name: str, signals: Mapping[str, Signal]) -> Signal:
        """As in the Design, a bias cancels the constants' error at the operands' centres."""
        graph, operation = self._graph, self._graph.operations[name]
        result = operation.real(signals, self._rounded).output
        centres = {source: self._centre(source) for source in operation.reads}
        exact, rounded = (
            operation.real(centres, p).output for p in (graph.parameters, self._rounded)
        )
        return np.asarray(result + (exact - rounded))

    def _transformed(self, name: str, transform: Transform, operand: Signal) -> Signal:
        """The twiddles count as weights, and the words of the passes as part of "table"."""
        twin, size = self._design.graph.operations.get(name), operand.shape[1]
        has_words, has_twiddles = "table" in self._parts, "weights" in self._parts
        if not (isinstance(twin, Transform) and (has_words or (has_twiddles and twin.twiddles))):
            return transform.unitary(operand)
        lsb, parameters = self._design.lsbs[twin.source], self._design.graph.parameters
        if not has_words:  # as fine as the widest word allows, even if all goes into one value
            twin = replace(twin, bits=limits.MAX_WORD_BITS)
            lsb = 2 * (float(np.linalg.norm(as_rows(operand), axis=1).max()) or 1.0) / 2**30
        if twin.twiddles and not has_twiddles:
            parameters = {twin.twiddles: twiddle_table(size, limits.MAX_FRACTION_BITS)}
            twin = replace(twin, fraction_bits=limits.MAX_FRACTION_BITS)
        codes = Format(twin.bits, lsb).encode(operand)
        return np.asarray(
            twin.integer({twin.source: codes}, parameters) * (lsb / integer_gain(size))
        )

    def _centre(self, name: str) -> Signal:
        signal = self._real[name]
        if name in self._logarithms:
            known = signal[np.abs(signal) < LARGEST_LOGARITHM]
            return np.full_like(signal[:1, ..., :1], np.median(known) if known.size else 0)
        centre: Signal = signal.mean(axis=(0, 3), keepdims=True)
        return 0 * centre if word_roles.follows_level(self._graph) else centre

    def _narrowed(self, name: str, signals: Mapping[str, Signal]) -> Signal:
        graph, signal, lsbs = self._graph, signals[name], self._design.lsbs
        operation, twin = graph.operations[name], self._design.graph.operations[name]
        if isinstance(operation, Lookup) and isinstance(twin, Lookup):
            signal = self._interpolated(operation, twin, signals) if twin.fraction_bits else signal
            is_rounded = name != graph.output and name in lsbs
            return Format(twin.bits, lsbs[name]).rounded(signal) if is_rounded else signal
        if isinstance(twin, Exponent) and twin.source in lsbs:
            lsb, bits = lsbs[twin.source], twin.mantissa_bits
            source = np.clip(np.rint(signals[operation.reads[0]] / lsb), 1, 2.0**1000)
            mantissas, octaves = np.frexp(source)
            codes = octaves - 2 + np.floor(mantissas * 2 ** (bits + 1)) / 2**bits
            return np.asarray(codes + np.log2(lsb) + logarithm_error(LogFormat(bits))[0])
        if Trait.LOGARITHM in operation.traits and name in lsbs:  # a corrected logarithm
            return Format(_UNCLIPPED_BITS, lsbs[name]).rounded(signal)
        if (
            not isinstance(twin, Requantise)
            or name == graph.output
            or word_roles.is_amount(graph, name)
        ):
            return signal
        word, offset = self._grid(name)
        return np.asarray(word.rounded(signal - offset) + offset)

    def _interpolated(self, lookup: Lookup, twin: Lookup, signals: Mapping[str, Signal]) -> Signal:
        if lookup.source != twin.source:
            return lookup.real(signals, self._graph.parameters).output
        (word, offset), curve = self._grid(lookup.source), lookup.curve(self._graph.parameters)
        spacing = word.lsb * 2**twin.fraction_bits
        knots, fractions = np.divmod((signals[lookup.source] - offset) / spacing, 1)
        low, high = (curve.traced(offset + (knots + n) * spacing).output for n in (0, 1))
        return np.asarray(low + fractions * (high - low))

    def _grid(self, name: str) -> tuple[Format, Signal]:
        """A Requantise's format, and the value of its code 0."""
        if name in self._grids:
            return self._grids[name]
        twin, real, codes = self._design.graph.operations[name], self._real[name], self._codes[name]
        assert isinstance(twin, Requantise)
        low, high = code_range(twin.bits)
        is_inside = (low < codes) & (codes < high)
        lsb = self._design.lsbs.get(name) or float(real.std() / (codes.std() or 1.0)) or 1.0
        gaps = real - lsb * codes
        offset = np.full(1, np.median(gaps[is_inside]) if is_inside.any() else 0.0)
        if not word_roles.is_index(self._graph, name) and name not in self._logarithms:
            each = np.median(np.where(is_inside, gaps, offset), axis=(0, 3), keepdims=True)
            offset = each if np.ptp(each) > lsb * high / _SPREAD_OFFSETS else offset
        self._grids[name] = Format(twin.bits, lsb), offset
        return self._grids[name]
