"""Folded cores with transforms and gathers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lutsmith.errors import InputError, TargetError
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.folded.explore.search import plan
from lutsmith.hardware.folded.schedule.buffers import plan_buffers
from lutsmith.hardware.folded.schedule.lane_engines import TransformEngine
from lutsmith.hardware.latency import LatencyError
from lutsmith.spec.model import HardwareSpec
from tests.designs import any_design, transform_graphs
from tests.hardware.scripts import assert_matches
from tests.hardware.test_folded_rtl import foldings
from tests.support import assert_linters_are_silent, assert_verified, write_rtl
from tests.transform_designs import fast_cascades, random_fast_cascade


@cache
def _large(basis, stages):
    return random_fast_cascade(rows=256, size=1024, stages=stages, basis=basis, bits=16)


def large(basis="fourier", stages=6, **hardware):
    return replace(_large(basis, stages), hardware=HardwareSpec(**hardware))


def pipeline_lanes(folding):
    return [each.entries for each in folding.engines if isinstance(each, TransformEngine)]


@pytest.mark.parametrize("designs", [fast_cascades, transform_graphs], ids=["cascades", "graphs"])
@settings(max_examples=5)
@given(data=st.data())
def test_every_folding_has_the_golden_bits_and_its_stated_timing(designs, data):
    design = data.draw(foldings(designs))
    assert_matches(design, make_circuit(design), count=4)


def test_a_core_passes_the_regression_with_its_stalls_and_resets():
    assert_verified(random_fast_cascade(rows=3, size=8, bits=6, interval=20), vectors=12)


@pytest.mark.parametrize("interval", [192, 230, 500])
def test_a_buffer_that_is_read_at_once_holds_less_than_a_vector(interval):
    design = random_fast_cascade(rows=9, size=64, stages=3, basis="hadamard", interval=interval)
    assert any(buffer.depth < buffer.words for buffer in plan_buffers(plan(design)))
    assert_matches(design, make_circuit(design), count=4)


@pytest.mark.parametrize(("interval", "lanes"), [(None, 1), (6600, 1), (3500, 2), (800, 8)])
def test_the_interval_sets_the_lanes_of_one_pipeline_each_way(interval, lanes):
    folding = plan(large(interval=interval))
    assert pipeline_lanes(folding) == [lanes, lanes]
    assert folding.interval <= (interval or 6 * 1024 + 512)


def test_more_stages_add_no_multiplier_and_a_mask_takes_none():
    # Each pipeline has four passes with twiddles. Three units square, and one applies the gain.
    for stages in (2, 6):
        design = large(stages=stages, interval=6600)
        assert make_circuit(design).resources["multipliers"] == 2 * 4 * 3 + 3 * 2 + 2
        assert plan(design).multipliers == 32


@pytest.mark.parametrize(("bits", "blocks"), [(16, 1), (17, 2), (19, 4)])
def test_twiddle_multipliers_wider_than_a_dsp_block_count_as_several(bits, blocks):
    """A pass adds two bits to its words, and a twiddle is as wide as a word."""
    design = random_fast_cascade(stages=1, bits=bits, interval=100, max_dsps=3 * blocks)
    assert make_circuit(design).resources["dsps"] == 3 * blocks
    with pytest.raises(TargetError, match="fast transform"):
        make_circuit(replace(design, hardware=HardwareSpec(interval=100, max_dsps=3 * blocks - 1)))


def test_a_tighter_bound_on_latency_takes_more_lanes():
    bounds = 20_000, 8000, 5000, 3000
    plans = [plan(large(interval=6600, latency=bound)) for bound in bounds]
    assert all(each.latency <= bound for each, bound in zip(plans, bounds, strict=True))
    assert all(each.interval <= 6600 for each in plans)
    assert [max(pipeline_lanes(each)) for each in plans] == [1, 2, 4, 8]


def test_a_bound_out_of_reach_names_the_least_that_can_be_met():
    with pytest.raises(LatencyError) as caught:
        make_circuit(large(stages=2, latency=100))
    assert plan(large(stages=2, latency=caught.value.least)).latency == caught.value.least


def test_an_interval_out_of_reach_names_the_least_that_can_be_met():
    with pytest.raises(TargetError, match=r"smallest interval that can be met is 16$"):
        make_circuit(large(stages=2, interval=15))
    assert plan(large(stages=2, interval=16)).interval == 16


@pytest.mark.parametrize("key", [{"interval": 1}, {"interface": "plain"}])
def test_a_parallel_core_is_refused_with_the_key_that_asks_for_it(key):
    with pytest.raises(InputError, match=f'hardware.{next(iter(key))} .*transform = "dense"'):
        make_circuit(random_fast_cascade(size=4, rows=2, **key))


def test_a_small_design_is_folded_too():
    assert make_circuit(random_fast_cascade(size=4, rows=2)).architecture == "folded"


def test_software_cannot_write_twiddles_or_indices():
    design = random_fast_cascade(size=32, reloadable=True)
    circuit = make_circuit(design)
    kinds = {rom.module for rom in circuit.roms if "twiddles" in rom.parameters["FILE"]}
    assert kinds == {rom.module for rom in circuit.roms if "picks" in rom.parameters["FILE"]}
    assert kinds == {"core_rom"}
    tables = {n: -1 - v for n, v in design.graph.parameters.items() if n.endswith("gain_table")}
    other = replace(design, graph=design.graph.with_parameters(tables))
    assert not np.array_equal(other.evaluate(design.samples), design.evaluate(design.samples))
    assert make_circuit(other).loading.identity == circuit.loading.identity


@pytest.mark.parametrize("seed", [0, 45])
def test_linters_are_silent_and_lines_are_short(seed, tmp_path):
    design = any_design(seed, True) if seed else random_fast_cascade(snapshots=2, interval=20)
    sources = write_rtl(design, tmp_path)
    assert_linters_are_silent(sources, tmp_path)
    assert max(len(line) for name in sources for line in (tmp_path / name).open()) <= 101
