"""Designs of random integers that have transforms and gathers."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from lutsmith.graph.builder import INPUT
from lutsmith.graph.operations import Exponent, Gather, Multiply, Reduce, Scale, Transform
from lutsmith.graph.shapes import Shape
from lutsmith.graph.transforms.passes import twiddle_table
from tests.designs import Sketch


def random_fast_cascade(
    seed=0, *, rows=5, size=16, stages=2, basis="fourier", snapshots=1, bits=10, **hardware
):
    """Shaped as an adaptive cascade for `rows` rows of a transform of this size."""
    rng, parts = np.random.default_rng(seed), 1 + (basis == "fourier")
    sketch = Sketch(rng, Shape(snapshots, rows, parts), bits, count=8)
    forward = Transform(INPUT, basis, decimation="time", bits=bits)
    if forward.needs_twiddles(size):
        table = sketch.parameter("shared.twiddles", twiddle_table(size, bits - 2))
        forward = replace(forward, twiddles=table, fraction_bits=bits - 2)
    places = np.full(size, -1)
    places[rng.permutation(size)[:rows]] = np.arange(rows)
    mask = sketch.parameter("shared.mask", np.repeat(places >= 0, parts).astype(int))
    residual = y = sketch.add("input.grid", Gather(INPUT, sketch.parameter("input.places", places)))
    estimates = []
    for stage in (f"stage{number}" for number in range(1, stages + 1)):
        if estimates:
            seen = sketch.add(f"{stage}.spectrum", replace(forward, source=estimates[-1]))
            kept = sketch.add(f"{stage}.kept", Scale(seen, mask))
            total = sketch.sum(f"{stage}.residual_sum", [(y, 1), (kept, -1)])
            residual = sketch.word(f"{stage}.residual", total, bits)
        power = sketch.add(f"{stage}.power", Reduce(residual, "square", "vector"))
        noise = sketch.add(f"{stage}.noise", Exponent(power, 2))
        back = sketch.add(f"{stage}.correction", forward.adjoint(residual))
        total = sketch.sum(f"{stage}.guess_sum", [(back, 2), *((e, 1) for e in estimates[-1:])])
        guess = sketch.word(f"{stage}.guess", total, bits)
        energy = sketch.add(f"{stage}.energy", Reduce(guess, "square", "entry"))
        level = sketch.add(f"{stage}.level", Exponent(energy, 2))
        ratio = sketch.sum(f"{stage}.ratio", [(level, 1), (noise, -1)], np.array([8]))
        gain = sketch.table(f"{stage}.gain", ratio, 6, 5)
        shrunk = sketch.add(f"{stage}.shrunk", Multiply((guess, gain)))
        estimates.append(sketch.word(f"{stage}.estimate", shrunk, bits))
    order = sketch.parameter("output.order", rng.permutation(size))
    sketch.word("output.signal", sketch.add("output.sorted", Gather(estimates[-1], order)), bits)
    return replace(sketch.design(lsb=2.0**-bits, **hardware), is_complex=parts == 2)


fast_cascades = st.builds(
    random_fast_cascade,
    st.integers(0, 99),
    rows=st.integers(1, 2),
    size=st.sampled_from([2, 4, 8, 16, 32]),
    stages=st.integers(1, 3),
    basis=st.sampled_from(["fourier", "hadamard"]),
    snapshots=st.integers(1, 2),
)
