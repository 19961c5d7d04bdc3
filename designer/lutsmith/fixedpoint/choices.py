"""Each format of a Design, chosen alone: the one that minimises cells + price · added NMSE."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.estimators.model import Curve
from lutsmith.fixedpoint.costs import adder_cells, digit_counts, lookup_cells
from lutsmith.fixedpoint.formats import Format, code_range
from lutsmith.fixedpoint.rounding import cheap_codes
from lutsmith.fixedpoint.sensitivity import Cloud
from lutsmith.spec.model import FixedPointSpec

WORD_BITS = range(2, limits.MAX_WORD_BITS + 1)
_SAMPLED_WEIGHTS = 4096
_TYPICAL_BITS = 8
_LONGEST_TABLE_BITS = 12  # unless pinned; past this, interpolation is always cheaper
_MAX_FRACTION_BITS = 16
_EXACT_CENTRE_SHIFTS = 3  # from this shift on, cells count as symmetric about zero


class Option(NamedTuple):
    cells: float
    noise: float

    def at(self, price: float) -> float:
        return self.cells + price * self.noise


def input_options(cloud: Cloud, cells_a_bit: float, pins: FixedPointSpec) -> dict[Format, Option]:
    options = {}
    for bits in [pins.input_bits] if pins.input_bits else WORD_BITS:
        reaches = cloud.peak * 2 ** -np.arange(0, 5, 1 / 6)
        lsbs = [pins.input_lsb] if pins.input_lsb else reaches / (2 ** (bits - 1) - 0.5)
        for word in (Format(bits, float(lsb)) for lsb in lsbs):
            errors = word.rounded(cloud.points) - cloud.points
            options[word] = Option(cells_a_bit * bits, cloud.noise(errors))
    return options


class WeightFormat(NamedTuple):
    bits: int
    lsb: float
    digit_price: float

    def codes(self, matrix: FloatArray) -> IntArray:
        return cheap_codes(matrix / self.lsb, self.bits, self.digit_price)


def weight_options(
    matrix: FloatArray, uses: int, sensitivity: float, pinned_bits: int | None
) -> dict[WeightFormat, Option]:
    """Some scales suit a small matrix far better than others, so it gets many to choose from."""
    peak, small = float(np.abs(matrix).max()) or 1.0, matrix.size <= _SAMPLED_WEIGHTS
    values = (
        matrix.ravel()
        if small
        else np.random.default_rng(0).choice(matrix.ravel(), _SAMPLED_WEIGHTS)
    )
    if pinned_bits:
        largest = code_range(pinned_bits)[1] * 2 ** np.arange(
            -0.25, 2 if pinned_bits < 6 else 0.01, 1 / 16
        )
    else:
        fine = 2 ** np.arange(0, 7, 1 / 16 if matrix.size < 256 else 1 / 4)
        largest = np.append(fine, 2 ** np.arange(7, 30.6, 0.5))
    options = {}
    for code in largest.tolist():
        for digit_price in (
            (0.0, 0.15, 0.5) if small and code < 2**7 and not pinned_bits else (0.0,)
        ):
            word = WeightFormat(pinned_bits or limits.MAX_WORD_BITS, peak / code, digit_price)
            codes = word.codes(values)
            cells = digit_counts(codes).mean() * matrix.size * uses * adder_cells(_TYPICAL_BITS)
            noise = sensitivity * np.mean((codes * word.lsb - values) ** 2)
            # Pinned words are paid for, so their precision is used.
            options[word] = Option(0.0 if pinned_bits else float(cells), float(noise))
    return options


def choose_gains(
    ideal: FloatArray, units: FloatArray, gram: FloatArray, cells: float, price: float
) -> tuple[list[int], float]:
    """Integers near ideal / units, and the factor on the sums that makes up for their error."""
    candidates = []
    for significant in range(2, 24):
        gains = [_leading_bits(gain, significant) for gain in (ideal / units).tolist()]
        mix = np.append(1.0, np.array(gains) * units - ideal)
        energy, agreement = mix @ gram @ mix, gram[0] @ mix
        factor = agreement / energy if energy > 0 and agreement > 0 else 1.0
        error = np.eye(len(mix))[0] - factor * mix
        option = Option(
            cells * sum((abs(g) ^ 3 * abs(g)).bit_count() for g in gains), error @ gram @ error
        )
        candidates.append((option.at(price), gains, float(factor)))
    return min(candidates, key=lambda candidate: candidate[0])[1:]


def _leading_bits(value: float, count: int) -> int:
    dropped = max(0, int(abs(value)).bit_length() - count)
    return round(value / (1 << dropped)) << dropped


def choose_linear_word(
    cloud: Cloud, sum_lsb: float, cells_a_bit: float, price: float, pinned_bits: int | None
) -> tuple[int, int]:
    """The shift and the width of a layer that has no table."""
    full = _covering_bits(cloud, sum_lsb)

    def total(choice: tuple[int, int]) -> float:
        word = Format(choice[1], sum_lsb * 2 ** choice[0])
        errors = word.rounded(cloud.points) - cloud.points
        return Option(cells_a_bit * word.bits, cloud.noise(errors)).at(price)

    widths = [pinned_bits] if pinned_bits else WORD_BITS
    return min(
        sorted({(max(0, full - bits - cut), bits) for bits in widths for cut in range(4)}),
        key=total,
    )


@dataclass(frozen=True)
class TableShape:
    shift: int
    address_bits: int
    fraction_bits: int

    def centres(self, indices: FloatArray) -> FloatArray:
        """The sum, in its LSBs, that an index stands for. Interpolated tables round to nearest."""
        offset = 0.5 if self.shift >= _EXACT_CENTRE_SHIFTS else 0.5 - 0.5 / 2**self.shift
        return (indices + (0 if self.fraction_bits else offset)) * 2.0**self.shift

    def entries(
        self, curve: Curve, addresses: FloatArray, sum_lsb: float, is_odd: bool
    ) -> FloatArray:
        values = curve(self.centres(addresses * 2**self.fraction_bits) * sum_lsb)
        if is_odd and self.shift and not self.fraction_bits:
            values = np.where(np.abs(addresses + 0.5) < 1, 0.0, values)  # y = 0 gives 0
        return values

    def applied(self, curve: Curve, sums: FloatArray, sum_lsb: float, is_odd: bool) -> FloatArray:
        """What the table gives for these sums, before its entries are rounded."""
        scaled = (
            sums / (sum_lsb * 2.0**self.shift) + 0.5 - self.centres(np.zeros(1)) / 2.0**self.shift
        )
        indices = np.clip(np.floor(scaled), *code_range(self.address_bits + self.fraction_bits))
        addresses, fractions = np.divmod(indices / 2**self.fraction_bits, 1)
        low = self.entries(curve, addresses, sum_lsb, is_odd)
        if not self.fraction_bits:
            return low
        return np.asarray(
            low + fractions * (self.entries(curve, addresses + 1, sum_lsb, is_odd) - low)
        )


def choose_table_shape(
    curve: Curve,
    cloud: Cloud,
    sum_lsb: float,
    lanes: int,
    is_odd: bool,
    price: float,
    pinned_bits: int | None,
) -> TableShape:
    full, exact = _covering_bits(cloud, sum_lsb), curve(cloud.points)
    addresses = [pinned_bits] if pinned_bits else range(2, _LONGEST_TABLE_BITS + 1)

    def shape_of(point: tuple[int, ...]) -> TableShape:
        cut, address_bits, fraction_bits = point
        return TableShape(
            max(0, full - cut - address_bits - fraction_bits), address_bits, fraction_bits
        )

    @cache
    def total(point: tuple[int, ...]) -> float:
        cut, address_bits, fraction_bits = point
        if cut < 0 or address_bits not in addresses or not 0 <= fraction_bits <= _MAX_FRACTION_BITS:
            return np.inf
        errors = shape_of(point).applied(curve, cloud.points, sum_lsb, is_odd) - exact
        cells = lanes * lookup_cells(address_bits, fraction_bits, address_bits + fraction_bits)
        return Option(cells, cloud.noise(errors)).at(price)

    starts = [(0, pinned_bits or bits, fraction) for bits, fraction in ((7, 0), (5, 4), (10, 4))]
    return shape_of(min((_descend(total, start) for start in starts), key=total))


def choose_entry_lsb(
    values: FloatArray,
    cloud: Cloud,
    lsbs: Iterable[float],
    bits: int,
    cells_a_bit: float,
    price: float,
) -> float:
    """`values` are what the table gives at the cloud's points."""

    def total(lsb: float) -> float:
        errors = Format(bits, lsb).rounded(values) - values
        return Option(-cells_a_bit * np.log2(lsb), cloud.noise(errors)).at(price)

    return min(lsbs, key=total)


def _covering_bits(cloud: Cloud, lsb: float) -> int:
    return int(cloud.peak / lsb).bit_length() + 1


def _descend(total: Callable[[tuple[int, ...]], float], point: tuple[int, ...]) -> tuple[int, ...]:
    moves: Sequence[tuple[int, ...]] = list(product((0, -1, 1), repeat=len(point)))
    while True:
        best = min(
            (tuple(a + b for a, b in zip(point, move, strict=True)) for move in moves), key=total
        )
        if best == point:
            return point
        point = best
