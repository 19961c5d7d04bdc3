"""The paper's design, rounded with the cheapest formats of a grid: what a peer would be given."""

from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path

import numpy as np

import lutsmith
from lutsmith.fixedpoint.costs import lookup_cells
from lutsmith.fixedpoint.design import Design, FixedLayer, Table
from lutsmith.fixedpoint.formats import Format, code_range
from lutsmith.hardware.architecture import estimated_cells
from lutsmith.signals.problem import make_problem

_INPUT_BITS, _ADDRESS_BITS, _OUTPUT_BITS = range(3, 7), range(3, 8), range(3, 8)
_CLIPS = (2, 2.5, 3, 4, 5, 6.5)  # in standard deviations of y
_LARGEST_WEIGHTS = (1, 2, 3, 4, 5, 6, 7, 9, 11, 15, 22, 31)


def best_formats(matrix: Path, p: float, bound: float) -> tuple[Design, float]:
    """The Design and its NMSE, which need keep no margin from the bound."""
    spec = lutsmith.Spec(sensing={"matrix": matrix}, prior={"p": p})
    (layer,) = lutsmith.design(spec).layers
    test = make_problem(spec).draw(2_000_000 // len(layer.matrix), "test")
    y, x, finalists = test.measurements, test.targets, []
    for bits, largest in product(_INPUT_BITS, _LARGEST_WEIGHTS):
        weight_lsb, fits = np.abs(layer.matrix).max() / largest, []
        weights = np.rint(layer.matrix / weight_lsb).astype(np.int64)
        for word in (Format(bits, clip * y.std() / 2 ** (bits - 1)) for clip in _CLIPS):
            codes = word.encode(y)
            sums = (codes.astype(float) @ weights.T).astype(np.int64).ravel()
            values = np.arange(sums.min(), sums.max() + 1)
            counts, moments = (np.bincount(sums - values[0], w) for w in (None, x.ravel()))
            for fixed in _layers(weights, layer.curve, weight_lsb * word.lsb, values):
                outputs = fixed.activate(values) * fixed.output.lsb
                if (
                    nmse := 1 + outputs @ (counts * outputs - 2 * moments) / np.vdot(x, x)
                ) <= bound:
                    cells = lookup_cells(fixed.table.address_bits, 0, fixed.output.bits)
                    fits.append((cells, nmse, Design("peer", word, (fixed,), codes[:256])))
        finalists += sorted(fits, key=lambda fit: fit[:2])[:1]
    _, nmse, design = min(finalists, key=lambda fit: estimated_cells(fit[2]))
    return design, float(nmse)


def _layers(
    weights: np.ndarray, curve: Callable, sum_lsb: float, sums: np.ndarray
) -> Iterator[FixedLayer]:
    """T at the middle of each cell, over four ranges, held at its peak where it falls again."""
    for address_bits, cut, output_bits in product(_ADDRESS_BITS, range(4), _OUTPUT_BITS):
        shift = max(0, int(np.abs(sums).max()).bit_length() + 1 - address_bits - cut)
        middles = (np.arange(2**address_bits) - 2 ** (address_bits - 1) + 0.5) * 2**shift - 0.5
        values, half = curve(middles * sum_lsb), 2 ** (address_bits - 1)
        values[half:] = np.maximum.accumulate(values[half:])
        values[half - 1 :: -1] = np.minimum.accumulate(values[half - 1 :: -1])
        word = Format(output_bits, (np.abs(values).max() or 1.0) / code_range(output_bits)[1])
        yield FixedLayer(
            weights, np.zeros(len(weights), np.int64), shift, word, Table(word.encode(values)[None])
        )
