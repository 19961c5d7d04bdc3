"""The paper's design, rounded with the cheapest formats of a grid: what a peer would be given."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np

import lutsmith
from lutsmith.designs.design import Design
from lutsmith.estimators.single_stage import ESTIMATE, only_lookup
from lutsmith.graph.formats import Format, code_range
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.architecture import estimated_cells
from lutsmith.quantise.search.fitted_tables import FittedTable
from lutsmith.quantise.search.front_end import FrontEnd
from lutsmith.signals.problem import make_problem

_INPUT_BITS, _ADDRESS_BITS, _OUTPUT_BITS = range(3, 7), range(3, 8), range(3, 8)
_CLIPS = (2, 2.5, 3, 4, 5, 6.5)  # in standard deviations of y
_LARGEST_WEIGHTS = (1, 2, 3, 4, 5, 6, 7, 9, 11, 15, 22, 31)
_TABLE_SIZES = 2


def best_formats(matrix: Path, p: float, bound: float) -> list[tuple[Design, float]]:
    """Designs and their NMSEs, which need keep no margin from the bound.

    The peer's tables do not cost what lutsmith's do, so it gets the best of more than one size.
    """
    spec = lutsmith.Spec(sensing={"matrix": matrix}, prior={"p": p})
    graph = lutsmith.design(spec).graph
    exact, curve = (
        graph.parameters[f"{ESTIMATE}_matrix"],
        only_lookup(graph).curve(graph.parameters),
    )
    test = make_problem(spec).draw(2_000_000 // len(exact), "test")
    y, x, finalists = test.measurements, test.targets, defaultdict(list)
    energy = float(np.vdot(x, x))
    for bits, largest in product(_INPUT_BITS, _LARGEST_WEIGHTS):
        weight_lsb, fits = np.abs(exact).max() / largest, defaultdict(list)
        weights = np.rint(exact / weight_lsb).astype(np.int64)
        for word in (Format(bits, clip * y.std() / 2 ** (bits - 1)) for clip in _CLIPS):
            codes = word.encode(y)
            sums = (codes.astype(float) @ weights.T).astype(np.int64).ravel()
            values = np.arange(sums.min(), sums.max() + 1)
            counts, moments = (np.bincount(sums - values[0], w) for w in (None, x.ravel()))
            for table in _tables(curve, weight_lsb * word.lsb, values, counts, moments, energy):
                if table.nmse <= bound:
                    fits[table.address_bits].append((table, word, codes[:256]))
        for size, own in fits.items():
            table, word, samples = min(own, key=lambda fit: (fit[0].cells, fit[0].nmse))
            finalists[size].append((_design(word, weights, table, samples), table.nmse))

    def cells(finalist: tuple[Design, float]) -> float:
        return estimated_cells(finalist[0])

    return sorted((min(own, key=cells) for own in finalists.values()), key=cells)[:_TABLE_SIZES]


def _design(word: Format, weights: np.ndarray, table: FittedTable, samples: np.ndarray) -> Design:
    builder, source, lsbs = FrontEnd(word, word.bits).started(Shape(1, weights.shape[1]))
    sums = builder.affine(ESTIMATE, source, builder.parameter(f"{ESTIMATE}_matrix", weights))
    lsbs[ESTIMATE] = table.add_to(builder, ESTIMATE, sums, 1.0, 1.0)[ESTIMATE]
    return Design("peer", builder.graph(), lsbs, samples)


def _tables(
    curve: Callable,
    sum_lsb: float,
    sums: np.ndarray,
    counts: np.ndarray,
    moments: np.ndarray,
    energy: float,
) -> Iterator[FittedTable]:
    """T at the middle of each cell, over four ranges, held at its peak where it falls again.
    Each of the `sums` occurs `counts` times, with values of x that add up to `moments`."""
    for address_bits, cut, output_bits in product(_ADDRESS_BITS, range(4), _OUTPUT_BITS):
        shift = max(0, int(np.abs(sums).max()).bit_length() + 1 - address_bits - cut)
        middles = (np.arange(2**address_bits) - 2 ** (address_bits - 1) + 0.5) * 2**shift - 0.5
        values, half = curve(middles * sum_lsb), 2 ** (address_bits - 1)
        values[half:] = np.maximum.accumulate(values[half:])
        values[half - 1 :: -1] = np.minimum.accumulate(values[half - 1 :: -1])
        word = Format(output_bits, (np.abs(values).max() or 1.0) / code_range(output_bits)[1])
        entries = word.encode(values)
        outputs = word.decode(entries[(sums >> shift).clip(-half, half - 1) + half])
        nmse = float(1 + outputs @ (counts * outputs - 2 * moments) / energy)
        yield FittedTable(shift, address_bits, output_bits, entries[None], word.lsb, nmse)
