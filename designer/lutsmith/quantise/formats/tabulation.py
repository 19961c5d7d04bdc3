"""From a curve to a table: which range it covers, in what steps, and how precise it is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from lutsmith import limits
from lutsmith.arrays import FloatArray
from lutsmith.designs.costs import lookup_cells
from lutsmith.graph.curves import Curve
from lutsmith.graph.formats import Format, code_range
from lutsmith.quantise.analysis.weighted_samples import WeightedSamples
from lutsmith.quantise.formats.options import Tradeoff, WordCost, covering_bits

# The sizes that are tried are rules of thumb.
_LONGEST_TABLE_BITS = 12  # unless the spec asks for more; interpolation is cheaper beyond this
_EXACT_CENTRE_SHIFTS = 3  # from this shift on, the steps count as symmetric about zero
_STARTS = (7, 0), (5, 4), (10, 4)  # address and fraction bits at which the local search starts
_MOST_POSITIONS = 24  # that are tried for the middle of a table
_SAME = 1e-9  # of a curve's largest value: what differs by less is equal


@dataclass(frozen=True)
class TableShape:
    """How a table is indexed: by its source minus `middle`, shifted right and saturated."""

    source_lsb: float
    shift: int
    address_bits: int
    fraction_bits: int
    middle: float = 0.0  # the source's value at index 0

    @property
    def index_bits(self) -> int:
        return self.address_bits + self.fraction_bits

    @property
    def step(self) -> float:
        """The source's change from one index to the next."""
        return float(self.source_lsb * 2.0**self.shift)

    @property
    def phase(self) -> float:
        """Where within its step the curve is sampled for an index, from 0 to ½.

        A plain table's index is rounded down, and an interpolated table's to nearest.
        """
        if self.fraction_bits:
            return 0.0
        return 0.5 if self.shift >= _EXACT_CENTRE_SHIFTS else 0.5 - 0.5 / 2**self.shift


class Tabulator:
    """Tries tables for one curve, on the weighted samples of its source."""

    def __init__(self, curve: Curve, samples: WeightedSamples, is_symmetric: bool) -> None:
        self._curve, self._exact = curve, curve(samples.points)
        self._tolerance = _SAME * float(np.abs(self._exact).max())
        self.is_odd = is_symmetric and self._equal(curve(-samples.points), -self._exact)
        points = samples.points if self.is_odd else self._within_curve(samples.points)
        self.samples = replace(samples, points=points)
        self._noises: dict[tuple[float, ...], float] = {}
        self._middles: dict[float, float] = {}

    @cached_property
    def rectifier_slope(self) -> float | None:
        """The slope s if the curve is s · max(t, 0), and otherwise None."""
        points = self.samples.points
        slope = float(self._exact.max() / points.max()) if points.max() > 0 else 0.0
        tried = np.append(points, np.linspace(-1, 0, 9)[:, None] * points.max(axis=0), axis=0)
        fits = slope > 0 and self._equal(self._curve(tried), slope * np.maximum(tried, 0))
        return slope if fits else None

    def choose_shape(
        self,
        source_lsb: float,
        lanes: float,
        price: float,
        pinned_bits: int | None,
        may_use_memory: bool = False,
    ) -> TableShape:
        full = self._covering_bits(source_lsb)
        addresses = [pinned_bits] if pinned_bits else range(2, _LONGEST_TABLE_BITS + 1)

        def shape_of(point: tuple[int, ...]) -> TableShape:
            cut, address_bits, fraction_bits = point
            shift = max(0, full - cut - address_bits - fraction_bits)
            return self._shape(source_lsb, shift, address_bits, fraction_bits)

        def total(point: tuple[int, ...]) -> float:
            cut, address_bits, fraction_bits = point
            fits = address_bits in addresses and 0 <= fraction_bits <= limits.MAX_FRACTION_BITS
            if cut < 0 or not fits:
                return np.inf
            bits = address_bits + fraction_bits
            cells = lanes * lookup_cells(address_bits, fraction_bits, bits, may_use_memory)
            return Tradeoff(cells, self.noise(shape_of(point))).at(price)

        starts = [(0, pinned_bits or bits, fraction) for bits, fraction in _STARTS]
        return shape_of(min((_descend(total, start) for start in starts), key=total))

    def best_shift(self, source_lsb: float, address_bits: int, fraction_bits: int) -> TableShape:
        """The most precise shape for a table whose size is given."""
        most = max(0, self._covering_bits(source_lsb) - address_bits - fraction_bits)
        shapes = (self._shape(source_lsb, n, address_bits, fraction_bits) for n in range(most + 1))
        return min(shapes, key=self.noise)

    def entries(self, shape: TableShape) -> FloatArray:
        """The entries before rounding: one row, or one for each value if the curve has that."""
        low, high = code_range(shape.address_bits)
        addresses = np.arange(low, high + 1 + bool(shape.fraction_bits), dtype=np.float64)
        return self._at(shape, np.tile(addresses[:, None], self.samples.points.shape[1])).T

    def choose_entry_lsb(
        self, shape: TableShape, lsbs: Iterable[float], bits: int, cost: WordCost, price: float
    ) -> float:
        values, peak = self._looked_up(shape), float(np.abs(self.entries(shape)).max()) or 1.0

        def total(lsb: float) -> float:
            errors = Format(bits, lsb).rounded(values) - values
            return Tradeoff(cost(np.log2(peak / lsb) + 1), self.samples.noise(errors)).at(price)

        return min(lsbs, key=total)

    def entry_noise(self, shape: TableShape, word: Format) -> float:
        values = self._looked_up(shape)
        return self.samples.noise(word.rounded(values) - values)

    def _covering_bits(self, source_lsb: float) -> int:
        reach = self.samples.peak if self.is_odd else float(np.ptp(self.samples.points))
        return covering_bits(reach, source_lsb)

    def _shape(self, lsb: float, shift: int, address_bits: int, fraction_bits: int) -> TableShape:
        width = lsb * 2.0 ** (shift + address_bits + fraction_bits)
        return TableShape(lsb, shift, address_bits, fraction_bits, self._middle(width))

    def _equal(self, one: FloatArray, other: FloatArray) -> bool:
        return bool(np.abs(one - other).max() <= self._tolerance)

    def _within_curve(self, points: FloatArray) -> FloatArray:
        """The points, clipped to where the curve varies. A table need not cover its flat ends."""
        order = np.argsort(points, axis=0)
        ranked, values = (np.take_along_axis(a, order, axis=0) for a in (points, self._exact))
        moves = np.abs(np.diff(values, axis=0)) > self._tolerance
        if not moves.any():
            return np.zeros_like(points)
        ends = [ranked[:-1][moves].min(), ranked[1:][moves].max()]
        # The nearest point on a flat end can be far away, as log₂ 0 is. So find where it starts.
        for end, inner in enumerate((ranked[1:][moves].min(), ranked[:-1][moves].max())):
            tried = np.tile(np.geomspace(1e-6, 1, 200)[:, None], points.shape[1])
            tried = inner + tried * (ends[end] - inner)
            is_flat = np.abs(self._curve(tried) - self._curve(tried[-1:])) <= self._tolerance
            unsettled = np.flatnonzero(~is_flat.all(axis=1))
            ends[end] = tried[unsettled[-1] + 1 if len(unsettled) else 0, 0]
        return np.clip(points, min(ends), max(ends))

    def _middle(self, width: float) -> float:
        """The middle of the range of this width that clips least.

        It is a multiple of a quarter of the width, so that a kink at 0 falls on an entry.
        """
        if self.is_odd:
            return 0.0
        if width not in self._middles:
            points, quarter = self.samples.points, width / 4
            low, high = (points.min() + width / 2) / quarter, (points.max() - width / 2) / quarter
            places = np.linspace(min(low, high) - 1, max(low, high) + 1, _MOST_POSITIONS)

            def clipping(middle: float) -> tuple[float, float]:
                inside = np.clip(points, middle - width / 2, middle + width / 2)
                off_centre = abs(middle / quarter - (low + high) / 2)
                return self.samples.noise(self._curve(inside) - self._exact), off_centre

            self._middles[width] = min(
                (np.unique(np.rint(places)) * quarter).tolist(), key=clipping
            )
        return self._middles[width]

    def noise(self, shape: TableShape) -> float:
        key = shape.step, shape.phase, shape.address_bits, shape.fraction_bits
        if key not in self._noises:
            self._noises[key] = self.samples.noise(self._looked_up(shape) - self._exact)
        return self._noises[key]

    def _at(self, shape: TableShape, addresses: FloatArray) -> FloatArray:
        indices = addresses * 2**shape.fraction_bits + shape.phase
        values = self._curve(shape.middle + indices * shape.step)
        if self.is_odd and shape.shift and not shape.fraction_bits:
            values = np.where(np.abs(addresses + 0.5) < 1, 0.0, values)  # y = 0 gives 0
        return values

    def _looked_up(self, shape: TableShape) -> FloatArray:
        """What the table gives for the samples, before its entries are rounded."""
        scaled = (self.samples.points - shape.middle) / shape.step + 0.5 - shape.phase
        indices = np.clip(np.floor(scaled), *code_range(shape.index_bits))
        addresses, fractions = np.divmod(indices / 2**shape.fraction_bits, 1)
        low = self._at(shape, addresses)
        if not shape.fraction_bits:
            return low
        return np.asarray(low + fractions * (self._at(shape, addresses + 1) - low))


def _descend(total: Callable[[tuple[int, ...]], float], point: tuple[int, ...]) -> tuple[int, ...]:
    """Steps to the best neighbour on the integer grid until none is better."""
    moves = list(product((0, -1, 1), repeat=len(point)))
    while True:
        best = min(
            (tuple(a + b for a, b in zip(point, move, strict=True)) for move in moves), key=total
        )
        if best == point:
            return point
        point = best
