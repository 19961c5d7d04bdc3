"""The encoder as a Design, and the test of a decoder that is fed by it."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from math import log2

import numpy as np

from lutsmith.arrays import FloatArray, decibels
from lutsmith.designs.design import Design
from lutsmith.designs.encoders import PRODUCT, SIGNAL, WEIGHTS
from lutsmith.graph.builder import Builder
from lutsmith.graph.formats import Format
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Input, Product, Requantise
from lutsmith.sensing.formats import signal_format
from lutsmith.sensing.statistics import SignalStatistics
from lutsmith.sensing.weights import as_integers
from lutsmith.signals.operators import each_snapshot
from lutsmith.signals.priors import Split
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples
from lutsmith.spec.model import Spec

_SAMPLE_VALUES, _SAMPLE_VECTORS = 8192, (8, 256)  # of input codes, kept for the regression
# Rules of thumb: a loss that is worth a warning, and how many values of x it is measured on.
_NOTABLE_LOSS_DB, _LOSS_VALUES = 0.3, 2**19


@dataclass(frozen=True, eq=False, kw_only=True)
class EncodedProblem(Problem):
    """A problem whose test samples have passed through an encoder. Noise is added after it.

    The other splits have not, so the decoder is the one that a spec with the matrix alone gives.
    """

    encoding_error: Callable[[Samples], FloatArray]  # what the encoder adds to y

    def draw(self, count: int, split: Split, batch: int = 0, repeats: bool = False) -> Samples:
        if split != "test":
            return super().draw(count, split, batch, repeats)
        exact = Problem.draw(self.without_converter(), count, split, batch, repeats)
        y = exact.measurements + self.encoding_error(exact)
        return replace(exact, measurements=self.converter.rounded(y) if self.converter else y)


def with_encoder(decoder: Design, problem: Problem, spec: Spec) -> tuple[Design, Problem]:
    """The decoder with its encoder, and the problem on which to test the chain of the two."""
    signal, matrix = SignalStatistics.of(spec), spec.sensing.matrix
    word = signal_format(spec, signal, decoder.input)
    assert matrix is not None
    assert word is not None
    encoder = _encoder(matrix, word, decoder.input, signal)

    def encoded(x: FloatArray) -> FloatArray:
        return encoder.output.decode(encoder.evaluate(word.encode(x)))

    return replace(decoder, encoder=encoder), _behind(encoded, problem, spec, signal)


def with_rounded_signal(problem: Problem, spec: Spec, signal: SignalStatistics) -> Problem:
    """For a matrix that gets no encoder: x is tested in the format that the spec asks for."""
    matrix = spec.sensing.matrix
    if (word := signal_format(spec, signal, problem.converter)) is None:
        return problem
    assert matrix is not None
    return _behind(lambda x: signal.applied(matrix, word.rounded(x)), problem, spec, signal)


def encoder_warnings(decoder: Design, chain: Problem) -> tuple[str, ...]:
    """Says so if the format of x costs much. `chain` is the problem from `with_encoder`."""
    if decoder.encoder is None:
        return ()
    count = max(_LOSS_VALUES // decoder.output_values, _SAMPLE_VECTORS[1])
    errors = []
    for test in chain.draw(count, "test"), Problem.draw(chain, count, "test"):
        codes = decoder.evaluate(decoder.input.encode(test.measurements))
        errors.append(decibels(test.nmse(decoder.estimates(codes))))
    if (loss := errors[0] - errors[1]) < _NOTABLE_LOSS_DB:
        return ()
    word = decoder.encoder.input
    return (
        f"The encoder's rounding and clipping cost {loss:.1f} dB. It takes x in {word.bits} bits, "
        f"in steps of {word.lsb:.4g} up to {word.lsb * word.code_range[1]:.4g}; check "
        "sensing.signal_bits, sensing.signal_lsb and fixed_point.input_bits.",
    )


def _behind(
    encoded: Callable[[FloatArray], FloatArray],
    problem: Problem,
    spec: Spec,
    signal: SignalStatistics,
) -> Problem:
    matrix, synthesis = spec.sensing.matrix, signal.problem.synthesis

    def encoding_error(samples: Samples) -> FloatArray:
        assert matrix is not None
        x = samples.targets
        if problem.synthesis is None and synthesis is not None:  # the targets are coefficients
            x = each_snapshot(synthesis, x)
        return encoded(x) - signal.applied(matrix, x)

    parts = {field.name: getattr(problem, field.name) for field in fields(problem)}
    return EncodedProblem(**parts, encoding_error=encoding_error)


def _encoder(matrix: FloatArray, word: Format, output: Format, signal: SignalStatistics) -> Design:
    """y = A·x, rounded to the nearest code and saturated. A acts alike on both parts of a complex
    x. The name and the hardware keys follow from the decoder's when a bundle is made."""
    shape = signal.problem.output_shape
    codes, step = as_integers(matrix)
    builder = Builder(Graph({SIGNAL: Input(shape, word.bits)}, {}))
    builder.parameter(WEIGHTS, np.kron(codes, np.eye(shape.parts, dtype=np.int64)))
    total = builder.add(PRODUCT, Product(SIGNAL, WEIGHTS))
    shift = round(log2(output.lsb / (step * word.lsb)))
    if shift > 0:
        total = builder.sum("sensor.sum", [(total, 1)], np.array([1 << (shift - 1)]))
    elif shift < 0:
        total = builder.sum("sensor.sum", [(total, 1 << -shift)])
    result = builder.add("sensor.y", Requantise(total, max(shift, 0), output.bits))
    x = signal.measured().first(int(np.clip(_SAMPLE_VALUES // shape.size, *_SAMPLE_VECTORS)))
    lsbs = {SIGNAL: word.lsb, PRODUCT: step * word.lsb, result: output.lsb}
    samples = word.encode(x.measurements)
    return Design("encoder", builder.graph(), lsbs, samples, signal.problem.is_complex)
