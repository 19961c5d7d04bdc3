"""The choice of engines, lanes and timetable. Nothing is simulated here."""

from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lutsmith.errors import InputError, TargetError
from lutsmith.graph.builder import INPUT
from lutsmith.graph.operations import Sum
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.folded.emit import folded_circuit
from lutsmith.hardware.folded.explore.search import plan
from lutsmith.hardware.folded.schedule.steps import cut
from lutsmith.hardware.latency import LatencyError
from lutsmith.spec.model import HardwareSpec
from tests.designs import Sketch, any_design, random_adaptive, random_design


@cache
def _design(inputs, outputs, stages):
    words = {"bits": 14, "weight_bits": 10, "fraction_bits": 3}
    return random_design(inputs=inputs, outputs=outputs, stages=stages, **words)


def sized(inputs, outputs, stages=1, **hardware):
    return replace(_design(inputs, outputs, stages), hardware=HardwareSpec(**hardware))


@pytest.mark.parametrize("stages", [1, 4])
@pytest.mark.parametrize("interval", [8, 64, 512])
def test_multipliers_are_busy(stages, interval):
    circuit = folded_circuit(sized(32, 64, stages, interval=interval))
    assert circuit.core.interval_cycles <= interval
    assert 0.8 <= circuit.resources["multiplier_utilisation"] <= 1


@pytest.mark.parametrize(("stages", "interval"), [(4, 8192), (16, 32768)])
def test_a_large_cascade_shares_its_weights_and_multipliers(stages, interval):
    circuit = folded_circuit(sized(250, 500, stages, interval=interval))
    assert circuit.core.interval_cycles <= interval
    assert circuit.resources["multipliers"] <= 156
    digits = sum(len(text) for name, text in circuit.rtl.items() if name.endswith("weights.hex"))
    assert 2 * 250 * 500 * 10 <= 4 * digits < 1.1 * 2 * 250 * 500 * 10
    assert sum(text.count("\n") for name, text in circuit.rtl.items() if name.endswith(".v")) < 2000


def test_with_no_interval_it_chooses_one_and_says_so():
    circuit = folded_circuit(sized(250, 500))
    assert 100 <= circuit.resources["multipliers"] <= 128
    assert f"every {circuit.core.interval_cycles:,} cycles" in circuit.notes[0]


def test_lanes_are_the_fewest_that_meet_the_interval():
    chosen = plan(sized(32, 64, interval=10))
    assert (chosen.source.port.lanes, chosen.sink.port.lanes) == (4, 7)


def test_too_few_lanes_name_the_smallest_interval():
    with pytest.raises(TargetError, match=r"smallest interval .* is 22"):
        make_circuit(sized(32, 64, interval=8, input_lanes=2, output_lanes=3))
    assert plan(sized(32, 64, interval=22, input_lanes=2, output_lanes=3)).interval == 22


def test_more_lanes_than_values_are_refused():
    with pytest.raises(InputError, match=r"input_lanes is 33.* 32 values"):
        make_circuit(sized(32, 64, interval=8, input_lanes=33))


def test_gains_that_two_adders_can_form_need_no_multiplier():
    design = random_design(stages=2, interval=1000)

    def with_gain(gain):
        gains = {total.gains: np.array([1, gain]) for total in design.graph.of_kind(Sum).values()}
        return plan(replace(design, graph=design.graph.with_parameters(gains)))

    assert [with_gain(gain).multipliers for gain in (0, -4, 3, 65, -35, 85)] == [1, 1, 1, 1, 1, 2]


@given(
    inputs=st.integers(1, 40),
    outputs=st.integers(1, 40),
    stages=st.integers(1, 6),
    shared=st.booleans(),
    linear_output=st.booleans(),
    interval=st.integers(1, 40) | st.integers(1, 3000),
)
def test_steps_wait_for_their_operands_and_never_meet(interval, **shape):
    chosen = plan(random_design(interval=interval, **shape))
    assert chosen.interval <= interval
    assert all(first.start < second.start for first, second in pairwise(chosen.runs))
    busy = [
        (run.engine, cycle % chosen.interval)
        for run in chosen.runs
        for cycle in range(run.start, run.end)
    ]
    assert len(busy) == len(set(busy))


@pytest.mark.parametrize("seed", range(30))
def test_each_operation_is_in_one_step_after_all_that_it_reads(seed):
    graph = any_design(seed).graph
    known, stored = {graph.input}, {graph.input}
    for step in cut(graph):
        for name in step.signals:
            assert name not in known
            within = known & set(step.signals) if name != step.front else set()
            assert set(graph.operations[name].reads) <= stored | within
            known.add(name)
        stored.update(step.stored)
    assert known == set(graph.operations)


def test_more_stages_add_steps_but_no_units():
    def units(stages):
        (engine,) = plan(random_adaptive(stages=stages, latency=100_000)).engines
        return sorted(unit.kind for unit in engine.datapath.units.values())

    assert units(3) == units(9)


def test_a_matrix_that_is_used_both_ways_is_stored_once():
    design = random_adaptive(inputs=120, outputs=240, stages=3, weight_bits=12, interval=4000)
    once = 120 * 240 * 12
    weights = (rom for rom in folded_circuit(design).roms if "weights" in rom.parameters["FILE"])
    assert once <= sum(rom.data_bits * len(rom.words) for rom in weights) < 1.1 * once


@pytest.mark.parametrize("interval", [None, 300])
def test_a_looser_bound_on_latency_takes_fewer_multipliers(interval):
    bounds = 200, 350, 700, 1500
    plans = [plan(sized(32, 64, 3, latency=bound, interval=interval)) for bound in bounds]
    assert all(each.latency <= bound for each, bound in zip(plans, bounds, strict=True))
    assert all(each.interval <= (interval or each.interval) for each in plans)
    counts = [each.multipliers for each in plans]
    assert counts == sorted(counts, reverse=True)
    # The products alone, one step after another, set a floor that the plan comes near.
    cycles = min(1500, interval or 1500)
    assert counts[-1] <= 1.35 * 5 * 32 * 64 / cycles + 3


@pytest.mark.parametrize("lanes", [None, 1])
@pytest.mark.parametrize("make", [random_adaptive, partial(random_design, stages=3)])
def test_a_bound_out_of_reach_names_the_least_that_can_be_met(make, lanes):
    with pytest.raises(LatencyError, match="least latency possible") as caught:
        plan(make(latency=5, output_lanes=lanes))
    least = caught.value.least
    assert f"is {least} cycles" in str(caught.value)
    assert plan(make(latency=least, output_lanes=lanes)).latency == least
    with pytest.raises(LatencyError):
        plan(make(latency=least - 1, output_lanes=lanes))


@pytest.mark.parametrize("interval", [2048, 4096, 8192, 65536])
def test_a_long_interval_does_not_store_short_weights_in_long_words(interval):
    sketch, signal, needed = Sketch(np.random.default_rng(0), Shape(1, 48), 16), INPUT, 0
    for name, columns, bits in (("first", 48, 14), ("second", 64, 7)):
        matrix = sketch.constants(f"{name}.matrix", bits, (64, columns))
        signal = sketch.word(f"{name}.values", sketch.affine(f"{name}.values", signal, matrix), 8)
        needed += 64 * columns * bits
    assert folded_circuit(sketch.design(interval=interval)).resources["memory_bits"] < 1.1 * needed


def test_every_name_has_the_design_as_its_prefix():
    design = random_design(name="ecg", stages=2, per_output=True, biased=True, interval=3)
    for name, text in folded_circuit(design).rtl.items():
        assert name == "ecg.v" or name.startswith("ecg_")
        if name.endswith(".v"):
            assert text.count("\nmodule ") == 1
            assert f"\nmodule {name.removesuffix('.v')} " in text
