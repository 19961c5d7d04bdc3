"""The parallel Verilog in simulators, linters and Yosys."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lutsmith import Design
from lutsmith.designs.costs import digit_counts
from lutsmith.graph.builder import INPUT
from lutsmith.graph.operations import Lookup, Multiply, Product, Reduce, Scale
from lutsmith.graph.shapes import Shape
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.parallel.adder_graph import WeightedSum
from lutsmith.hardware.parallel.plan import ParallelPlan
from lutsmith.hardware.parallel.sharing import CostWeights
from lutsmith.hardware.parallel.trees import build_adders, least_depth
from lutsmith.spec.model import HardwareSpec
from lutsmith.synthesis.run import synthesise
from tests.designs import (
    Sketch,
    adaptives,
    any_chain,
    any_design,
    cascades,
    chains,
    graphs,
    random_adaptive,
    random_design,
)
from tests.support import EXAMPLE, assert_linters_are_silent, assert_verified, needs, run, write_rtl

hardware = st.builds(
    HardwareSpec,
    interface=st.sampled_from(["axis", "plain"]),
    interval=st.just(1),
    adders_per_stage=st.sampled_from([1, 2, 3, 5]),
)


def with_odd_table(design):
    half = np.minimum(np.arange(32) ** 2 // 20, 31)
    table = {"stage1.estimate_table": np.append(-half[::-1], half)[None]}
    return replace(design, graph=design.graph.with_parameters(table))


def sketch(*shape):
    return Sketch(np.random.default_rng(0), Shape(*shape), 6)


@settings(max_examples=14)
@given(cascades | chains | adaptives | graphs, hardware)
@example(random_design(stages=2, fraction_bits=1), HardwareSpec(adders_per_stage=64))
def test_any_design_matches_the_golden_model(design, hardware):
    assert_verified(replace(design, hardware=hardware))


@pytest.mark.parametrize("adders_per_stage", [1, 2])
def test_an_odd_table_stores_half_and_its_commonest_entry_once(adders_per_stage):
    design = with_odd_table(random_design(address_bits=6, adders_per_stage=adders_per_stage))
    assert (
        make_circuit(design).rtl["core_stage1_estimate_table.v"].count(" stored = ") == 32 - 7 + 1
    )
    assert_verified(design, 300)


@pytest.mark.parametrize("seed", range(16))
def test_linters_are_silent(seed, tmp_path):
    options = HardwareSpec(
        interface=("axis", "plain")[seed % 2], interval=1, adders_per_stage=1 + seed % 3
    )
    design = any_design(seed) if seed % 4 else any_chain(seed)
    if seed < 2:
        design = with_odd_table(random_design(address_bits=6))
    elif seed == 2:
        design = random_adaptive(snapshots=2, parts=2)
    assert_linters_are_silent(write_rtl(replace(design, hardware=options), tmp_path), tmp_path)


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(1, 8), st.integers(0, 2))
def test_the_graph_forms_every_row_in_adders_of_exact_width(seed, bits, spare_levels):
    weights = np.random.default_rng(seed).integers(1, 2**bits + 1, (6, 4)) * [1, -1, 1, -1]
    rows = [WeightedSum(dict(enumerate(row))) for row in weights.tolist()]
    depth = least_depth(rows) + spare_levels
    graph, outputs = build_adders([(-8, 7)] * 4, rows, 0, depth, CostWeights())
    corners = np.indices((2,) * 4).reshape(4, -1) * 15 - 8
    values = list(corners)
    for node in graph.nodes[4:]:
        values.append(sum(sign * values[index] << shift for index, shift, sign in node.operands))
        assert (values[-1].min(), values[-1].max()) == (node.low, node.high)
    assert np.array_equal([values[t.node] << t.shift for t in outputs], weights @ corners)
    assert max(graph.nodes[term.node].depth for term in outputs) <= depth


def test_outputs_share_their_adders():
    design = random_design(inputs=16, outputs=16)
    unshared = int(digit_counts(design.graph.parameters["stage1.weights"]).sum()) - 16
    assert make_circuit(design).resources["adders"] < 0.75 * unshared


@needs("yosys")
def test_yosys_finds_no_multiplier_and_no_fault(tmp_path):
    sources = write_rtl(random_design(stages=2, fraction_bits=2, per_output=True), tmp_path)
    log = run(
        "yosys",
        "-p",
        "hierarchy -check -top core; proc; check -assert; stat",
        *sources,
        cwd=tmp_path,
    )
    assert "$add" in log
    assert not any(word in log for word in ("$mul", "$dlatch", "Warning"))


@needs("yosys", "nextpnr-ice40")
def test_the_cost_model_agrees_with_synthesis(tmp_path):
    circuit = make_circuit(design := Design.load(EXAMPLE / "design.json"))
    write_rtl(design, tmp_path)
    cells = synthesise(tmp_path, circuit.core, "ice40")["cells"]
    assert circuit.resources["estimated_cells"] == pytest.approx(cells, rel=0.15)


def test_broadcasting_along_every_axis():
    """An entry's energy goes to its snapshots and parts, and the vector's total to all."""
    graph = sketch(2, 3, 2)
    energy = graph.word("a.energy", graph.add("a.squares", Reduce(INPUT, "square", "entry")), 5)
    total = graph.word("a.total", graph.add("a.values", Reduce(INPUT, "value", "vector")), 4)
    scaled = graph.add("a.scaled", Multiply((energy, INPUT)))
    graph.table("a.out", graph.sum("a.sum", [(scaled, 1), (total, 33), (energy, -9)]), 7, 6, rows=6)
    assert_verified(graph.design())


def test_linear_operations_fuse_only_where_no_adder_is_repeated():
    def units(gains):
        graph = sketch(1, 2)
        product = graph.add("a.product", Product(INPUT, graph.constants("a.matrix", 5, (2, 2))))
        scaled = graph.add("a.scaled", Scale(product, graph.parameter("a.gains", np.array(gains))))
        graph.word("a.out", graph.sum("a.sum", [(scaled, -2), (INPUT, 5)]), 32)
        return [block.result.name for block in ParallelPlan(graph.graph(), 1).blocks]

    assert units([4, -1]) == ["a_out"]
    assert units([4, 11]) == ["a_product", "a_out"]


def test_snapshots_go_through_copies_of_one_adder_graph():
    one, three = (make_circuit(random_adaptive(stages=1, snapshots=count)) for count in (1, 3))
    assert set(one.rtl) == set(three.rtl)
    assert "u_stage1_guess_sum [2:0] (" in three.rtl["core.v"]


def test_a_unit_starts_late_where_that_holds_back_fewer_bits():
    graph = sketch(1, 1)
    wide = graph.add("a.wide", Product(INPUT, graph.constants("a.matrix", 9, (8, 1))))
    late = INPUT
    for number in range(12):
        late = graph.table(f"a.step{number}", late, 6, 6, shift=0)
    graph.word("a.out", graph.add("a.both", Multiply((wide, late))), 8)
    delays = [delay for each in ParallelPlan(graph.graph(), 1).placements for delay in each.delays]
    assert {delay.width for delay in delays} == {6}


def test_names_that_verilog_or_the_ports_have_taken(tmp_path):
    graph = sketch(1, 2)
    table = graph.constants("s.axis_tdata", 4, (1, 64))
    first = graph.add("always.ff", Lookup(INPUT, table, 0, 4))
    second = graph.add("input.y_d1", Lookup(first, table, 0, 4))
    third = graph.word("synthesis.result", graph.sum("g.input", [(second, 3), (INPUT, 1)]), 4)
    graph.word("a.output", graph.sum("u.a_output", [(third, 3), (second, 1)]), 9)
    assert_linters_are_silent(write_rtl(graph.design(), tmp_path), tmp_path)
    assert len(make_circuit(graph.design()).roms) == 1


@pytest.mark.parametrize("coding", ["unsigned", "offset_binary"])
def test_a_converters_codes_on_a_wide_stream_of_counted_vectors(coding, tmp_path):
    design = random_design(coding=coding, stream_bits=64, framing="count")
    circuit = make_circuit(design)
    assert circuit.architecture == "parallel"
    assert (circuit.core.input.width, circuit.core.output.width) == (64, 64)
    assert_linters_are_silent(write_rtl(design, tmp_path), tmp_path)
    assert_verified(design)
