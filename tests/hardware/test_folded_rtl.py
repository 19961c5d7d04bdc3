"""The folded Verilog in simulators, linters and Yosys."""

import re
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lutsmith.hardware.folded.emit import folded_circuit
from lutsmith.hardware.folded.schedule import plan
from lutsmith.spec.model import HardwareSpec
from tests.designs import any_design, cascades, chains, random_design
from tests.support import assert_linters_are_silent, assert_verified, needs, run, write_rtl


@st.composite
def foldings(draw, designs):
    design = draw(designs)
    sides = design.input_values, design.output_values
    lanes = [draw(st.none() | st.integers(1, values)) for values in sides]
    beats = max(-(-values // (count or values)) for values, count in zip(sides, lanes, strict=True))
    interval = max(2, beats) + draw(st.integers(0, 8) | st.integers(0, 120))
    hardware = HardwareSpec(interval=interval, input_lanes=lanes[0], output_lanes=lanes[1])
    return replace(design, hardware=hardware)


@settings(max_examples=8)
@given(foldings(cascades))
def test_every_folding_of_a_cascade_matches_the_golden_model(design):
    assert_verified(design)


@settings(max_examples=10)
@given(foldings(chains))
def test_any_chain_of_layers_matches_the_golden_model(design):
    assert_verified(design)


def test_a_wide_array_matches_the_golden_model():
    design = random_design(inputs=21, outputs=26, per_output=True, interval=2)
    assert plan(design).engines[0].relays
    assert_verified(design)


@pytest.mark.parametrize("seed", range(12))
def test_linters_are_silent(seed, tmp_path):
    hardware = HardwareSpec(interval=(2, 3, 20, 500)[seed % 4])
    sources = write_rtl(replace(any_design(seed), hardware=hardware), tmp_path)
    assert_linters_are_silent(sources, tmp_path)


@needs("yosys")
def test_yosys_finds_the_multipliers_that_are_reported(tmp_path):
    design = random_design(inputs=4, outputs=8, stages=3, fraction_bits=2, bits=14, interval=24)
    script = "hierarchy -check -top core; proc; flatten; opt_expr; opt_clean; check -assert; stat"
    log = run("yosys", "-p", script, *write_rtl(design, tmp_path), cwd=tmp_path)
    assert "Warning" not in log
    resources = folded_circuit(design).resources
    assert resources["multipliers"] == plan(design).multipliers > resources["logic_multipliers"] > 0
    in_dsps = resources["multipliers"] - resources["logic_multipliers"]
    assert int(re.search(r"\$mul +(\d+)", log)[1]) == in_dsps
