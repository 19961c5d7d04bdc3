"""The Verilog of streams, against the golden model."""

import random
from dataclasses import replace

import pytest

from lutsmith.errors import InputError, TargetError
from lutsmith.hardware.architecture import make_circuit
from lutsmith.spec.model import HardwareSpec
from lutsmith.verification.regression import run_regression
from tests.graph.streams import stream_design
from tests.support import assert_linters_are_silent, assert_verified, needs, write_rtl
from tests.verification.mutants import edits
from tests.verification.mutation_rules import RULES

CORES = {
    "one channel": {},
    "plain copies on DSPs": {"channels": 2, "parts": 2, "interface": "plain", "max_dsps": 7},
    "in turns": {"channels": 5, "interval": 3, "coding": "offset_binary", "adders_per_stage": 2},
    "in beats": {"channels": 3, "input_lanes": 1, "output_lanes": 2, "address_bits": 4},
    "counted": {
        "channels": 4,
        "interval": 4,
        "input_lanes": 3,
        "output_lanes": 1,
        "framing": "count",
    },
}


@needs("iverilog")
@pytest.mark.parametrize("name", CORES)
def test_a_core_is_bit_exact_through_gaps_stalls_and_resets(name, tmp_path):
    design = stream_design(len(name), **CORES[name])
    assert assert_verified(design, vectors=110).vectors >= 110
    if name in ("plain copies on DSPs", "counted"):
        assert_linters_are_silent(write_rtl(design, tmp_path), tmp_path)


def test_channels_in_turn_take_no_more_adders_than_one():
    one, eight, four_twice = (
        make_circuit(stream_design(channels=channels, interval=interval))
        for channels, interval in ((1, None), (8, 8), (8, 4))
    )
    assert (
        eight.resources["adders"] == one.resources["adders"] == four_twice.resources["adders"] / 2
    )
    assert (eight.core.interval_cycles, four_twice.core.interval_cycles) == (8, 4)
    assert eight.resources["memory_bits"] == one.resources["memory_bits"] > 0


def test_dsps_take_the_place_of_adders_only_where_they_are_allowed():
    none, zero, some, plenty = (
        make_circuit(stream_design(max_dsps=most)).resources for most in (None, 0, 3, 99)
    )
    assert (none["dsps"], zero["dsps"], some["dsps"]) == (0, 0, 3)
    assert none["adders"] > some["adders"] > plenty["adders"]


def test_a_bound_on_latency_counts_the_channels_turns():
    usual = make_circuit(stream_design(channels=4, interval=4)).core.latency_cycles
    bounded = make_circuit(stream_design(channels=4, interval=4, latency=usual - 2))
    assert bounded.core.latency_cycles <= usual - 2
    with pytest.raises(TargetError, match="latency = 6 cannot be met"):
        make_circuit(stream_design(channels=4, interval=4, latency=6))


def test_a_stream_cannot_be_made_reloadable():
    with pytest.raises(InputError, match="reloadable does not go with a stream"):
        make_circuit(replace(stream_design(), hardware=HardwareSpec(reloadable=True)))


@needs("iverilog")
def test_verify_catches_every_fault_in_the_history():
    circuit = make_circuit(design := stream_design(5, channels=2, interval=2))
    found = edits(circuit.rtl, random.Random(0), {"history"})["history"]
    assert len(found) == len(RULES["history"])
    for mutant in found:
        files = {name: text.encode() for name, text in mutant.applied(circuit.rtl).items()}
        fault = run_regression(design, circuit.core, files, "icarus", 60).fault or mutant.text
        assert "mismatch at vector" in fault or "undefined bits" in fault
