"""The formats that a word or a constant can have, and the choice of one of them.

Each is chosen alone, to minimise cells + price · noise. Noise is the NMSE that rounding adds.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.costs import MULTIPLIER_BITS, digit_counts, log_correction_cells
from lutsmith.graph.formats import Coding, Format, code_range, zero_code
from lutsmith.graph.logarithms import GAP_SHIFT, LogFormat, logarithm_error
from lutsmith.quantise.analysis.weighted_samples import FAR_BITS, WeightedSamples
from lutsmith.quantise.formats.rounding import cheap_codes

Choice = TypeVar("Choice")

WORD_BITS = range(2, limits.MAX_WORD_BITS + 1)
# The ranges of formats that are tried. They are rules of thumb, and wider ones only take longer.
_SAMPLED_WEIGHTS = 4096  # of a larger matrix, only so many weights are rounded to judge a format
_DIGIT_PRICES = (0.0, 0.15, 0.5)  # in squared LSBs: how far a weight may move to save an adder
_GAIN_BITS = range(2, 24)
_IDLE_GAIN_BITS = 8  # for gains that no gradient reaches
_WIDENING_DIGITS = 0.25  # one more bit in a sum costs as much as this share of an adder
_MOST_MANTISSA_BITS = 6  # the chord's RMS error is then six times the mantissa's
_CORRECTED_MANTISSA_BITS = range(5, 11)
_CLIPPED_BITS = 4  # a word may cover as little as 2^−3 of the largest value


class Tradeoff(NamedTuple):
    """What a format costs, and the NMSE that it adds."""

    cells: float
    noise: float

    def at(self, price: float) -> float:
        return self.cells + price * self.noise


class WordCost(NamedTuple):
    """What the hardware that reads a word pays for its length."""

    cells_a_bit: float
    second_multiplier: float = 0.0  # for a word that is too long for one

    def __call__(self, bits: float) -> float:
        return self.cells_a_bit * bits + self.second_multiplier * (bits > MULTIPLIER_BITS)


def cheapest(options: Mapping[Choice, Tradeoff], price: float) -> Choice:
    return min(options, key=lambda choice: options[choice].at(price))


def input_options(
    samples: WeightedSamples,
    cost: WordCost,
    coding: Coding,
    pinned_lsb: float | None,
    most_bits: int,
) -> dict[Format, Tradeoff]:
    options = {}
    for bits in range(WORD_BITS.start, most_bits + 1):
        reaches = samples.peak * 2 ** -np.arange(0, FAR_BITS + _CLIPPED_BITS + 1, 1 / 6)
        top = code_range(bits, coding)[1] - zero_code(bits, coding)
        for lsb in [pinned_lsb] if pinned_lsb else (reaches / (top + 0.5)).tolist():
            word = Format(bits, lsb, coding)
            errors = word.rounded(samples.points) - samples.points
            options[word] = Tradeoff(cost(bits), samples.noise(errors))
    return options


class WeightFormat(NamedTuple):
    bits: int
    lsb: float
    digit_price: float

    def codes(self, weights: FloatArray, is_trial: bool = False) -> IntArray:
        return cheap_codes(weights / self.lsb, self.bits, self.digit_price, is_trial)


def weight_options(
    weights: FloatArray,
    sensitivity: FloatArray,
    cost: WordCost,
    pinned_bits: int | None,
    is_binary: bool,
) -> dict[WeightFormat, Tradeoff]:
    """`cost` is that of one signed digit in every weight. `sensitivity` is one number for a matrix,
    and one for each gain otherwise. With `is_binary`, each LSB is a power of two."""
    peak, values = float(np.abs(weights).max()) or 1.0, weights.ravel()
    is_small = weights.size <= _SAMPLED_WEIGHTS
    if not is_small and not sensitivity.ndim:
        values = np.random.default_rng(0).choice(values, _SAMPLED_WEIGHTS)
    largest_codes = _largest_codes(weights.size, pinned_bits)
    if is_binary:
        largest_codes = np.unique(peak / 2 ** np.ceil(np.log2(peak / largest_codes)))
    options = {}
    for code in largest_codes.tolist():
        saves_adders = is_small and code < 2**7 and not pinned_bits
        for digit_price in _DIGIT_PRICES if saves_adders else (0.0,):
            word = WeightFormat(pinned_bits or limits.MAX_WORD_BITS, peak / code, digit_price)
            codes = word.codes(values, is_trial=True)
            squares = (codes * word.lsb - values) ** 2
            noise = np.sum(sensitivity * (squares if sensitivity.ndim else squares.mean()))
            is_long = code >= 2 ** (MULTIPLIER_BITS - 1) - 0.5
            cells = digit_counts(codes).mean() * cost.cells_a_bit + is_long * cost.second_multiplier
            # The user has fixed the width, so the most precise scale is the best.
            options[word] = Tradeoff(0.0 if pinned_bits else float(cells), float(noise))
    return options


def _largest_codes(count: int, pinned_bits: int | None) -> FloatArray:
    """The codes that are tried for the largest weight.

    Some scales suit a small matrix far better than others, so it gets more to choose from.
    """
    if pinned_bits:
        clipped_octaves = 2 if pinned_bits < 6 else 0.01
        return np.asarray(
            code_range(pinned_bits)[1] * 2 ** np.arange(-0.25, clipped_octaves, 1 / 16)
        )
    fine = 2 ** np.arange(0, 7, 1 / 16 if count < 256 else 1 / 4)
    return np.append(fine, 2 ** np.arange(7, limits.MAX_WORD_BITS - 1.4, 0.5))


class Gains(NamedTuple):
    codes: tuple[int, ...]
    lsb: float  # of the sum


def choose_gains(
    gains: FloatArray,
    lsbs: FloatArray,
    gram: FloatArray,
    cells_a_digit: float,
    price: float,
    is_binary: bool,
) -> Gains:
    """The integer gains of a Sum whose operands have these LSBs.

    Errors δ in the gains add δᵀ·gram·δ to the NMSE. Unless `is_binary`, the Sum's LSB is scaled to
    cancel as much of that as it can.
    """
    if not gains.any():
        return Gains((0,) * len(gains), float(lsbs[0]))
    options: dict[Gains, Tradeoff] = {}
    for codes, lsb in (_on_one_grid if is_binary else _beside_the_first)(gains, lsbs):
        reached = np.array(codes, np.float64) * lsb / lsbs
        energy, agreement = reached @ gram @ reached, reached @ gram @ gains
        is_exact = np.allclose(reached, gains, rtol=1e-12, atol=0)
        factor = 1.0 if is_binary or is_exact or min(energy, agreement) <= 0 else agreement / energy
        error = gains - factor * reached
        digits = sum((abs(code) ^ 3 * abs(code)).bit_count() for code in codes)
        widening = 0 if is_binary else abs(next(filter(None, codes))).bit_length() - 1
        cells = cells_a_digit * (digits + _WIDENING_DIGITS * widening)
        noise = 0.0 if is_exact else max(float(error @ gram @ error), 0.0)
        if gram.any() or np.abs(error).max() < np.abs(gains).max() / 2**_IDLE_GAIN_BITS:
            options.setdefault(Gains(codes, float(lsb * factor)), Tradeoff(cells, noise))
    return cheapest(options, price)


def _beside_the_first(gains: FloatArray, lsbs: FloatArray) -> Iterator[Gains]:
    """Candidates whose first gain is a power of two, and whose others get ever more bits."""
    steps = gains * lsbs
    unit, *others = np.abs(steps[steps != 0]).tolist()
    whole_bits = int(np.floor(np.log2(max(others, default=unit) / unit))) + 1
    for significant in _GAIN_BITS:
        for places in (0, max(0, significant - whole_bits)):
            ratios = (steps / unit * 2.0**places).tolist()
            yield _reduced([_leading_bits(r, significant) for r in ratios], unit / 2.0**places)


def _on_one_grid(gains: FloatArray, lsbs: FloatArray) -> Iterator[Gains]:
    """Candidates on an ever finer binary grid, on which gains that add up to 1 still do."""
    places = np.rint(np.log2(lsbs / lsbs.min()))
    scaled = gains * lsbs / (lsbs.min() * 2**places)
    largest = 2 ** np.floor(np.log2(np.abs(scaled).max()))
    for step in largest / 2.0 ** np.arange(_GAIN_BITS.stop):
        pairs = zip((scaled / step).tolist(), places.tolist(), strict=True)
        yield _reduced([round(gain) << int(place) for gain, place in pairs], step * lsbs.min())


def _reduced(codes: list[int], lsb: float) -> Gains:
    zeros = min((code & -code).bit_length() - 1 for code in codes if code)
    return Gains(tuple(code >> zeros for code in codes), float(lsb * 2.0**zeros))


def _leading_bits(value: float, count: int) -> int:
    dropped = max(0, int(abs(value)).bit_length() - count)
    return round(value / (1 << dropped)) << dropped


def choose_word(
    samples: WeightedSamples,
    source_lsb: float,
    cost: WordCost,
    price: float,
    pinned_bits: int | None = None,
    coding: Coding = "signed",
    downstream: Callable[[float], float] = lambda lsb: 0.0,
) -> tuple[int, int]:
    """The shift and the width of a Requantise.

    `downstream` gives, for an LSB, the cells + price · noise of later operations that inherit it.
    """
    full = covering_bits(samples.peak, source_lsb) - (coding == "unsigned")

    def total(choice: tuple[int, int]) -> float:
        shift, bits = choice
        word = Format(bits, source_lsb * 2**shift, coding)
        errors = word.rounded(samples.points) - exact
        return Tradeoff(cost(bits), samples.noise(errors)).at(price) + downstream(word.lsb)

    # The source is rounded already, and that error must not be counted against this word.
    exact = np.floor(samples.points / source_lsb + 0.5) * source_lsb
    widths = [pinned_bits] if pinned_bits else WORD_BITS
    cuts = range(FAR_BITS + _CLIPPED_BITS)
    pairs = {(max(0, full - bits - cut), bits) for bits in widths for cut in cuts}
    return min(sorted(pairs), key=total)


def covering_bits(peak: float, lsb: float) -> int:
    """The width of the signed word that reaches `peak`."""
    return int(peak / lsb).bit_length() + 1


def choose_logarithm(
    sensitivity: float,
    cost: WordCost,
    price: float,
    least_bits: int,
    correction_lanes: float | None,
) -> LogFormat:
    """`sensitivity` is the NMSE that a squared error of one octave adds. `correction_lanes` is how
    many copies of the correcting table would be needed, or None to rule correction out."""
    cells = {LogFormat(bits): cost(bits) for bits in range(least_bits, _MOST_MANTISSA_BITS + 1)}
    if correction_lanes is not None:
        for bits in _CORRECTED_MANTISSA_BITS:
            correction = correction_lanes * log_correction_cells(bits - GAP_SHIFT, bits)
            cells[LogFormat(bits, is_corrected=True)] = cost(bits) + correction
    return cheapest(
        {word: Tradeoff(cells[word], sensitivity * logarithm_error(word)[1]) for word in cells},
        price,
    )
