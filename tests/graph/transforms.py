"""Transforms, and graphs that hold them, for the tests of several packages."""

import numpy as np

from lutsmith.graph.builder import INPUT
from lutsmith.graph.formats import code_range
from lutsmith.graph.integers import Bounds
from lutsmith.graph.operations import Gather, Transform
from lutsmith.graph.shapes import Shape
from lutsmith.graph.transforms.passes import twiddle_table
from tests.designs import Sketch

# Each is a basis, whether it is the inverse, and a decimation.
FORMS = [
    (basis, inverse, decimation)
    for basis, inverse in (("fourier", False), ("fourier", True), ("hadamard", False))
    for decimation in ("frequency", "time")
]


def integer_transform(form, size, bits, fraction_bits, source=INPUT, table="shared.twiddles"):
    """The operation, and the parameters that it needs."""
    if not Transform(source, *form).needs_twiddles(size):
        return Transform(source, *form, bits), {}
    parameters = {table: twiddle_table(size, fraction_bits)}
    return Transform(source, *form, bits, table, fraction_bits), parameters


def word_bounds(shape, bits):
    return Bounds(*(np.full((*shape, 1), end) for end in code_range(bits)))


def transform_design(seed):
    """Every form of transform, each of another size, on gathered entries of the input."""
    rng = np.random.default_rng(seed)
    bits, fraction_bits = [(8, 6), (16, 13), (32, 24), (16, 14), (3, 2), (12, 10)][seed % 6]
    sketch = Sketch(rng, Shape(1 + seed % 2, 40, 2), min(bits + 1 - seed % 3, 32))
    pieces = []
    for at, form in enumerate(FORMS):
        size, stage = 2 << (at + seed) % 6, f"stage{at}"
        spread = sketch.parameter(f"{stage}.spread", rng.integers(-1, 40, size))
        grid = sketch.add(f"{stage}.grid", Gather(INPUT, spread))
        transform, tables = integer_transform(form, size, bits, fraction_bits, grid, f"{stage}.cos")
        sketch.parameters |= tables
        spectrum = sketch.add(f"{stage}.spectrum", transform)
        # Each result gets entries of the output to itself.
        places = np.full(128, -1)
        places[size : 2 * size] = np.arange(size)
        places = sketch.parameter(f"{stage}.places", places)
        pieces.append((sketch.add(f"{stage}.piece", Gather(spectrum, places)), 1))
    sketch.word("last.output", sketch.sum("last.total", pieces), bits, shift=0)
    return sketch.design()
