"""What tests of several packages share."""

from pathlib import Path

import numpy as np
import pytest

from lutsmith.fixedpoint.design import Design, FixedLayer, Table
from lutsmith.fixedpoint.formats import Format, code_range
from lutsmith.spec.model import HardwareSpec

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the reference data is not in ../shared")


def random_codes(rng, bits, shape):
    low, high = code_range(bits)
    return rng.integers(low, high, shape, endpoint=True)


def random_design(
    seed=0,
    *,
    inputs=3,
    outputs=6,
    stages=1,
    bits=6,
    weight_bits=5,
    address_bits=4,
    fraction_bits=0,
    per_output=False,
    linear_output=False,
    biased=False,
    shared=True,
    name="core",
    **hardware,
):
    """A Design of random integers, shaped as a cascade, with shifts that keep signals lively."""
    rng = np.random.default_rng(seed)
    samples = random_codes(rng, bits, (64, inputs))
    signals, layers = [samples], []

    def add(weights, sources=(), tabled=False):
        rows = len(weights)
        skips = tuple((s, int(random_codes(rng, weight_bits, ())) or 1) for s in sources)
        bias = random_codes(rng, bits, rows) * (biased or not tabled)
        table = None
        if tabled:
            shape = (rows if per_output else 1, 2**address_bits + (fraction_bits > 0))
            table = Table(random_codes(rng, bits, shape), fraction_bits)
        unshifted = FixedLayer(weights, bias, 0, Format(bits, 2.0**-bits), table, skips)
        sums = unshifted.sums(signals)
        typical = int(np.percentile(np.abs(sums).astype(float), 90))
        shift = max(0, typical.bit_length() + 1 - unshifted.index_bits)
        layers.append(FixedLayer(weights, bias, shift, unshifted.output, table, skips))
        signals.append(layers[-1].activate(sums))

    def matrices():
        shapes = (outputs, inputs), (inputs, outputs)
        return [random_codes(rng, weight_bits, shape) for shape in shapes]

    forward, backward = matrices()
    add(forward, tabled=True)
    for _ in range(1, stages):
        if not shared:
            forward, backward = matrices()
        latest = len(layers)
        add(backward, [0])
        add(forward, [latest, latest - 2] if latest > 2 else [latest], tabled=True)
    if linear_output:
        add(random_codes(rng, weight_bits, (outputs, outputs)))
    word = Format(bits, 2.0**-bits)
    return Design(name, word, tuple(layers), samples, hardware=HardwareSpec(**hardware))
