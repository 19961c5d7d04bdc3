"""Designs of random integers."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from lutsmith.fixedpoint.design import Design, FixedLayer, Table
from lutsmith.fixedpoint.formats import Format, code_range
from lutsmith.spec.model import HardwareSpec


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


def any_design(seed):
    """A chain of layers that have nothing in common but, now and then, their weights."""
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    def word():
        return Format(pick(2, 3, 5, 8, 9, 13, 32), 1.0)

    lengths = rng.integers(1, 12, pick(1, 2, 3)).tolist()
    source = word()
    signals, layers, matrices = [random_codes(rng, source.bits, (32, pick(*lengths)))], [], {}
    for _ in range(pick(1, 2, 3, 5)):
        rows, columns, output, table = pick(*lengths), signals[-1].shape[1], word(), None
        if (rows, columns) not in matrices or pick(0, 0, 1):
            weights = random_codes(rng, pick(2, 5, 9, 32), (rows, columns))
            matrices[rows, columns] = weights * (rng.random((rows, 1)) > 0.1)
        if pick(0, 1, 1):
            fraction_bits = pick(0, 0, 1, 3, 9)
            shape = pick(1, rows), pick(4, 8, 32) + (fraction_bits > 0)
            table = Table(random_codes(rng, output.bits, shape), fraction_bits)
        skips = tuple(
            (number, pick(1, -1, 4, -8, 3, -77, 2**40 + 1))
            for number, signal in enumerate(signals)
            if signal.shape[1] == rows and pick(0, 1)
        )
        biases = random_codes(rng, pick(3, 10, 40, 62), rows)
        bias = pick(0 * biases, np.full(rows, biases[0]), biases)
        layer = FixedLayer(matrices[rows, columns], bias, 0, output, table, skips)
        sums = layer.sums(signals)
        typical = int(np.percentile(np.abs(sums.astype(float)), 80))
        lively = max(0, typical.bit_length() + 1 - layer.index_bits)
        layers.append(replace(layer, shift=pick(*[lively] * 18, 0, 120)))
        signals.append(layers[-1].activate(sums))
    return Design("core", source, tuple(layers), signals[0])


cascades = st.builds(
    random_design,
    st.integers(0, 99),
    inputs=st.integers(1, 7),
    outputs=st.integers(1, 11),
    stages=st.integers(1, 4),
    bits=st.integers(2, 18),
    weight_bits=st.integers(2, 12),
    fraction_bits=st.integers(0, 3),
    per_output=st.booleans(),
    linear_output=st.booleans(),
    biased=st.booleans(),
    shared=st.booleans(),
)


chains = st.integers(0, 10**6).map(any_design)
