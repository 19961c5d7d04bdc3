"""The modules that list detections, each against plain sorting."""

import numpy as np

from lutsmith.graph.operations import Detect
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.detectors import Detector, SerialDetector, WholeDetector
from tests.hardware.library.harness import Script, packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")
BITS, OUT_BITS = 3, 6


def vectors(shape, count):
    """From empty to full, with many ties. The last has the greatest energy everywhere."""
    rng = np.random.default_rng(shape)
    values = rng.integers(-4, 4, (count, *shape))
    values *= rng.random((count, 1, shape[1], 1)) < np.linspace(0, 1.3, count)[:, None, None, None]
    values[-1] = -4
    return values


def words_of_list(vector, count, reach, circular):
    entries = [entry.ravel().tolist() for entry in vector.swapaxes(0, 1)]
    keys, size = [(sum(v * v for v in entry), -i) for i, entry in enumerate(entries)], len(entries)

    def is_listed(i):
        near = (j % size for j in range(i - reach, i + reach + 1) if circular or 0 <= j < size)
        return keys[i][0] and keys[i] == max(keys[j] for j in near)

    ranked = sorted(filter(is_listed, range(size)), key=keys.__getitem__, reverse=True)
    records = [[i, *entries[i]] for i in ranked] + [[-1] + [0] * len(entries[0])] * count
    return [word for record in records[:count] for word in record]


@simulated("sorter", [(1, 1, 5), (1, 4, 9), (3, 1, 7), (2, 3, 4), (3, 2, 20)])
def test_sorter(cells, depth, offers):
    keys, ranks = np.random.default_rng(offers).integers(0, 32, offers).tolist(), cells * depth
    done = 1 + (offers - 1) * depth + ranks
    inputs = {port: [0] * (done + 1 + ranks) for port in ("clear", "offer", "last", "key", "take")}
    inputs["clear"][0], inputs["take"][done + 1 :] = 1, [1] * ranks
    for number, key in enumerate(keys):
        for port, value in (("offer", 1), ("key", key), ("last", int(number == offers - 1))):
            inputs[port][1 + number * depth] = value
    seen = yield Script({"WIDTH": 5, "CELLS": cells, "DEPTH": depth}, inputs, ["done", "best"])
    assert [cycle for cycle, high in enumerate(seen["done"]) if high] == [done]
    assert seen["best"][done + 1 :] == (sorted(keys, reverse=True) + [0] * ranks)[:ranks]


@simulated(
    "detect",
    [
        ((1, 2, 1), 1, 0, False),
        ((1, 8, 1), 8, 1, True),
        ((3, 5, 1), 3, 2, False),
        ((2, 11, 2), 2, 0, False),
    ],
)
def test_detect(shape, *settings):
    detector, sent = (
        Detector(Detect("", *settings, OUT_BITS), Shape(*shape), BITS),
        vectors(shape, 12),
    )
    words = [packed(vector.ravel(), BITS) for vector in sent] + [0] * detector.cycles
    # Every other cycle is a stall, in which the input is wrong.
    inputs = {"in": [w for word in words for w in (word, 1)], "enable": [1, 0] * len(words)}
    parameters = {name: int(value) for name, value in detector.parameters.items()}
    seen = yield Script(parameters, inputs, ["out"])
    wanted = [packed(words_of_list(vector, *settings), OUT_BITS) for vector in sent]
    assert seen["out"][2 * detector.cycles :: 2] == wanted


def from_an_engine(detector, lanes, interval, parameters):
    """Sends a vector every `interval` cycles, and checks each list with its frame and timing."""
    (snapshots, entries, parts), operation = detector.shape, detector.operation
    sent, beats = vectors(detector.shape, 6), -(-entries // lanes)
    ports = ["rst", "write", "write_last", "write_frame", "in", "write_word"]
    inputs = {port: [0] * (2 + beats + len(sent) * interval + detector.cycles) for port in ports}
    inputs["rst"][0] = 1
    for number, vector in enumerate(sent):
        padded = np.full((beats * lanes, parts, snapshots), 3)
        padded[:entries] = vector.transpose(1, 2, 0)
        for beat, words in enumerate(padded.reshape(beats, -1)):
            values = 0, 1, int(beat == beats - 1), number % 4, packed(words, BITS), beat
            for port, value in zip(ports, values, strict=True):
                inputs[port][1 + number * interval + beat] = value
    if isinstance(detector, WholeDetector):
        del inputs["write_word"]
    parameters |= {name: int(value) for name, value in detector.parameters.items()}
    seen = yield Script(
        parameters | {"LANES": lanes, "FRAME_BITS": 2}, inputs, ["valid", "frame", "out"]
    )
    cycles = np.flatnonzero(seen["valid"][1:]).reshape(len(sent), -1) + 1
    for number, (vector, own) in enumerate(zip(sent, cycles.tolist(), strict=True)):
        words = words_of_list(vector, operation.count, operation.reach, operation.circular)
        wanted = [packed(beat, OUT_BITS) for beat in np.reshape(words, (-1, detector.out_lanes))]
        assert [seen["out"][cycle] for cycle in own] == wanted
        assert {seen["frame"][cycle] for cycle in own} == {number % 4}
        assert own[-1] == beats + number * interval + detector.cycles


@simulated(
    "detect_serial",
    [  # shape, count, reach, circular, turns, whole records, lanes, slots
        ((1, 2, 1), 1, 0, False, 1, True, 2, 1),
        ((1, 9, 1), 9, 1, True, 1, False, 1, 2),
        ((1, 16, 1), 5, 2, False, 3, True, 3, 2),
        ((3, 7, 2), 3, 3, True, 4, False, 5, 1),
        ((2, 6, 2), 4, 0, False, 4, False, 2, 2),
        ((3, 5, 1), 2, 1, False, 1, True, 4, 1),
    ],
)
def test_detect_serial(shape, count, reach, circular, turns, whole_records, lanes, slots):
    operation = Detect("", count, reach, circular, OUT_BITS)
    detector = SerialDetector(operation, Shape(*shape), BITS, turns, whole_records)
    interval = detector.cycles + (slots == 1) * -(-shape[1] // lanes)  # the least that is allowed
    yield from from_an_engine(detector, lanes, interval, {"SLOTS": slots})


@simulated("detect_whole", [((1, 4, 1), 2, 1, True, 4), ((2, 7, 2), 3, 0, False, 3)])
def test_detect_whole(shape, count, reach, circular, lanes):
    detector = WholeDetector(Detect("", count, reach, circular, OUT_BITS), Shape(*shape), BITS)
    yield from from_an_engine(detector, lanes, -(-shape[1] // lanes), {"CYCLES": detector.cycles})
