"""The library modules that only the core of a stream uses."""

from collections import deque

import numpy as np

from tests.hardware.library.harness import Script, packed, simulated
from tests.support import needs

pytestmark = needs("iverilog")
CYCLES = 120


def flags(rng, share):
    return (rng.random(CYCLES) < share).astype(int).tolist()


@simulated("filter_tap", [(4, 6, 7, 1, 0), (9, 2, 5, 3, 1), (1, 8, 8, 4, 0)])
def test_filter_tap(term_bits, older_bits, bits, depth, inverts):
    rng = np.random.default_rng(depth)
    terms, olders = (rng.integers(-(2**n) // 2, 2**n // 2, CYCLES) for n in (term_bits, older_bits))
    inputs = {
        "rst": [1, *flags(rng, 0.05)[1:]],
        "enable": flags(rng, 0.8),
        "valid": flags(rng, 0.7),
    }
    inputs |= {"term": (terms % 2**term_bits).tolist(), "older": (olders % 2**older_bits).tolist()}
    parameters = {"TERM_BITS": term_bits, "OLDER_BITS": older_bits, "BITS": bits, "DEPTH": depth}
    seen = yield Script(parameters | {"INVERTS": inverts, "REST": 11}, inputs, ["sum"])
    line = deque([None] * depth, depth)
    for cycle, total in enumerate((terms + olders).tolist()):
        assert seen["sum"][cycle] == line[0]
        if inputs["rst"][cycle]:
            line.extend([11] * depth)
        elif inputs["enable"][cycle] and inputs["valid"][cycle]:
            line.append((-total - 1 if inverts else total) % 2**bits)


def exchange(rng, width, last_share):
    """Random traffic that ends with an idle source and a ready sink."""
    inputs = {
        "rst": [1] + [0] * (CYCLES - 1),
        "in_data": rng.integers(2**width, size=CYCLES).tolist(),
    }
    inputs |= {"in_valid": flags(rng, 0.7)[:-9] + [0] * 9, "in_last": flags(rng, last_share)}
    return inputs | {"out_ready": flags(rng, 0.6)[:-9] + [1] * 9}


def beats(signals, side):
    names = (f"{side}_{role}" for role in ("data", "last", "valid", "ready"))
    cycles = list(zip(*(signals[name] for name in names), strict=True))[1:]
    return [(data, last) for data, last, valid, ready in cycles if valid and ready]


WATCHED = ["in_ready", "out_data", "out_last", "out_valid"]


@simulated("packer", [(1, 1, 1), (1, 0, 0), (3, 0, 0), (3, 1, 0), (4, 1, 1)])
def test_packer(words, pads, cuts):
    inputs = exchange(np.random.default_rng(words), 5, 0.3)
    seen = yield Script({"WIDTH": 5, "WORDS": words, "PADS": pads, "CUTS": cuts}, inputs, WATCHED)
    expected, held, is_cutting = [], [], False
    for data, last in beats(inputs | seen, "in"):
        if not is_cutting:
            held.append(data)
        if len(held) == words or (held and pads and last):
            expected.append((packed(held, 5), int(last or cuts)))
            held, is_cutting = [], bool(cuts)
        is_cutting &= not last
    assert beats(inputs | seen, "out") == expected != []
    assert seen["in_ready"][0] == 0


@simulated("unpacker", [(1,), (2,), (3,)])
def test_unpacker(words):
    inputs = exchange(np.random.default_rng(words), 5 * words, 0.5)
    seen = yield Script({"WIDTH": 5, "WORDS": words}, inputs, WATCHED)
    expected = [
        (data >> 5 * word & 31, int(last and word == words - 1))
        for data, last in beats(inputs | seen, "in")
        for word in range(words)
    ]
    assert beats(inputs | seen, "out") == expected != []
