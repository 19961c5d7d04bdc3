"""The policy for a core with fixed constants: each format minimises cells + price · added NMSE."""

from collections.abc import Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.costs import digit_counts, table_bit_cells
from lutsmith.graph import word_roles
from lutsmith.graph.formats import Coding, Format, code_range
from lutsmith.graph.logarithms import LogFormat
from lutsmith.graph.operations import Role, Sum
from lutsmith.quantise.analysis.graph_analysis import GraphAnalysis
from lutsmith.quantise.analysis.weighted_samples import WeightedSamples
from lutsmith.quantise.formats import options, transforms
from lutsmith.quantise.formats.bit_prices import BitPrices
from lutsmith.quantise.formats.integer_builder import ScaledSignal
from lutsmith.quantise.formats.options import Gains, Tradeoff, WeightFormat, WordCost
from lutsmith.quantise.formats.tabulation import TableShape
from lutsmith.quantise.formats.transforms import TransformFormat
from lutsmith.quantise.policies.base import FormatPolicy
from lutsmith.spec.model import FixedPointSpec

# A level that steers a shift is then within a tenth of an octave of the floating-point one.
_SCALAR_MANTISSA_BITS = 3
# The LSBs that are tried for entries of a given width, relative to the one at which they just fit.
_CLIPPED_ENTRY_LSBS = 2 ** -(np.arange(12) / 4)


class FormatMenu:
    """The formats that the input and the constants can have, each with its cells and its noise.

    With `is_binary`, every LSB is the input's times a power of two, or a power of two. Products of
    signals, and gains such as 1 and −1 between them, are then exact. `pins` holds the formats that
    the spec fixes. Neither port may be wider than `port_bits`.
    """

    def __init__(
        self,
        analysis: GraphAnalysis,
        pins: FixedPointSpec,
        converter: Format | None,
        is_binary: bool,
        port_bits: int,
    ) -> None:
        graph, sensitivity = analysis.graph, analysis.sensitivity
        self.analysis, self.pins, self.is_binary = analysis, pins, is_binary
        self.prices, self.port_bits = BitPrices(graph), port_bits
        matrices, masks = graph.parameters_in(Role.WEIGHTS), word_roles.masks(graph)
        self.constants = {
            name: options.weight_options(
                analysis.values(name),
                importance,
                self.prices.constants(name),
                pins.weight_bits if name in matrices else None,
                is_binary,
            )
            for name, importance in sensitivity.constants.items()
            if name not in masks
        }
        self.constants |= {name: {WeightFormat(2, 1.0, 0.0): Tradeoff(0.0, 0.0)} for name in masks}
        self.codes = cache(self._codes)
        self.ports = {converter: Tradeoff(0.0, 0.0)} if converter and pins.input_bits else {}
        if not self.ports:
            narrowed = word_roles.narrowed_input(graph)
            cost = self.prices.input(narrowed if narrowed in graph.operations else graph.input)
            samples = sensitivity.words[graph.input]
            self.ports = options.input_options(
                samples, cost, pins.input_format, pins.input_lsb, port_bits
            )

    def _codes(self, name: str, word: WeightFormat) -> IntArray:
        return word.codes(self.analysis.values(name))


class FormatRules(NamedTuple):
    """Rules that are tried only where the cheapest formats without them fall short."""

    corrects_logarithms: bool = False
    fits_dsps: bool = False  # no transform's words may be too wide for one DSP block a product


class MinCostPolicy(FormatPolicy):
    """`price` is in cells for a unit of NMSE. `output_bits` fixes the output's width."""

    def __init__(
        self, menu: FormatMenu, price: float, output_bits: int | None, rules: FormatRules
    ) -> None:
        self._menu, self._price = menu, price
        self._output_bits, self._rules = output_bits, rules
        self._analysis, self._pins, self._prices = menu.analysis, menu.pins, menu.prices
        self._graph, self._sensitivity = self._analysis.graph, self._analysis.sensitivity
        self._port = options.cheapest(menu.ports, price)
        self._formats = {name: options.cheapest(o, price) for name, o in menu.constants.items()}
        self._digits = {
            name: float(digit_counts(menu.codes(name, word)).sum())
            for name, word in self._formats.items()
        }

    def port(self) -> Format:
        return self._port

    def constants(self, parameter: str) -> tuple[IntArray, float]:
        word = self._formats[parameter]
        return self._menu.codes(parameter, word), word.lsb

    def gains(self, name: str, lsbs: FloatArray) -> Gains:
        return options.choose_gains(
            self._analysis.values(self._graph.operations[name].names[0]),
            lsbs,
            self._sensitivity.grams[name],
            self._prices.digit(name),
            self._price,
            self._menu.is_binary,
        )

    def word(
        self, name: str, samples: WeightedSamples, source_lsb: float, coding: Coding = "signed"
    ) -> tuple[int, int] | None:
        is_input = name == word_roles.narrowed_input(self._graph)
        cost = self._prices.input(name) if is_input else self._prices.word(name, self._digits)
        pinned = self._pinned_bits(name)
        fed = cache(partial(self._in_transforms, word_roles.transforms_fed_by(self._graph, name)))
        shift, bits = options.choose_word(
            samples, source_lsb, cost, self._price, pinned, coding, fed
        )
        # Dropping a single bit of the input does not pay for the adder that rounds.
        return None if is_input and bits >= self._port.bits - 1 else (shift, bits)

    def logarithm(self, name: str) -> LogFormat:
        """The same format in every stage, so that a folded core needs one unit for them all."""
        role, exponents = word_roles.role_across_stages, self._sensitivity.exponents
        alike = [each for other, each in exponents.items() if role(other) == role(name)]
        return options.choose_logarithm(
            float(np.mean(alike)),
            self._prices.shifter(name),
            self._price,
            _SCALAR_MANTISSA_BITS if self._graph.shapes[name].size == 1 else 0,
            self._prices.lanes(name) if self._rules.corrects_logarithms else None,
        )

    def transform(self, name: str, source_lsb: float) -> TransformFormat:
        noises, prices, price = self._sensitivity.transforms, self._prices, self._price
        noise, guard_cells = noises[name], prices.another_word(name)
        words = transforms.choose_words(
            noise, source_lsb, prices.transform(name), guard_cells, price, self._rules.fits_dsps
        )
        if not noise.transform.needs_twiddles(noise.size):
            return TransformFormat(*words, 0)
        alike = (n for n in noises.values() if n.transform.is_fourier and n.size == noise.size)
        fraction_bits = transforms.choose_fraction_bits(alike, prices.twiddles(name), price)
        return TransformFormat(*words, fraction_bits)

    def amounts(self, name: str) -> tuple[int, int]:
        return self._sensitivity.amounts[name]

    def table_shape(self, name: str, source_lsb: float) -> TableShape | None:
        tabulator, pinned = self._analysis.tabulators[name], self._pins.address_bits
        if (
            not pinned
            and word_roles.may_keep_offset(self._graph, name)
            and tabulator.rectifier_slope
        ):
            return None
        lanes, is_stream = self._prices.lanes(name), self._graph.stream is not None
        return tabulator.choose_shape(source_lsb, lanes, self._price, pinned, is_stream)

    def entry_format(
        self, name: str, shape: TableShape, known: Mapping[str, ScaledSignal]
    ) -> tuple[float, int | None]:
        tabulator, pinned = self._analysis.tabulators[name], self._pinned_bits(name)
        peak = float(np.abs(tabulator.entries(shape)).max()) or 1.0
        lsbs = peak / np.array(
            [code_range(n)[1] for n in ([pinned] if pinned else options.WORD_BITS)]
        )
        cost = self._prices.word(name, self._digits)
        table_cells = self._prices.lanes(name) * table_bit_cells(
            shape.address_bits, bool(self._graph.stream)
        )
        cost = cost._replace(cells_a_bit=cost.cells_a_bit + table_cells)
        if pinned:
            lsbs, cost = lsbs * _CLIPPED_ENTRY_LSBS, WordCost(0.0)
        elif unit := self._exact_unit(name, known):
            lsbs = np.unique(unit * 2 ** np.ceil(np.log2(lsbs / unit)))[::-1]
        bits = pinned or limits.MAX_WORD_BITS
        return tabulator.choose_entry_lsb(shape, lsbs.tolist(), bits, cost, self._price), pinned

    def _in_transforms(self, names: list[str], lsb: float) -> float:
        """The least cells + price · noise of these transforms, if their operand has this LSB."""
        total = 0.0
        for name in names:
            noise, cost = self._sensitivity.transforms[name], self._prices.transform(name)
            widths = transforms.width_options(noise, lsb, cost, self._rules.fits_dsps)
            total += min(option.at(self._price) for option in widths.values())
        return total

    def _pinned_bits(self, name: str) -> int | None:
        return self._output_bits if name == self._graph.output else None

    def _exact_unit(self, name: str, known: Mapping[str, ScaledSignal]) -> float | None:
        """A unit for the LSB of a table's entries, or None if any LSB will do.

        If the LSB is this unit times a power of two, a later Sum's gains are exact shifts. The
        residual y − A·x needs that, because it is the small difference of large terms.
        """
        graph = self._graph
        if self._menu.is_binary:
            return 1.0 if word_roles.follows_level(graph) else self._port.lsb
        for user in graph.users[name]:
            product = graph.operations[user]
            for total in (
                word_roles.readers(graph, user) if Role.WEIGHTS in product.roles.values() else ()
            ):
                terms = dict(total.terms(graph.parameters)) if isinstance(total, Sum) else {}
                for source, gain in terms.items():
                    if source in known and gain and terms[user]:
                        weight_lsb = self._formats[product.names[0]].lsb
                        return abs(gain * known[source].lsb / (terms[user] * weight_lsb))
        return None
