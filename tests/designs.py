"""Designs of random integers."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from lutsmith.designs.design import Design
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.formats import code_range
from lutsmith.graph.operations import (
    Exponent,
    Gather,
    Input,
    Lookup,
    Multiply,
    Product,
    Reduce,
    Requantise,
    Scale,
    Shift,
    Transform,
)
from lutsmith.graph.shapes import SCALAR, Shape, broadcast
from lutsmith.graph.transforms.passes import twiddle_table
from lutsmith.spec.model import HardwareSpec


def random_codes(rng, bits, shape, coding="signed"):
    return rng.integers(*code_range(bits, coding), shape, endpoint=True)


class Sketch(Builder):
    """Builds an integer graph, with shifts that keep its signals lively on the samples."""

    def __init__(self, rng, shape, bits, coding="signed", count=64):
        super().__init__(Input(shape, bits, coding))
        self.rng, self.samples = rng, random_codes(rng, bits, (count, shape.size), coding)
        self.signals = self.graph().integer(self.samples)

    def add(self, name, operation):
        self.signals[name] = operation.integer(self.signals, self.parameters)
        return super().add(name, operation)

    def shape(self, name):
        return Shape(*self.signals[name].shape[:3])

    def constants(self, name, bits, shape):
        return self.parameter(name, random_codes(self.rng, bits, shape))

    def word(self, name, source, bits, shift=None):
        typical = int(np.percentile(np.abs(self.signals[source].astype(float)), 90))
        lively = max(0, typical.bit_length() + 1 - bits)
        return self.add(name, Requantise(source, lively if shift is None else shift, bits))

    def table(self, name, source, bits, address_bits, fraction_bits=0, rows=1, shift=None):
        entries = self.constants(
            f"{name}_table", bits, (rows, 2**address_bits + (fraction_bits > 0))
        )
        index = self.word(f"{name}_index", source, address_bits + fraction_bits, shift)
        return self.add(name, Lookup(index, entries, fraction_bits, bits))

    def design(self, name="core", lsb=1.0, **hardware):
        graph = self.graph()
        words = (INPUT, *graph.of_kind(Requantise), *graph.of_kind(Lookup))
        lsbs = dict.fromkeys(words, lsb)
        return Design(name, graph, lsbs, self.samples, hardware=HardwareSpec(**hardware))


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
    coding="signed",
    name="core",
    **hardware,
):
    """A Design of random integers, shaped as a cascade."""
    rng = np.random.default_rng(seed)
    sketch, estimates = Sketch(rng, Shape(1, inputs), bits, coding), []

    def add(name, source, matrix, skipped=(), tabled=False):
        rows = len(sketch.parameters[matrix])
        skips = [(signal, int(random_codes(rng, weight_bits, ())) or 1) for signal in skipped]
        bias = random_codes(rng, bits, rows)
        total = sketch.affine(name, source, matrix, skips, bias if biased or not tabled else None)
        if not tabled:
            return sketch.word(name, total, bits)
        return sketch.table(
            name, total, bits, address_bits, fraction_bits, rows if per_output else 1
        )

    def matrices(stage):
        forward = sketch.constants(f"{stage}.weights", weight_bits, (outputs, inputs))
        return forward, sketch.constants(f"{stage}.sensing", weight_bits, (inputs, outputs))

    forward, backward = matrices("shared" if shared and stages > 1 else "stage1")
    estimates.append(add("stage1.estimate", INPUT, forward, tabled=True))
    for stage in (f"stage{number}" for number in range(2, stages + 1)):
        if not shared:
            forward, backward = matrices(stage)
        residual = add(f"{stage}.residual", estimates[-1], backward, [INPUT])
        estimates.append(add(f"{stage}.estimate", residual, forward, estimates[:-3:-1], True))
    if linear_output:
        basis = sketch.constants("output.basis", weight_bits, (outputs, outputs))
        add("output.signal", estimates[-1], basis)
    return sketch.design(name, 2.0**-bits, **hardware)


def random_adaptive(
    seed=0,
    *,
    inputs=3,
    outputs=5,
    stages=2,
    snapshots=1,
    parts=1,
    bits=8,
    weight_bits=5,
    name="core",
    **hardware,
):
    """Shaped as an adaptive cascade. `inputs` and `outputs` count the entries of a snapshot."""
    rng = np.random.default_rng(seed)
    sketch = Sketch(rng, Shape(snapshots, inputs, parts), bits + 4)
    sketch.samples >>= rng.integers(0, 6, (len(sketch.samples), 1))
    sketch.signals = sketch.graph().integer(sketch.samples)
    matrix = sketch.constants("shared.sensing", weight_bits, (inputs * parts, outputs * parts))

    def level(name, source, measure, over, mantissa_bits):
        total = sketch.add(f"{name}_total", Reduce(source, measure, over))
        return sketch.add(name, Exponent(total, mantissa_bits))

    amount = level("input.level", INPUT, "magnitude", "vector", 0)
    span = int(sketch.signals[amount].max()) - 5, int(sketch.signals[amount].max())
    shifted = sketch.add("input.shifted", Shift(INPUT, amount, "right", *span))
    residual = y = sketch.word("input.normalised", shifted, bits)
    estimates = []
    for stage in (f"stage{number}" for number in range(1, stages + 1)):
        if estimates:
            total = sketch.affine(f"{stage}.residual", estimates[-1], matrix, [(y, -16)])
            residual = sketch.word(f"{stage}.residual", total, bits)
        noise = level(f"{stage}.noise", residual, "square", "vector", 2)
        back = sketch.add(f"{stage}.correction", Product(residual, matrix, transposed=True))
        skips = [(signal, int(random_codes(rng, 5, ())) or 1) for signal in estimates[:-3:-1]]
        total = sketch.sum(f"{stage}.guess_sum", [(back, 1), *skips], np.array([4]))
        guess = sketch.word(f"{stage}.guess", total, bits)
        energy = level(f"{stage}.energy", guess, "square", "entry", 2)
        ratio = sketch.sum(f"{stage}.ratio", [(energy, 1), (noise, -1)], np.array([8]))
        gain = sketch.table(f"{stage}.gain", ratio, 6, 5)
        shrunk = sketch.add(f"{stage}.shrunk", Multiply((guess, gain)))
        estimates.append(sketch.word(f"{stage}.estimate", shrunk, bits))
    restored = sketch.add("output.shifted", Shift(estimates[-1], amount, "left", *span))
    sketch.word("output.signal", restored, bits + 4)
    return replace(sketch.design(name, 2.0**-bits, **hardware), is_complex=parts == 2)


def any_chain(seed):
    """A chain of layers that have nothing in common but, now and then, their weights."""
    rng = np.random.default_rng(seed)
    pick = _picker(rng)
    lengths = rng.integers(1, 12, pick(1, 2, 3)).tolist()
    sketch = Sketch(rng, Shape(1, pick(*lengths)), pick(*_WIDTHS), count=32)
    words = [INPUT]
    for number in range(1, 1 + pick(1, 2, 3, 5)):
        name, rows = f"stage{number}.estimate", pick(*lengths)
        matrix = _any_matrix(sketch, name, rows, sketch.shape(words[-1]).values)
        skips = [(w, pick(*_GAINS)) for w in words if sketch.shape(w).values == rows and pick(0, 1)]
        total = sketch.affine(name, words[-1], matrix, skips, _any_bias(rng, rows))
        words.append(_any_word(sketch, name, total))
    return sketch.design()


def any_design(seed, has_transforms=False, snapshots=None):
    """A graph of every operation, wired at random. Only a folded core can hold one that
    `has_transforms`, and so gathers too."""
    rng = np.random.default_rng(seed)
    pick = _picker(rng)
    lengths = rng.integers(1, 7, pick(1, 2, 3)).tolist()
    shape = Shape(pick(1, 1, 2, 3), pick(*lengths), pick(1, 1, 2))
    shape = shape._replace(snapshots=snapshots or shape.snapshots)
    coding = pick("signed", "signed", "unsigned", "offset_binary")
    sketch, words = Sketch(rng, shape, pick(*_WIDTHS), coding, count=32), [INPUT]
    for number in range(1, 1 + pick(2, 3, 5, 7)):
        stage = f"stage{number}"
        if has_transforms and (number == 1 or pick(0, 1)):
            words.append(_any_transform(sketch, stage, words[-1], lengths))
        signal = _any_operation(sketch, f"{stage}.first", words[-1], words, lengths)
        if pick(0, 1):
            signal = _any_operation(sketch, f"{stage}.second", signal, words, lengths)
        if pick(0, 1, 1):
            others = _fitting(sketch, signal, words)[-2:]
            terms = [(name, pick(*_GAINS)) for name in (signal, *others)]
            values = broadcast(sketch.shape(name) for name, _ in terms).values
            signal = sketch.sum(f"{stage}.total", terms, _any_bias(rng, values))
        words.append(_any_word(sketch, f"{stage}.word", signal))
    return sketch.design()


_WIDTHS = 2, 3, 5, 8, 9, 13, 32
_GAINS = 1, 1, -1, 4, -8, 3, -77, 2**40 + 1


def _picker(rng):
    return lambda *options: options[rng.integers(len(options))]


def _any_matrix(sketch, name, rows, columns):
    pick, shared = _picker(sketch.rng), f"shared.matrix{rows}x{columns}"
    if shared in sketch.parameters and pick(0, 1, 1):
        return shared
    weights = random_codes(sketch.rng, pick(2, 5, 9, 32), (rows, columns))
    weights *= sketch.rng.random((rows, 1)) > 0.1
    return sketch.parameter(f"{name}_matrix" if shared in sketch.parameters else shared, weights)


def _any_bias(rng, values):
    biases = random_codes(rng, _picker(rng)(3, 10, 40, 62), values)
    return _picker(rng)(None, biases[:1], np.full(values, biases[0]), biases)


def _any_word(sketch, name, source):
    pick = _picker(sketch.rng)
    bits, shift = pick(*_WIDTHS), pick(*[None] * 28, 0, 120)
    if pick(0, 1):
        return sketch.word(name, source, bits, shift)
    rows = pick(1, sketch.shape(source).values)
    return sketch.table(name, source, bits, pick(2, 3, 5), pick(0, 0, 1, 3, 9), rows, shift)


def _fitting(sketch, signal, words):
    """Some of the words that combine with the signal and with each other."""
    chosen, whole = [], sketch.shape(signal)
    for word in words:
        shape = sketch.shape(word)
        fits = all(1 in axes or axes[0] == axes[1] for axes in zip(shape, whole, strict=True))
        if fits and sketch.rng.random() < 0.7:
            chosen.append(word)
            whole = broadcast([shape, whole])
    return chosen


def _any_operation(sketch, name, source, words, lengths):
    pick, shape = _picker(sketch.rng), sketch.shape(source)
    other = pick(source, *_fitting(sketch, source, words) * 3)
    kind = pick("product", "product", "transposed", "scale", "reduce", "exponent", "shift", "times")
    if shape == SCALAR and other != source:
        kind = pick("times", "shift")  # so that few graphs end in a single value
    if kind in ("product", "transposed") and source in words:
        size = pick(*lengths) * shape.parts, shape.values
        matrix = _any_matrix(sketch, name, *(size[::-1] if kind == "transposed" else size))
        return sketch.add(name, Product(source, matrix, kind == "transposed"))
    if kind == "reduce":
        measure, over = pick("value", "magnitude", "square"), pick("vector", "entry")
        return sketch.add(name, Reduce(source, measure, over))
    if kind == "exponent":
        return sketch.add(name, Exponent(source, pick(0, 1, 3)))
    if kind == "shift":
        amount, least = sketch.word(f"{name}_amount", source, 3), pick(-4, -2, 0)
        span = least, least + pick(0, 3, 9)
        return sketch.add(name, Shift(other, amount, pick("left", "right"), *span))
    if kind == "times" and source in words:
        return sketch.add(name, Multiply((source, other)))
    gains = sketch.constants(f"{name}_gains", pick(2, 6, 20), pick(1, shape.values))
    return sketch.add(name, Scale(source, gains))


def _any_transform(sketch, stage, source, lengths):
    """A word of a gather, of a transform, or of one after the other."""
    pick, (_, entries, parts) = _picker(sketch.rng), sketch.shape(source)
    size = pick(entries, 2, 8, 16, *lengths)
    is_transformed = size > 1 and size.bit_count() == 1
    if size != entries or not is_transformed or pick(0, 1):
        shared = f"shared.indices{size}of{entries}"
        name = shared if pick(0, 1) else f"{stage}.indices"
        if name not in sketch.parameters:
            sketch.parameter(name, sketch.rng.integers(-pick(0, 1), entries, size))
        source = sketch.add(f"{stage}.gathered", Gather(source, name))
    if is_transformed:
        basis = pick("hadamard", "fourier", "fourier") if parts == 2 else "hadamard"
        form = basis, basis == "fourier" and pick(False, True), pick("frequency", "time")
        transform = Transform(source, *form, pick(2, 9, 9, 16, 32))
        if transform.needs_twiddles(size):
            bits = pick(2, 7, 7, 20)
            table = sketch.parameter(f"{stage}.twiddles", twiddle_table(size, bits))
            transform = replace(transform, twiddles=table, fraction_bits=bits)
        source = sketch.add(f"{stage}.transformed", transform)
    return _any_word(sketch, f"{stage}.mixed", source)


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
adaptives = st.builds(
    random_adaptive,
    st.integers(0, 99),
    inputs=st.integers(1, 4),
    outputs=st.integers(1, 6),
    stages=st.integers(1, 3),
    snapshots=st.integers(1, 3),
    parts=st.integers(1, 2),
)
chains = st.integers(0, 10**6).map(any_chain)
graphs = st.integers(0, 10**6).map(any_design)
transform_graphs = st.builds(any_design, st.integers(0, 10**6), has_transforms=st.just(True))
