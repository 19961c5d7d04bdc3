"""The policy for `update`: another estimator gets the formats of a core that exists."""

from collections.abc import Mapping

import numpy as np

from lutsmith.arrays import AnyArray, FloatArray, IntArray
from lutsmith.designs.design import Design
from lutsmith.graph import word_roles
from lutsmith.graph.formats import Coding, Format, code_range
from lutsmith.graph.logarithms import LogFormat, chord_name
from lutsmith.graph.operations import Exponent, Lookup, Requantise, Shift, Sum, Transform
from lutsmith.quantise.analysis.graph_analysis import GraphAnalysis
from lutsmith.quantise.analysis.weighted_samples import WeightedSamples
from lutsmith.quantise.formats import transforms
from lutsmith.quantise.formats.integer_builder import ScaledSignal, bias_names, integers
from lutsmith.quantise.formats.options import Gains
from lutsmith.quantise.formats.rounding import nearest_codes
from lutsmith.quantise.formats.tabulation import TableShape
from lutsmith.quantise.formats.transforms import TransformFormat
from lutsmith.quantise.policies.base import FormatPolicy


class MisfitError(ValueError):
    """The hardware cannot hold the estimator. The message says what differs."""


def wired_in(parameter: str) -> MisfitError:
    return MisfitError(f"it needs other values in {parameter}, which is wired into the hardware")


class FixedHardwarePolicy(FormatPolicy):
    """Every word keeps its width and its LSB, so that the gains that are wired in stay right.

    A table may cover another range. A matrix may get another LSB, if no wired-in gain follows it.
    """

    is_reloadable = True

    def __init__(self, analysis: GraphAnalysis, old: Design) -> None:
        self._analysis, self._graph, self._old = analysis, analysis.graph, old
        self.noises: dict[str, float] = {}  # the NMSE that each word is expected to add

    def port(self) -> Format:
        name = self._graph.input
        self._note(name, self._analysis.sensitivity.words[name], self._old.input)
        return self._old.input

    def constants(self, parameter: str) -> tuple[IntArray, float]:
        if parameter not in self._old.writable:  # a mask
            wired = np.asarray(self._old.graph.parameters[parameter], np.int64)
            if not np.array_equal(wired, self._analysis.values(parameter)):
                raise wired_in(parameter)
            return wired, 1.0
        old, (bits,) = self._old, self._old.writable[parameter]
        users, shape = old.graph.users[parameter], np.asarray(old.graph.parameters[parameter]).shape
        lsb = old.lsbs[users[0]] / old.lsbs[old.graph.operations[users[0]].reads[0]]
        values = self._analysis.values(parameter)
        if values.shape != shape and values.size > 1:
            raise MisfitError(
                f"{parameter} has {values.size} values, and room for {np.prod(shape)}"
            )
        if all(map(self._may_scale, users)):
            needed = np.abs(values).max() / (lsb * code_range(bits)[1])
            lsb *= 2.0 ** np.ceil(np.log2(max(needed, 1.0)))
        codes = nearest_codes(np.broadcast_to(values, shape) / lsb, bits)
        squares = (codes * lsb - values) ** 2
        sensitivity = self._analysis.sensitivity.constants[parameter]
        self.noises[parameter] = float(
            np.sum(sensitivity * (squares if sensitivity.ndim else squares.mean()))
        )
        return codes, lsb

    def gains(self, name: str, lsbs: FloatArray) -> Gains:
        old, total = self._old, self._old.graph.operations[name]
        assert isinstance(total, Sum)
        gains = self._analysis.values(self._graph.operations[name].names[0])
        widths = old.writable.get(total.gains, (0,) * len(gains))
        kept = [code for _, code in total.terms(old.graph.parameters)]
        lsb = old.lsbs[name]
        if 0 in widths and gains[first := widths.index(0)]:
            lsb *= lsbs[first] / old.lsbs[total.sources[first]]
        codes = [round(code) for code in (gains * lsbs / lsb).tolist()]
        for place, bits in enumerate(widths):
            low, high = code_range(bits) if bits else (kept[place], kept[place])
            codes[place] = min(max(codes[place], low), high)
        error = gains - np.array(codes, np.float64) * lsb / lsbs
        self.noises[total.gains] = float(error @ self._analysis.sensitivity.grams[name] @ error)
        return Gains(tuple(codes), lsb)

    def word(
        self, name: str, samples: WeightedSamples, source_lsb: float, coding: Coding = "signed"
    ) -> tuple[int, int] | None:
        word = self._old.graph.operations.get(name)
        if not isinstance(word, Requantise):
            return None
        shift = round(np.log2(self._old.lsbs[name] / source_lsb))
        if shift < 0:
            raise MisfitError(f"the constants before {name} are too large for its LSB")
        self._note(name, samples, Format(word.bits, self._old.lsbs[name], coding))
        return shift, word.bits

    def logarithm(self, name: str) -> LogFormat:
        operations = self._old.graph.operations
        exponent = operations.get(chord_name(name), operations[name])
        assert isinstance(exponent, Exponent)
        return LogFormat(exponent.mantissa_bits, is_corrected=chord_name(name) in operations)

    def transform(self, name: str, source_lsb: float) -> TransformFormat:
        graph, guard_bits = self._old.graph, 0
        built, noise = graph.operations[name], self._analysis.sensitivity.transforms[name]
        assert isinstance(built, Transform)
        if isinstance(guard := graph.operations.get(transforms.guarded_name(name)), Sum):
            guard_bits = guard.terms(graph.parameters)[0][1].bit_length() - 1
        self.noises[name] = noise.of_words(source_lsb / 2**guard_bits, built.bits)
        return TransformFormat(guard_bits, built.bits, built.fraction_bits)

    def amounts(self, name: str) -> tuple[int, int]:
        shift = word_roles.readers(self._old.graph, name)[0]
        assert isinstance(shift, Shift)
        return shift.least, shift.most

    def table_shape(self, name: str, source_lsb: float) -> TableShape | None:
        lookup, tabulator = self._old.graph.operations[name], self._analysis.tabulators[name]
        if not isinstance(lookup, Lookup):
            if not tabulator.rectifier_slope:
                raise MisfitError(f"it needs a table for {name}, which the hardware lacks")
            return None
        table, is_each = (
            lookup.tabulated(self._old.graph.parameters),
            tabulator.samples.points.shape[1] > 1,
        )
        if table.per_output != is_each:
            raise MisfitError(f"{name} has a table for each output in only one of the two")
        shape = tabulator.best_shift(source_lsb, table.address_bits, table.fraction_bits)
        self.noises[lookup.source] = tabulator.noise(shape)
        return shape

    def entry_format(
        self, name: str, shape: TableShape, known: Mapping[str, ScaledSignal]
    ) -> tuple[float, int | None]:
        (bits,), lsb = (
            self._old.writable[self._old.graph.operations[name].names[0]],
            self._old.lsbs[name],
        )
        self.noises[name] = self._analysis.tabulators[name].entry_noise(shape, Format(bits, lsb))
        return lsb, bits

    def bias(self, source: str, user: str, needed: AnyArray) -> AnyArray | None:
        graph = self._old.graph
        merged, _, inserted = bias_names(source, user)
        name = merged if merged in graph.parameters else inserted
        if name not in graph.parameters:
            return None
        if len(needed) > (count := len(np.asarray(graph.parameters[name]))):
            needed = integers([sum(needed.tolist()) // len(needed)])
        low, high = code_range(self._old.writable[name][0])
        codes = [min(max(code, low), high) for code in needed.tolist()]
        if codes != needed.tolist():
            raise MisfitError(f"the offset of {source} is too large for its bias")
        return np.resize(integers(codes), count)

    def _may_scale(self, name: str) -> bool:
        """Whether writable gains and shifts can make up for another LSB of this product."""
        old = self._old
        for user in word_roles.readers(old.graph, name):
            if isinstance(user, Sum) and len(user.sources) > 1:
                widths = old.writable.get(user.gains, (0,) * len(user.sources))
                if any(not w and s != name for s, w in zip(user.sources, widths, strict=True)):
                    return False
            elif not isinstance(user, Sum) and "shift" not in user.writable_settings:
                return False
        return True

    def _note(self, name: str, samples: WeightedSamples, word: Format) -> None:
        self.noises[name] = samples.noise(word.rounded(samples.points) - samples.points)
