"""The policy for a reloadable core: its formats leave room for another design's constants."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lutsmith import limits
from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.designs.costs import MULTIPLIER_BITS
from lutsmith.graph import word_roles
from lutsmith.graph.formats import Coding, Format, signed_bits
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Requantise, Role, Sum
from lutsmith.quantise.analysis.weighted_samples import WeightedSamples
from lutsmith.quantise.formats import transforms
from lutsmith.quantise.formats.integer_builder import ScaledSignal
from lutsmith.quantise.formats.options import Gains
from lutsmith.quantise.formats.tabulation import TableShape
from lutsmith.quantise.formats.transforms import TransformFormat
from lutsmith.quantise.policies.min_cost import MinCostPolicy

# The amounts of headroom are rules of thumb.
_GAIN_ROOM = 4.0  # a writable gain may grow to so many times the largest gain of its Sum
_GAIN_STEPS = 2.0**-20, 2.0**-6  # the finest and the coarsest, relative to that largest gain
_BIAS_ROOM_BITS = 2  # a writable bias is this much wider than it needs to be


class HeadroomPolicy(MinCostPolicy):
    """Every word reaches twice as far as this design needs. The menu must be binary."""

    is_reloadable = True

    def port(self) -> Format:
        port = super().port()
        if self._pins.input_bits:
            return port
        return replace(port, bits=min(_with_spare_bit(port.bits), self._menu.port_bits))

    def gains(self, name: str, lsbs: FloatArray) -> Gains:
        gains = self._analysis.values(self._graph.operations[name].names[0])
        worth = self._price * float(np.trace(self._sensitivity.grams[name]))
        # Rounding to a step adds step² / 12 to each gain's square.
        step = np.sqrt(12 * self._prices.digit(name) / worth) if worth else np.inf
        step = 2 ** np.floor(np.log2(np.clip(step, *np.multiply(_GAIN_STEPS, _largest(gains)))))
        lsb = float(np.min(lsbs * np.where(is_built_in(gains), np.abs(gains), step)))
        return Gains(tuple(round(code) for code in (gains * lsbs / lsb).tolist()), lsb)

    def word(
        self, name: str, samples: WeightedSamples, source_lsb: float, coding: Coding = "signed"
    ) -> tuple[int, int] | None:
        chosen = super().word(name, samples, source_lsb, coding)
        return (
            chosen
            if chosen is None or self._pinned_bits(name)
            else (chosen[0], _with_spare_bit(chosen[1]))
        )

    def entry_format(
        self, name: str, shape: TableShape, known: Mapping[str, ScaledSignal]
    ) -> tuple[float, int | None]:
        lsb, pinned = super().entry_format(name, shape, known)
        entries = np.rint(self._analysis.tabulators[name].entries(shape) / lsb)
        return lsb, pinned or _with_spare_bit(max(2, _bits(entries)))

    def transform(self, name: str, source_lsb: float) -> TransformFormat:
        chosen, spare = super().transform(name, source_lsb), transforms.MULTIPLIER_SPARE_BITS
        if chosen.fraction_bits and chosen.bits + spare == MULTIPLIER_BITS:
            return chosen
        return chosen._replace(bits=min(chosen.bits + 1, limits.MAX_WORD_BITS))

    def bias(self, source: str, user: str, needed: AnyArray) -> AnyArray | None:
        """A signal with a centre keeps even a bias of 0, since another design will need one."""
        graph = self._graph
        is_word = isinstance(graph.operations[user], Requantise)
        if not (is_word and source in self._sensitivity.centres):
            return needed if self._has_middle(user) else super().bias(source, user, needed)
        total = graph.operations[source]
        is_each = source not in word_roles.logarithms(graph) or (
            isinstance(total, Sum) and total.bias
        )
        return np.resize(needed, graph.shapes[source].values) if is_each else needed

    def writable(self, fixed: Graph, lsbs: Mapping[str, float]) -> dict[str, tuple[int, ...]]:
        """The width of each parameter that can be written; for a Sum's gains, one for each."""
        widths: dict[str, tuple[int, ...]] = {}
        masks = word_roles.masks(self._graph)  # wired in, so that they need no multiplier
        for name, operation in fixed.operations.items():
            for parameter, role in operation.roles.items():
                if role in (Role.WEIGHTS, Role.VALUE_GAINS) and parameter not in masks:
                    pinned = self._pins.weight_bits if role is Role.WEIGHTS else None
                    bits = _bits(np.asarray(fixed.parameters[parameter]))
                    widths[parameter] = (pinned or _with_spare_bit(max(2, bits)),)
                elif role is Role.TABLE:
                    widths[parameter] = (operation.word_bits,)
                elif role is Role.BIAS:
                    widths[parameter] = (self._bias_bits(fixed, name, parameter),)
                elif role is Role.OPERAND_GAINS and any(each := self._gain_bits(fixed, name, lsbs)):
                    widths[parameter] = each
        return widths

    def _gain_bits(self, fixed: Graph, name: str, lsbs: Mapping[str, float]) -> tuple[int, ...]:
        """The width of each gain, or 0 if it is wired in. The quantiser's own Sums have none."""
        if not isinstance(total := self._graph.operations.get(name), Sum):
            return ()
        gains = self._analysis.values(total.gains)
        units = lsbs[name] / np.array([lsbs[source] for source in fixed.operations[name].reads])
        pairs = zip(is_built_in(gains), _GAIN_ROOM * _largest(gains) / units, strict=True)
        return tuple(0 if is_wired else _bits(most) for is_wired, most in pairs)

    def _bias_bits(self, fixed: Graph, name: str, bias: str) -> int:
        """A bias that only rounds stays small. One that centres a word may span its range."""
        bits, (user, *_) = (
            _bits(np.asarray(fixed.parameters[bias])),
            word_roles.readers(fixed, name),
        )
        source = name if name in self._graph.operations else fixed.operations[name].reads[0]
        is_centred = source in self._sensitivity.centres or self._has_middle(fixed.users[name][0])
        if isinstance(user, Requantise) and is_centred:
            bits = max(bits, user.shift + user.bits)
        return bits + _BIAS_ROOM_BITS

    def _has_middle(self, name: str) -> bool:
        """Whether this is the index of a table whose range need not be centred on 0."""
        graph = self._graph
        is_index = name in graph.operations and word_roles.is_index(graph, name)
        return is_index and not self._analysis.tabulators[graph.users[name][0]].is_odd


def is_built_in(gains: FloatArray) -> AnyArray:
    """Which gains are powers of two. Those belong to the estimator's form, and are only wiring."""
    return np.asarray(np.abs(np.frexp(gains)[0]) == 0.5)


def _largest(gains: FloatArray) -> float:
    return float(np.abs(gains).max()) or 1.0


def _bits(codes: AnyArray) -> int:
    return signed_bits(int(codes.min()), int(codes.max()))


def _with_spare_bit(bits: int) -> int:
    """One more bit, unless the word would then need a second DSP block or pass the limit."""
    return bits if bits in (MULTIPLIER_BITS, limits.MAX_WORD_BITS) else bits + 1
