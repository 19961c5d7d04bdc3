"""Random Designs of streams, and an evaluator written from docs/design-format.md alone."""

import numpy as np

from lutsmith.designs.design import Design
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.formats import code_range
from lutsmith.graph.operations import Convolution, Lookup, Requantise, StreamInput
from lutsmith.graph.shapes import Shape
from lutsmith.spec.model import HardwareSpec
from tests.graph import specified


def stream_design(seed=0, channels=1, parts=1, coding="signed", address_bits=6, **hardware):
    """Two stages. The first has two outputs and a table, the second reads it and the input."""
    rng, bits = np.random.default_rng(seed), 7
    low, high = code_range(bits, coding)
    rest = tuple(rng.integers(low // 2, high // 2 + 1, parts).tolist())
    builder = Builder(StreamInput(Shape(channels, 1, parts), bits, coding, 2, rest))

    def convolution(name, source, rows, values):
        length = int(rng.integers(2, 5))
        taps = rng.integers(-45, 46, (rows, length * values))
        taps[:, 1:] *= rng.random((rows, taps.shape[1] - 1)) < 0.7
        builder.parameter(f"{name}_taps", taps)
        return builder.add(name, Convolution(source, f"{name}_taps", length, int(rng.integers(3))))

    def narrowed(name, source, width):
        spare = max(builder.graph(source).bounds[source].bits - width - 1, 0)
        return builder.add(name, Requantise(source, spare, width))

    first = convolution("stage1.filter", INPUT, 2 * parts, parts)
    total = builder.sum("stage1.sum", [(first, 1)], rng.integers(-99, 99, 2 * parts))
    index = narrowed("stage1.index", total, address_bits)
    table = builder.parameter("stage1.table", rng.integers(-20, 30, (1, 2**address_bits)))
    earlier = builder.add("stage1.estimate", Lookup(index, table, 0, 6))
    terms = [
        (convolution("stage2.input_filter", INPUT, parts, parts), 1),
        (convolution("stage2.earlier_filter", earlier, parts, 2 * parts), -2),
    ]
    output = narrowed("stage2.estimate", builder.sum("stage2.sum", terms, np.array([7])), 11)
    samples = rng.integers(low, high + 1, (60, channels * parts))
    lsbs = {INPUT: 0.5, output: 0.25}
    return Design("core", builder.graph(), lsbs, samples, parts == 2, HardwareSpec(**hardware))


def evaluate_stream(record, rows):
    """One instant at a time, in Python's integers. Enough instants at rest come first."""
    port, parameters = record["operations"][0], record["parameters"]
    settling = sum(op.get("delay", 0) + op.get("length", 0) for op in record["operations"])
    past, outputs = [], []

    def convolution(op, _, sources):
        (((channels, entries, parts), _),), taps = sources, parameters[op["taps"]]

        def value_at(channel, entry, part):
            total = 0
            for column, tap in enumerate(taps[entry * parts + part]):
                k, j = divmod(column, entries * parts)
                if op["delay"] + k < len(past):  # earlier instants only spoil the settling
                    total += (
                        tap
                        * past[-1 - op["delay"] - k][op["source"]][1][channel, *divmod(j, parts)]
                    )
            return total

        return (channels, len(taps) // parts, parts), value_at

    meanings = {**specified._OPERATIONS, "convolution": convolution}
    meanings["stream"] = meanings["input"]
    for codes in [port["rest"] * port["shape"][0]] * settling + rows:
        past.append(signals := {})
        for op in record["operations"]:
            sources = [signals[name] for name in op.get("sources", [op.get("source")]) if name]
            shape, value_at = meanings[op["op"]](op, parameters, sources or codes)
            signals[op["name"]] = shape, {place: value_at(*place) for place in np.ndindex(*shape)}
        outputs.append(list(signals[op["name"]][1].values()))
    return outputs[settling:]
