"""Ways to state, cycle by cycle, what a library module is given and what it must answer."""

import random
from collections import defaultdict
from typing import NamedTuple

from tests.hardware.library.harness import Script, packed


class Partly(NamedTuple):
    """An expected value, of which only the bits of `mask` matter."""

    value: int
    mask: int


class Timeline:
    """An input that is not given in a cycle is 0. An output that is not expected is ignored."""

    def __init__(self):
        self.given, self.expected = defaultdict(dict), defaultdict(dict)
        self.now = 0

    def give(self, later=0, **ports):
        self.given[self.now + later].update(ports)

    def expect(self, later=0, **ports):
        self.expected[self.now + later].update(ports)

    def tick(self, cycles=1):
        self.now += cycles

    def reset(self):
        """One cycle of reset, which cancels all that was expected after it."""
        for cycle in [cycle for cycle in self.expected if cycle > self.now]:
            del self.expected[cycle]
        self.give(rst=1)
        self.tick()

    def checked(self, parameters, files=None):
        """For `yield from` in a test: plays the cycles, and asserts every expected value."""
        cycles = range(1 + max(*self.given, *self.expected))
        inputs, outputs = (set().union(*side.values()) for side in (self.given, self.expected))
        assert outputs, "the test expects nothing"
        fed = {port: [int(self.given[at].get(port, 0)) for at in cycles] for port in inputs}
        seen = yield Script(parameters, fed, sorted(outputs), files=files)
        for cycle in cycles:
            for port, wanted in self.expected[cycle].items():
                value, mask = wanted if isinstance(wanted, Partly) else (int(wanted), -1)
                actual = seen[port][cycle]
                is_right = actual is not None and (actual ^ value) & mask == 0
                assert is_right, f"{port} is {actual} in cycle {cycle}, and should be {wanted}"


def pipelined(parameters, inputs, outputs, stalls=False):
    """For `yield from` in the test of a pipeline that takes one item a cycle.

    `inputs` and `outputs` give each port's stage, and its value for each item. With `stalls`,
    `enable` is low in a quarter of the cycles, and the inputs then carry other items."""
    rng, line = random.Random(0), Timeline()
    for move in range(max(stage + len(values) for stage, values in outputs.values())):
        while stalls and rng.random() < 0.25:
            line.give(**{port: rng.choice(values) for port, (_, values) in inputs.items()})
            line.tick()
        for state, ports in ((line.give, inputs), (line.expect, outputs)):
            for port, (stage, values) in ports.items():
                if 0 <= move - stage < len(values):
                    state(**{port: values[move - stage]})
        if stalls:
            line.give(enable=1)
        line.tick()
    yield from line.checked(parameters)


def signed(rng, bits, count=60):
    """Signed values. Half are at an end of the range or near zero, and the rest of any size."""
    low, high = -(2 ** (bits - 1)), 2 ** (bits - 1) - 1
    special = [low, low, high, high, -1, 0, min(1, high)]
    sized = (rng.randint(low, high) >> rng.choice([0, rng.randrange(bits)]) for _ in range(count))
    return [rng.choice(special) if rng.random() < 0.5 else value for value in sized]


def signed_rows(rng, bits, length, count=40):
    """Lists of signed values. The first is all least values, and the second all greatest."""
    ends = [[-(2 ** (bits - 1))] * length, [2 ** (bits - 1) - 1] * length]
    return ends + [signed(rng, bits, length) for _ in range(count - 2)]


def wrapped(values, bits):
    """Each value as an unsigned word."""
    return [value % 2**bits for value in values]


def buses(rows, bits):
    """Each list of values as one word, with its first value lowest."""
    return [packed(row, bits) for row in rows]


def listed(values, bits):
    """A list parameter as Verilog, with its first item on top."""
    return f"{len(values) * bits}'h{packed(values[::-1], bits):x}"


def levels(count):
    """The bits that it takes to count so many things, and the depth of a tree that adds them."""
    return (count - 1).bit_length()
