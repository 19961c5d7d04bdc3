"""The modules that lutsmith_transform is made of, each against plain arithmetic."""

import cmath
from fractions import Fraction
from itertools import product

import numpy as np
import scipy.linalg

from tests.hardware.library.harness import Script, packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")


def words(rng, width, shape):
    """Signed values, of which half are at an end of their range."""
    low, high = -(2 ** (width - 1)), 2 ** (width - 1) - 1
    ends = rng.choice([low, high], shape)
    return np.where(rng.random(shape) < 0.5, ends, rng.integers(low, high, shape))


def one_port(parameters, latency, inputs, output="out"):
    """One output, moved back by `latency`. A module with a reset first gets one cycle of it."""
    fed = {port: [0, *values] + [0] * latency for port, values in inputs.items()}
    if "rst" in fed:
        fed["rst"][0] = 1
    seen = yield Script(parameters, fed, [output])
    return seen[output][1 + latency :]


@simulated("butterfly", [(1,), (4,)])
def test_butterfly(width):
    pairs = list(product(range(-(2 ** (width - 1)), 2 ** (width - 1)), repeat=2))
    inputs = {
        port: [pair[at] % 2**width for pair in pairs] for at, port in enumerate(("first", "second"))
    }
    seen = yield Script({"WIDTH": width}, inputs, ["sum", "difference"])
    assert seen["sum"] == [packed([a + b], width + 1) for a, b in pairs]
    assert seen["difference"] == [packed([a - b], width + 1) for a, b in pairs]


@simulated("long_delay", [(0,), (2,), (3,), (5,)])
def test_long_delay(depth_bits):
    values = np.random.default_rng(0).integers(0, 512, 100).tolist()
    parameters, inputs = {"WIDTH": 9, "DEPTH_BITS": depth_bits}, {"in": values, "rst": [0] * 100}
    seen = yield from one_port(parameters, 2**depth_bits, inputs)
    assert seen == values


@simulated("burst_delay", [(3, 0, 0), (3, 0, 1), (3, 0, 2), (4, 1, 8), (4, 1, 9), (2, 2, 3)])
def test_burst_delay(size_bits, lane_bits, delay):
    burst = [(1, index) for index in range(0, 2**size_bits, 2**lane_bits)]
    cycles = [(0, 0)]
    for gap in (0, 0, 1, 2, 7, 8, 0, 20):
        cycles += burst + [(0, 0)] * gap
    valid, index = map(list, zip(*cycles, strict=True))
    inputs = {"rst": [1] + [0] * (len(cycles) - 1), "in_valid": valid, "in_index": index}
    parameters = {"SIZE_BITS": size_bits, "LANE_BITS": lane_bits, "DELAY": delay}
    seen = yield Script(parameters, inputs, ["out_valid", "out_index"])
    assert (
        list(zip(*seen.values(), strict=True))[1:] == ([(0, 0)] * delay + cycles)[1 : len(cycles)]
    )


def rank_of_butterflies(parameters, lanes, span):
    parts = parameters["PARTS"]
    pairs = words(np.random.default_rng(0), 5, (16, 2, span * parts))
    results = np.stack([pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]], axis=1)
    data = [packed(cycle, 5) for cycle in pairs.reshape(-1, lanes * parts)]
    second_half = [int(bool(cycle * lanes & span)) for cycle in range(len(data))]
    inputs = {"in": data, "second_half": second_half, "rst": [0] * len(data)}
    seen = yield from one_port(parameters | {"WIDTH": 5}, span // lanes + 1, inputs)
    assert seen == [packed(cycle, 6) for cycle in results.reshape(-1, lanes * parts)]


@simulated("feedback_stage", [(1, 0), (2, 3)])
def test_feedback_stage(parts, depth_bits):
    yield from rank_of_butterflies({"PARTS": parts, "DEPTH_BITS": depth_bits}, 1, 2**depth_bits)


@simulated("butterfly_rank", [(2, 2, 1), (1, 2, 2), (1, 1, 0), (2, 0, 1)])
def test_butterfly_rank(parts, lane_bits, span_bits):
    parameters = {"PARTS": parts, "LANE_BITS": lane_bits, "SPAN_BITS": span_bits}
    yield from rank_of_butterflies(parameters, 2**lane_bits, 2**span_bits)


@simulated("pass_butterflies", [(0, 2, 1, 1), (1, 0, 1, 1), (2, 1, 0, 1), (1, 2, 1, 0)])
def test_pass_butterflies(lane_bits, first, second, is_fourier):
    """Two ranks are a transform of four entries. Bit reversal orders its input or its result."""
    lanes, quarter, order = 2**lane_bits, 2 ** min(first, second), [0, 2, 1, 3]
    values = words(np.random.default_rng(0), 5, (8, 4, quarter, 2))
    matrix = scipy.linalg.hadamard(4)
    if is_fourier:
        matrix = scipy.linalg.dft(4)[order] if first > second else scipy.linalg.dft(4)[:, order]
    results = np.rint((matrix @ (values @ [1, 1j])).view(float))
    data = [packed(cycle, 5) for cycle in values.reshape(-1, 2 * lanes)]
    indices = [cycle * lanes % 8 for cycle in range(len(data))]
    inputs = {"in_data": data, "in_index": indices, "in_valid": [1] * len(data)}
    parameters = {"SIZE_BITS": 3, "LANE_BITS": lane_bits, "FOURIER": is_fourier, "WIDTH": 5}
    parameters |= {"FIRST_SPAN_BITS": first, "SECOND_SPAN_BITS": second}
    latency = 2**first // lanes + 2**second // lanes + 3
    seen = yield from one_port(parameters, latency, inputs | {"rst": [0] * len(data)}, "out_data")
    assert seen == [packed(cycle, 7) for cycle in results.reshape(-1, 2 * lanes)]


@simulated("quarter_turn", [()])
def test_quarter_turn():
    cases = list(product((0, 1), range(-3, 4), range(-4, 4)))
    inputs = {"turn": [case[0] for case in cases], "in": [packed(case[1:], 3) for case in cases]}
    turned = [complex(real, imaginary) * (-1j) ** turn for turn, real, imaginary in cases]
    seen = yield from one_port({"WIDTH": 3}, 1, inputs)
    assert seen == [packed([number.real, number.imag], 3) for number in turned]


@simulated("round_to_even", [(0, 4), (1, 6), (3, 3), (2, 9), (6, 2)])
def test_round_to_even(shift, out_width):
    values, limit = range(-64, 64), 2 ** (out_width - 1)
    parameters = {"IN_WIDTH": 7, "SHIFT": shift, "OUT_WIDTH": out_width}
    seen = yield from one_port(parameters, 2, {"in": [v % 128 for v in values]})
    rounded = np.clip([round(Fraction(v, 2**shift)) for v in values], -limit, limit - 1)
    assert seen == [packed([value], out_width) for value in rounded]


@simulated("twiddle_multiplier", [(3, 4), (17, 18), (18, 18), (34, 26)])
def test_twiddle_multiplier(width, twiddle_width):
    rng, most = np.random.default_rng(0), 2 ** (twiddle_width - 1) - 1
    entries, sizes = words(rng, width, (200, 2)).tolist(), rng.integers(0, most + 1, 200)
    twiddles = (np.stack([sizes, most - sizes], axis=1) * rng.choice([-1, 1], (200, 2))).tolist()
    inputs = {
        "in": [packed(entry, width) for entry in entries],
        "cosine": [packed([c], twiddle_width) for c, _ in twiddles],
        "sine": [packed([s], twiddle_width) for _, s in twiddles],
    }
    parameters = {"WIDTH": width, "TWIDDLE_WIDTH": twiddle_width}
    seen = yield from one_port(parameters, 4, inputs)
    assert seen == [
        packed([a * c + b * s, b * c - a * s], width + twiddle_width)
        for (a, b), (c, s) in zip(entries, twiddles, strict=True)
    ]


@simulated("twiddle_reader", [(3, 0, 0), (5, 1, 0), (4, 0, 1), (7, 1, 1)])
def test_twiddle_reader(block_bits, lane_bits, octant):
    block, lanes, latency = 2**block_bits, 2**lane_bits, 5 if octant else 2

    def word(angle):
        number = cmath.rect(256, 2 * cmath.pi * angle / block)
        return packed([round(number.real), round(number.imag)], 10)

    indices = list(range(lanes - 1, block, lanes))
    wanted = [word([0, 2, 1, 3][4 * i // block] * (i % (block // 4))) for i in indices]
    rom = [word(angle) for angle in range(block // 8 + 1)] if octant else wanted
    parameters = {"BLOCK_BITS": block_bits, "LANE_BITS": lane_bits, "WIDTH": 10, "OCTANT": octant}
    inputs = {"index": indices + [0] * latency}
    seen = yield Script(parameters, inputs, ["cosine", "sine"], [(0, 0, rom)])
    pairs = list(zip(seen["cosine"], seen["sine"], strict=True))[latency:]
    assert [packed(pair, 10) for pair in pairs] == wanted
