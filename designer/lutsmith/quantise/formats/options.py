"""Each format of a Design, chosen alone: the one that minimises cells + price · added NMSE."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.designs.costs import digit_counts
from lutsmith.graph.formats import Coding, Format, code_range, zero_code
from lutsmith.graph.logarithms import exponent_error
from lutsmith.quantise.analysis.weighted_samples import FAR_BITS, WeightedSamples
from lutsmith.quantise.formats.rounding import cheap_codes

Choice = TypeVar("Choice")

WORD_BITS = range(2, limits.MAX_WORD_BITS + 1)
MULTIPLIER_BITS = 18  # the widest operand that one DSP block of most FPGAs takes
_SAMPLED_WEIGHTS = 4096
_DIGIT_PRICES = (0.0, 0.15, 0.5)  # in squared LSBs: how far a weight may move to save an adder
_GAIN_BITS = range(2, 24)
_IDLE_GAIN_BITS = 8  # for gains that no gradient reaches
_WIDENING_DIGITS = 0.25  # one more bit in a sum costs as much as this part of an adder
_MOST_MANTISSA_BITS = 6  # the straight line between octaves then errs six times as much
_CLIPPED_BITS = 4  # a word may cover as little as 2^−3 of the largest value


class Tradeoff(NamedTuple):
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
    samples: WeightedSamples, cost: WordCost, coding: Coding, pinned_lsb: float | None
) -> dict[Format, Tradeoff]:
    options = {}
    for bits in WORD_BITS:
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
            # Pinned words are paid for, so their precision is used.
            options[word] = Tradeoff(0.0 if pinned_bits else float(cells), float(noise))
    return options


def _largest_codes(count: int, pinned_bits: int | None) -> FloatArray:
    """Some scales suit a small matrix far better than others, so it gets many to choose from."""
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
    """Integers for a Sum of sources with these LSBs. Unless `is_binary`, the Sum's LSB then makes
    up for as much of their error as it can."""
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
    """The first gain is a power of two, and the others have ever more significant bits."""
    steps = gains * lsbs
    unit, *others = np.abs(steps[steps != 0]).tolist()
    whole_bits = int(np.floor(np.log2(max(others, default=unit) / unit))) + 1
    for significant in _GAIN_BITS:
        for places in (0, max(0, significant - whole_bits)):
            ratios = (steps / unit * 2.0**places).tolist()
            yield _reduced([_leading_bits(r, significant) for r in ratios], unit / 2.0**places)


def _on_one_grid(gains: FloatArray, lsbs: FloatArray) -> Iterator[Gains]:
    """Multiples of an ever finer power of two, so that gains that add up to 1 still do."""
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
) -> tuple[int, int]:
    """The shift and the width of a Requantise."""
    full = covering_bits(samples.peak, source_lsb) - (coding == "unsigned")

    def total(choice: tuple[int, int]) -> float:
        shift, bits = choice
        word = Format(bits, source_lsb * 2**shift, coding)
        errors = word.rounded(samples.points) - exact
        return Tradeoff(cost(bits), samples.noise(errors)).at(price)

    # What the source has rounded away already is not this word's doing.
    exact = np.floor(samples.points / source_lsb + 0.5) * source_lsb
    widths = [pinned_bits] if pinned_bits else WORD_BITS
    cuts = range(FAR_BITS + _CLIPPED_BITS)
    pairs = {(max(0, full - bits - cut), bits) for bits in widths for cut in cuts}
    return min(sorted(pairs), key=total)


def covering_bits(peak: float, lsb: float) -> int:
    """Of the signed word that reaches `peak`."""
    return int(peak / lsb).bit_length() + 1


def choose_mantissa_bits(sensitivity: float, cost: WordCost, price: float, least: int) -> int:
    options = {
        bits: Tradeoff(cost(bits), sensitivity * exponent_error(bits)[1])
        for bits in range(least, _MOST_MANTISSA_BITS + 1)
    }
    return cheapest(options, price)
