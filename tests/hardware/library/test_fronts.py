"""The fronts of the engines that gather and that transform, and one pass of a transform."""

import cmath
from fractions import Fraction

import numpy as np
import scipy.linalg

from tests.hardware.library.harness import Script, packed, simulated
from tests.hardware.library.test_transform_parts import words
from tests.support import needs

pytestmark = needs("iverilog")


# Each is the entries of a vector, their parts, the values written in a beat, the entries read in a
# beat, and the snapshots.
@simulated("gather", [(1, 1, 1, 1, 1), (7, 1, 3, 2, 1), (5, 2, 3, 1, 2), (8, 2, 1, 4, 1)])
def test_gather(entries, parts, lanes, at_once, snapshots):
    """Two vectors are written to two slots, and then read in turns. Between reads it gives 0."""
    rng, word_values = np.random.default_rng(0), np.lcm(lanes, parts).item()
    vectors, beats = words(rng, 6, (2, entries, parts * snapshots)), -(-entries * parts // lanes)
    beats_a_word, in_a_word = word_values // lanes, word_values // parts
    word_bits, place_bits = ((n - 1).bit_length() for n in (-(-entries // in_a_word), in_a_word))
    cycles, wanted = [{"rst": 1}], [None] * 3
    for frame, vector in enumerate(vectors):
        padded = np.resize(vector, (beats, lanes * snapshots))
        cycles += [{"write": 1, "write_frame": frame, "in": packed(row, 6)} for row in padded]
        wanted += [0] * beats
    for turn, indices in enumerate(rng.integers(-1, entries, (30, at_once)).tolist()):
        fields = [
            0 if i < 0 else (1 << word_bits | i // in_a_word) << place_bits | i % in_a_word
            for i in indices
        ]
        is_read, picks = turn % 5 > 0, packed(fields, 1 + word_bits + place_bits)
        cycles.append({"read": int(is_read), "read_frame": turn % 2, "picks": picks})
        values = [vectors[turn % 2, i] * (is_read and i >= 0) for i in indices]
        wanted.append(packed(np.ravel(values), 8))
    ports = "rst write read write_step read_step write_frame read_frame in picks"
    inputs = {port: [each.get(port, 0) for each in (*cycles, {}, {})] for port in ports.split()}
    parameters = {"VALUES": entries * parts, "SNAPSHOTS": snapshots, "BITS": 6, "READ_BITS": 8}
    parameters |= {"SLOTS": 2, "WRITE_MASKS": 1, "READ_MASKS": 1, "ENTRIES": at_once}
    parameters |= {"WRITE_LANES": lanes, "WRITE_PARTS": beats_a_word}
    parameters |= {"READ_LANES": parts, "READ_PARTS": in_a_word}
    seen = yield Script(parameters, inputs | {"mask": [1] * len(wanted)}, ["out"])
    assert seen["out"][3:] == wanted[3:]


@simulated("transform_front", [(1, 0, 10), (3, 1, 8)])
def test_transform_front(snapshots, lane_bits, latency):
    """Hadamard's transform of four entries, on multiples of 2, so that its halving is exact."""
    operands = 2 * words(np.random.default_rng(0), 4, (5, 4, snapshots))
    results = scipy.linalg.hadamard(4) @ operands // 2
    data = [packed(row, 5) for row in operands.reshape(-1, snapshots << lane_bits)]
    valid = [0] + [1] * len(data) + [0] * (latency + 2)
    inputs = {"rst": [1] + [0] * (len(valid) - 1), "issue_valid": valid}
    inputs |= {"operand_s2": [0] * 3 + data + [0] * latency, "rom_data": [0] * len(valid)}
    parameters = {"SNAPSHOTS": snapshots, "SIZE_BITS": 2, "LANE_BITS": lane_bits, "PARTS": 1}
    parameters |= {"FOURIER": 0, "IN_WIDTH": 5, "WIDTH": 7}
    seen = yield Script(parameters, inputs, ["result"])
    wanted = [packed(row, 7) for row in results.reshape(-1, snapshots << lane_bits)]
    assert seen["result"][3 + latency - 1 : -1] == wanted


@simulated("transform_pass", [(0, 9), (1, 6), (3, 7)])
def test_transform_pass(lane_bits, out_width):
    """The first pass of a 16-point FFT: 4-point DFTs down the columns of a square, twiddles, and a
    halving that rounds to even and saturates."""
    lanes, rates, limit = 2**lane_bits, [0, 2, 1, 3], 2 ** (out_width - 1)
    exact = [cmath.rect(64, -cmath.pi * rate * k / 8) for rate in rates for k in range(4)]
    twiddles = np.array([complex(round(each.real), round(each.imag)) for each in exact])
    values = words(np.random.default_rng(0), 7, (6, 4, 4, 2))
    sums = np.round(scipy.linalg.dft(4)[rates] @ (values @ [1, 1j])).reshape(6, 16)
    rounded = [round(Fraction(int(each), 128)) for each in (sums * twiddles).view(float).ravel()]
    results = np.clip(rounded, -limit, limit - 1).reshape(-1, 2 * lanes)
    data = [packed(row, 7) for row in values.reshape(-1, 2 * lanes)]
    idle = [0] * 30
    inputs = {"rst": [1] + [0] * len(data) + idle, "in_valid": [0] + [1] * len(data) + idle}
    inputs["in_index"] = [0, *(cycle * lanes % 16 for cycle in range(len(data))), *idle]
    inputs["in_data"] = [0, *data, *idle]
    roms = [
        (4 * lane, 16 * lane, [packed([t.real, -t.imag], 8) for t in twiddles[lane::lanes]])
        for lane in range(lanes)
    ]
    parameters = {"LANE_BITS": lane_bits, "IN_WIDTH": 7, "OUT_WIDTH": out_width}
    seen = yield Script(parameters, inputs, ["out_valid", "out_index", "out_data"], roms)
    given = [(index, word) for valid, index, word in zip(*seen.values(), strict=True) if valid]
    assert given == [(n * lanes % 16, packed(row, out_width)) for n, row in enumerate(results)]
