"""A reloadable core: one Verilog for every design that fits, and its control registers."""

import zlib
from dataclasses import replace

import numpy as np
import pytest

from lutsmith.graph.operations import Requantise, Shift, Sum
from lutsmith.hardware.folded.emit import folded_circuit
from lutsmith.hardware.registers import PAUSE, RUN, Register
from lutsmith.spec.model import HardwareSpec
from tests.designs import any_design, random_adaptive, random_codes, random_design
from tests.hardware.scripts import Script, assert_matches, words
from tests.support import assert_linters_are_silent, write_rtl

OKAY, SLVERR = 0, 2
PAUSED, BUSY, INCOMPLETE = 1, 2, 4
DESIGNS = {
    "cascade": lambda: random_design(stages=3, fraction_bits=2, per_output=True, biased=True),
    "adaptive": lambda: random_adaptive(snapshots=2, parts=2),
    **{f"graph {seed}": lambda seed=seed: any_design(seed) for seed in (1, 3, 4)},
}


def reloadable(design, interval=30):
    """Every constant is writable at its present width, but for the first gain of each sum."""
    graph, writable = design.graph, {}
    for name, values in graph.parameters.items():
        writable[name] = (1 + max(1, int(np.abs(values.astype(object)).max()).bit_length()),)
    for name, lookup in graph.operations.items():
        if hasattr(lookup, "table"):
            writable[lookup.table] = (graph.operations[name].bits,)
    for total in graph.of_kind(Sum).values():
        writable[total.gains] = (0, *writable[total.gains] * (len(total.sources) - 1))
    hardware = HardwareSpec(interval=interval, reloadable=True)
    return replace(design, writable=writable, hardware=hardware)


def redrawn(design, seed, is_extreme=False):
    """Other constants and shifts within the same capacity."""
    rng, graph, parameters = np.random.default_rng(seed), design.graph, {}

    def drawn(bits, shape):
        codes = random_codes(rng, min(bits, 62), shape)
        return np.full_like(codes, -(1 << min(bits, 62) - 1)) if is_extreme else codes

    for name, widths in design.writable.items():
        old = graph.parameters[name]
        if widths[0]:
            parameters[name] = drawn(widths[0], old.shape)
        else:
            parameters[name] = np.array([old[0], *(drawn(bits, ()) for bits in widths[1:])])
    operations = dict(graph.operations)
    for name, operation in graph.of_kind(Requantise).items():
        shift = max(0, operation.shift + int(rng.integers(-1, 3)))
        operations[name] = replace(operation, shift=shift)
    for name, shift in graph.of_kind(Shift).items():
        operations[name] = replace(shift, least=shift.least - 1, most=shift.most - 1)
    return replace(design, graph=replace(graph.with_parameters(parameters), operations=operations))


def verilog(circuit):
    return {name: text for name, text in circuit.rtl.items() if name.endswith(".v")}


def outputs(log):
    return [word for word, _, _ in log["beat"]]


@pytest.fixture(scope="module")
def pair():
    first = reloadable(DESIGNS["cascade"]())
    second = redrawn(first, 1)
    assert (first.evaluate(first.samples[:8]) != second.evaluate(first.samples[:8])).any(1).all()
    return first, second, folded_circuit(first), folded_circuit(second).loading


@pytest.mark.parametrize("is_extreme", [False, True], ids=["random", "extreme"])
@pytest.mark.parametrize("name", DESIGNS)
def test_a_loaded_design_has_the_same_verilog_and_its_own_bits(name, is_extreme):
    first = reloadable(DESIGNS[name]())
    second = redrawn(first, 0, is_extreme)
    circuit, other = folded_circuit(first), folded_circuit(second)
    assert verilog(circuit) == verilog(other)
    corners = np.repeat(np.array(first.input.code_range)[:, None], first.input_values, axis=1)
    vectors = np.vstack([first.samples[:3], corners])
    script = Script(circuit).offer(vectors).drain(5).load(other.loading.image)
    log = script.offer(vectors).drain(5).run()
    expected = np.vstack([first.evaluate(vectors), second.evaluate(vectors)])
    assert outputs(log) == words(circuit.core.output, expected)
    assert set(log["wrote"]) == {(OKAY,)}


def test_a_design_with_no_stated_capacity_can_be_reloadable(tmp_path):
    design = random_adaptive(interval=40, reloadable=True)
    assert_matches(design, folded_circuit(design))
    assert_linters_are_silent(write_rtl(design, tmp_path), tmp_path)


@pytest.mark.parametrize("delay", [0, 17, 45, 110])
def test_under_traffic_each_vector_meets_one_whole_design(pair, delay):
    first, second, circuit, loading = pair
    vectors = first.samples[:8]
    log = Script(circuit).offer(vectors).wait(delay).load(loading.image).drain(8).run()
    old, new = first.evaluate(vectors), second.evaluate(vectors)
    splits = [words(circuit.core.output, np.vstack([old[:n], new[n:]])) for n in range(8)]
    assert outputs(log) in splits


def test_a_half_loaded_core_admits_nothing_even_after_a_reset(pair):
    first, second, circuit, loading = pair
    vectors = first.samples[:1]
    script = Script(circuit).load(loading.image[:9]).write(Register.CONTROL, RUN).reset()
    script.offer(vectors).drain(1).read(Register.STATUS).load(loading.image).drain(1)
    log = script.read(Register.STATUS).run()
    assert log["wrote"][9] == (SLVERR,)
    assert log["read"] == [(OKAY, PAUSED | INCOMPLETE), (OKAY, 0)]
    assert outputs(log) == words(circuit.core.output, second.evaluate(vectors))


def test_software_reads_the_identity_the_state_and_the_checksum(pair):
    first, _, circuit, loading = pair
    script = Script(circuit).read(Register.IDENTITY).offer(first.samples[:1]).wait(12)
    script.read(Register.STATUS).load(loading.image).reset().read(Register.CHECKSUM)
    octets = b"".join(data.to_bytes(4, "little") for _, data in loading.image[1:-1])
    assert script.run()["read"] == [
        (OKAY, loading.identity),
        (OKAY, BUSY),
        (OKAY, zlib.crc32(octets)),
    ]
    assert loading.checksum == zlib.crc32(octets)
    assert folded_circuit(reloadable(first, interval=9)).loading.identity != loading.identity


def test_a_bad_access_gets_an_error_and_changes_nothing(pair):
    _, second, circuit, loading = pair
    script = Script(circuit).write(Register.DATA, 1).write(Register.IDENTITY, 0).write(0x808, PAUSE)
    script.write(Register.CONTROL, PAUSE, strobes=1).read(Register.DATA).read(0x14).read(0x800)
    script.load(loading.image[:-1]).write(Register.DATA, 1).write(Register.CONTROL, RUN)
    log = script.offer(second.samples[:2]).drain(2).run()
    loaded = [OKAY] * (len(loading.image) - 1)
    assert [response for (response,) in log["wrote"]] == [*[SLVERR] * 4, *loaded, SLVERR, OKAY]
    assert log["read"] == [(SLVERR, 0)] * 3
    assert outputs(log) == words(circuit.core.output, second.evaluate(second.samples[:2]))
