"""Folded cores whose snapshots take turns on the same multipliers."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lutsmith.graph.builder import INPUT
from lutsmith.graph.operations import Multiply, Reduce
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.folded.explore import search
from lutsmith.hardware.folded.schedule.buffers import plan_buffers
from lutsmith.hardware.latency import LatencyError
from tests.designs import Sketch, any_design, random_adaptive
from tests.graph.lists import list_design
from tests.hardware.scripts import Script, assert_matches, words
from tests.hardware.test_folded_reloading import outputs, redrawn, reloadable, verilog
from tests.hardware.test_folded_rtl import complex_design, foldings
from tests.support import (
    assert_linters_are_silent,
    assert_verified,
    in_batches_of,
    needs,
    run,
    write_rtl,
)
from tests.transform_designs import random_fast_cascade

pytestmark = needs("iverilog")
SEEDS = st.integers(0, 10**6)
DESIGNS = {
    "graphs": lambda snapshots: st.builds(any_design, SEEDS, st.booleans(), st.just(snapshots)),
    "adaptives": lambda snapshots: st.builds(
        random_adaptive,
        SEEDS,
        inputs=st.integers(1, 3),
        outputs=st.integers(1, 6),
        snapshots=st.just(snapshots),
        parts=st.integers(1, 2),
    ),
}


@pytest.mark.parametrize(("snapshots", "size"), [(3, 1), (5, 2)])
@pytest.mark.parametrize("kind", DESIGNS)
@settings(max_examples=3)
@given(data=st.data())
def test_every_batching_has_the_golden_bits_and_its_stated_timing(kind, snapshots, size, data):
    design = data.draw(foldings(DESIGNS[kind](snapshots), least_interval=4 * snapshots))
    with in_batches_of(size):
        assert_matches(design, make_circuit(design), count=3)


@settings(max_examples=3)
@given(foldings(st.builds(any_design, SEEDS, snapshots=st.just(3)), least_interval=30))
def test_random_graphs_in_batches_pass_the_regression(design):
    with in_batches_of(2):
        assert_verified(design, vectors=6)


@pytest.mark.parametrize("lanes", [1, 3], ids=["aligned", "across snapshots"])
def test_batches_pass_the_regression_with_its_stalls_and_resets(lanes, tmp_path):
    ports = {"input_lanes": lanes, "output_lanes": lanes}
    design = random_adaptive(inputs=2, outputs=4, stages=1, snapshots=3, interval=24, **ports)
    with in_batches_of(2):
        assert_verified(design, vectors=8)
        assert_linters_are_silent(write_rtl(design, tmp_path), tmp_path)


@pytest.mark.parametrize(("entries", "interval"), [(1, 4), (5, 12), (5, 200)])
def test_sums_over_snapshots_are_whole_before_the_snapshots_use_them(entries, interval):
    sketch = Sketch(np.random.default_rng(0), Shape(7, entries), 6)
    signal = INPUT
    for over in ("entry", "vector"):
        total = sketch.add(f"{over}.total", Reduce(signal, "value", over))
        signal = sketch.word(
            f"{over}.word", sketch.add(f"{over}.times", Multiply((signal, total))), 9
        )
    design = sketch.design(interval=interval)
    with in_batches_of(3):
        assert_matches(design, make_circuit(design))


@pytest.mark.parametrize("interval", [9, 150], ids=["whole", "serial"])
def test_a_detector_sees_the_snapshots_of_all_batches(interval):
    design = list_design(shape=(3, 5, 2), count=2, reach=1, interval=interval)
    with in_batches_of(2):
        assert_matches(design, make_circuit(design), count=4)


def test_snapshots_share_a_transform_and_pass_through_its_short_buffers():
    shape = {"rows": 3, "size": 16, "bits": 8, "interval": 400}
    design, alone = (random_fast_cascade(snapshots=count, **shape) for count in (3, 1))
    folding = search.plan(design)
    assert folding.multipliers <= search.plan(alone).multipliers
    assert any(buffer.depth < buffer.words for buffer in plan_buffers(folding))
    assert_matches(design, make_circuit(design), count=2)


def test_a_core_with_batches_can_be_reloaded():
    first = reloadable(random_adaptive(snapshots=3), interval=300)
    second, vectors = redrawn(first, 0), first.samples[:2]
    circuit, other = make_circuit(first), make_circuit(second)
    assert "core_batch_counter.v" in circuit.rtl
    assert verilog(circuit) == verilog(other)
    log = Script(circuit).load(other.loading.image).offer(vectors).drain(2).run()
    assert outputs(log) == words(circuit.core.output, second.evaluate(vectors))


def test_the_multipliers_fall_with_the_interval_to_those_of_one_snapshot():
    def planned(snapshots, interval):
        return search.plan(
            random_adaptive(inputs=5, outputs=9, snapshots=snapshots, interval=interval)
        )

    intervals = 6, 30, 120, 480, 50_000
    plans = [planned(23, interval) for interval in intervals]
    assert all(each.interval <= most for each, most in zip(plans, intervals, strict=True))
    counts = [each.multipliers for each in plans]
    assert counts == sorted(set(counts), reverse=True)
    assert any(1 < each.words.batching.size < 23 for each in plans)
    # One for the matrix, two for squares, and one for the gain.
    assert counts[-1] == planned(1, 50_000).multipliers == 4


def test_a_bound_on_latency_lets_snapshots_take_turns():
    def planned(bound):
        return search.plan(random_adaptive(snapshots=6, latency=bound))

    with pytest.raises(LatencyError) as caught:
        planned(5)
    fast, slow = planned(caught.value.least), planned(2000)
    assert fast.latency == caught.value.least
    assert slow.latency <= 2000
    assert slow.multipliers == 4


@needs("yosys")
def test_yosys_finds_the_dsp_blocks_that_are_reported(tmp_path):
    design = complex_design(snapshots=5, stages=1, interval=40, max_dsps=14)
    with in_batches_of(2):
        resources, sources = make_circuit(design).resources, write_rtl(design, tmp_path)
    script = "hierarchy -top core; proc; flatten; opt_expr; opt_clean; check -assert; stat"
    found = re.findall(r"\$mul +(\d+)", run("yosys", "-p", script, *sources, cwd=tmp_path))
    assert 0 < sum(map(int, found)) == resources["dsps"] <= 14
    assert resources["multipliers"] == resources["dsps"] + resources["logic_multipliers"] > 14
