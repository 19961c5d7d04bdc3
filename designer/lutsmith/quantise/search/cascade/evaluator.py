"""Measures the NMSE of integer cascades, many times faster than the golden model does."""

from dataclasses import replace

import numpy as np

from lutsmith.arrays import AnyArray, IntArray
from lutsmith.graph.formats import code_range
from lutsmith.graph.graph import Graph
from lutsmith.graph.integers import magnitude
from lutsmith.quantise.search.cascade.integer_cascade import FittedOutput, IntegerCascade
from lutsmith.quantise.search.cascade.layout import StageLayout
from lutsmith.quantise.search.fitted_tables import FittedWord, Histogram
from lutsmith.quantise.search.front_end import FrontEnd
from lutsmith.signals.problem import Problem

# These are rules of thumb.
_POOL = 4  # vectors drawn for each one kept
_LEAST_ODDS = 0.5  # a vector's odds of being kept are its energy over the mean energy, plus this
_LARGEST_SUM = 2**20  # the histogram has a bin for each sum, so larger ones are not tried


class CascadeEvaluator:
    """Holds the samples. Strong vectors decide where to clip, so it keeps more of them, and gives
    each less weight."""

    def __init__(self, problem: Problem, values: int, output_unit: float, batch: int) -> None:
        count = values // problem.output_shape.size
        pool = problem.draw(_POOL * count, "train", batch=batch)
        energies = np.sum(pool.measurements**2, axis=1)
        odds = energies / energies.mean() + _LEAST_ODDS
        totals = np.cumsum(odds)
        picks = np.searchsorted(totals, (np.arange(count) + 0.5) * totals[-1] / count)
        self.samples = samples = pool[picks]
        # The NMSE is Σ shares · |x̂ − x|².
        self.shares = 1 / odds[picks] / np.sum(samples.energies() / odds[picks])
        # From here on, one vector a column.
        self._unit = float(samples.measurements.std())
        self._measurements = np.ascontiguousarray(samples.measurements.T / self._unit, np.float32)
        targets = np.ascontiguousarray(samples.targets.T / output_unit)
        self._weights = np.tile(self.shares * output_unit**2, (len(targets), 1))
        self._moments = self._weights * targets
        self._latest: tuple[FrontEnd, AnyArray] | None = None

    def nmse(self, graph: Graph) -> float:
        """The NMSE of a floating-point graph on these samples."""
        estimates = graph.evaluate_real(self.samples.measurements)
        return float(self.shares @ self.samples.errors(estimates))

    def output(self, cascade: IntegerCascade, last: StageLayout) -> FittedOutput:
        """The best last table or word that the last stage's layout allows, with its NMSE."""
        sums = self._last_sums(cascade)
        if magnitude(sums) > _LARGEST_SUM:
            return FittedWord(0, last.entry_bits, 1.0, nmse=1.0)  # no better than giving 0
        histogram = Histogram(sums, self._weights, self._moments)
        if cascade.model.stages[-1].curve is None:
            return histogram.word(last.entry_bits)
        table = next(histogram.tables([last.address_bits], [last.entry_bits], bool(last.is_odd)))
        # Allow for overfitting: each entry hides about one sample's error.
        return replace(table, nmse=table.nmse * (1 + table.entries.size / self._weights.size))

    def _last_sums(self, cascade: IntegerCascade) -> IntArray:
        """The last stage's sums, by way of single precision: it is fast, and exact to 24 bits."""
        if self._latest is None or self._latest[0] != cascade.front:
            codes = cascade.front.encode(self._measurements, self._unit)
            self._latest = cascade.front, codes.astype(np.float32)
        first, *later = cascade.stages
        kept = _narrowed(first.weights.astype(np.float32) @ self._latest[1], *cascade.first_word)
        sums, shift, latest = kept, cascade.extra_bits, first
        for stage in later:
            assert latest.entries is not None
            positions = _narrowed(sums, shift, latest.address_bits).astype(np.intp)
            positions += len(latest.entries) // 2
            estimates = latest.entries.astype(np.float32).take(positions, mode="clip")
            sums = (stage.gain * stage.weights).astype(np.float32) @ estimates
            sums += stage.skip * kept
            shift, latest = stage.shift, stage
        return np.asarray(sums, np.int64)


def _narrowed(sums: AnyArray, shift: int, bits: int) -> AnyArray:
    scaled = sums * np.float32(2.0**-shift)
    return np.asarray(np.floor(scaled, out=scaled).clip(*code_range(bits), out=scaled))
